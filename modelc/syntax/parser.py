"""Parses a model file and the files that it includes."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from lark import Lark, UnexpectedToken

from modelc.support.encodings import Notify, read_source
from modelc.support.errors import ModelError, Source, Span
from modelc.syntax import tree
from modelc.syntax.builder import Builder
from modelc.syntax.flat import FlatReader
from modelc.syntax.mistakes import syntax_error
from modelc.syntax.tokens import OPTIONS, Word, make_word, statement_at

_SCRIPTING = ("printf", "display", "for", "solve")
_MAX_INCLUDE_DEPTH = 50


@functools.cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("grammar.lark").read_text()
    build = functools.partial(Lark, text, parser="lalr", lexer="basic", keep_all_tokens=True, transformer=Builder())
    # Building the tables takes longer than a small compile. The cache is a pickle, so it stays out of a shared /tmp.
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "modelc")
        folder.mkdir(parents=True, exist_ok=True)
        return build(cache=str(folder / f"grammar-{sys.implementation.cache_tag}"))
    except (OSError, RuntimeError):
        return build()


@functools.cache
def _terminal_names() -> dict[str, str]:
    return {terminal.pattern.value: terminal.name for terminal in _grammar().terminals}


def parse_statement(words: list[Word]) -> tree.Statement:
    parser, names = _grammar().parse_interactive(""), _terminal_names()
    end = words[-1].span
    words = [*words, make_word("$END", "", Span(end.source, end.end, end.end))]
    for position, word in enumerate(words):
        word.type = names.get(word.type, word.type)
        try:
            parsed = parser.feed_token(word)
        except UnexpectedToken as error:
            raise syntax_error(words, position, error.expected) from None
    statement: tree.Statement = parsed[0]
    return statement


def _declaration_in(script: list[Word]) -> Word | None:
    """A forgotten semicolon, or a loop, must not make a constraint part of the script that is skipped."""
    owners, is_block = [script[0]], [True]  # at each depth of braces: the last word, and whether statements stand there
    previous = script[0]
    for word, following in pairwise(script):
        declares = word in ("var", "param", "minimize", "maximize") and following.type == "NAME"
        if word.type == "SUBJECT_TO" or declares:
            return word
        if word == "{":
            is_block.append(owners[-1] == "for" and owners[-1] is not previous)
            owners.append(word)
        elif word == "}":
            del owners[max(1, len(owners) - 1) :], is_block[len(owners) :]
        elif word != ":":
            owners[-1] = word
        elif is_block[-1] and script[0] != "table" and owners[-1] not in (*_SCRIPTING, "check"):
            return owners[-1]
        previous = word
    return None


class _Reader:
    def __init__(self, library: Sequence[Path], notify: Notify, flat: bool) -> None:
        self.program = tree.Program()
        self.skipped: list[Span] = []
        self.options: list[Span] = []  # the names of AMPL's
        self._library, self._notify, self._flat = library, notify, flat
        self._open: list[Path] = []
        self._seen: set[Path] = set()
        self._solved = False

    def read(self, source: Source) -> None:
        path = Path(os.path.realpath(source.name))
        self._seen.add(path)
        self._open.append(path)
        self.program.sources.append(source)
        position, flat = 0, FlatReader(source)
        while True:
            if self._flat and not self._solved and (found := flat.statement_at(position)):
                self.program.statements.append(found[0])
                position = found[1]
                continue
            if not (words := statement_at(source, position)):
                break
            self._take(words)
            if words[0].type == "data":
                break
            position = words[-1].span.end
        self._open.pop()

    def _take(self, words: list[Word]) -> None:
        first = words[0]
        if first.type == "data":
            source = first.span.source
            self.program.data_sections.append(Span(source, words[-1].span.end, len(source.text)))
        elif first.type == "foreign option":
            self.options.append(words[1].span)
        elif first.type in _SCRIPTING or (first.type == "table" and self._solved):
            self._skip(words)
        elif first.type == "table":
            raise ModelError("'table' statements are not supported", first.span, "pass the table with -d FILE.csv")
        elif self._solved and first.type == "LET":
            pass
        elif self._solved:
            statement = parse_statement(words)
            if isinstance(statement, tree.Entity) and statement.keyword != "var":
                self.program.after_solve.append(statement)
            elif not isinstance(statement, tree.Check):
                raise ModelError("this statement must come before 'solve'", statement.span)
        elif isinstance(statement := parse_statement(words), tree.Include):
            self._include(statement)
        else:
            self.program.statements.append(statement)

    def _skip(self, words: list[Word]) -> None:
        if word := _declaration_in(words):
            hint = (
                "constraints take no loop: write name{i in SET}: ..."
                if words[0] == "for"
                else "is a ';' missing above?"
            )
            raise ModelError(f"this stands inside a '{words[0]}' statement", word.span, hint)
        if words[0].type == "solve" and len(words) > 2:
            raise ModelError("expected ';' after 'solve'", words[1].span)
        self._solved |= words[0].type == "solve"
        self.skipped.append(words[0].span)

    def _include(self, statement: tree.Include) -> None:
        beside = Path(statement.span.source.name).parent / statement.path
        candidates = [beside, *(folder / statement.path for folder in self._library)]
        path = next((candidate for candidate in candidates if os.path.exists(candidate)), beside)
        if "\0" in statement.path:
            raise ModelError("this is not a file name", statement.span)
        real = Path(os.path.realpath(path))
        if real in self._open:
            cycle = " -> ".join(step.name for step in [*self._open[self._open.index(real) :], real])
            raise ModelError(f"include cycle: {cycle}", statement.span)
        if len(self._open) > _MAX_INCLUDE_DEPTH:
            raise ModelError(f"includes nest deeper than the limit of {_MAX_INCLUDE_DEPTH}", statement.span)
        if real not in self._seen:
            self.read(read_source(path, self._notify, statement.span))


def parse(source: Source, notify: Notify, library: Sequence[Path] = (), flat: bool = False) -> tree.Program:
    """An include is looked for beside the including file, then in the `library` folders.

    With `flat`, the statements that allow it get no tree.
    """
    reader = _Reader(library, notify, flat)
    reader.read(source)
    if reader.skipped:
        notify(f"{reader.skipped[0].file_line}: scripting (printf, display, for, solve and what follows it) is skipped")
    _notify_of_options(reader.options, notify)
    return reader.program


def _notify_of_options(names: Sequence[Span], notify: Notify) -> None:
    if names:
        listed = ", ".join(dict.fromkeys(name.text for name in names))
        notify(f"{names[0].file_line}: AMPL's option {listed} is skipped; modelc has only {' and '.join(OPTIONS)}")


def parse_script(place: Span, notify: Notify) -> tuple[tree.Let | None, int]:
    """A `let` or an `option` that stands among data; and where it ends."""
    words = statement_at(place.source, place.start)
    if words[0].type == "foreign option":
        _notify_of_options([words[1].span], notify)
        return None, words[-1].span.end
    if not isinstance(statement := parse_statement(words), tree.Let):
        raise ModelError("this belongs in the model, and not among its data", statement.span)
    return statement, words[-1].span.end
