"""Parses a model file and the files that it includes."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from lark import Lark, UnexpectedToken

from modelc.errors import ModelError, Source, Span, did_you_mean
from modelc.syntax import tree
from modelc.syntax.builder import Builder
from modelc.syntax.tokens import Word, make_word, statements
from modelc.text import Notify, read_source

_SCRIPTING = ("printf", "display", "for", "solve")
_STATEMENT_WORDS = ("set", "param", "var", "minimize", "maximize", "check", "include", "generate", "option", "s.t.")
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


def _parse_statement(words: list[Word]) -> tree.Statement:
    parser, names = _grammar().parse_interactive(""), _terminal_names()
    end = words[-1].span
    for position, word in enumerate([*words, make_word("$END", "", Span(end.source, end.end, end.end))]):
        word.type = names.get(word.type, word.type)
        try:
            parsed = parser.feed_token(word)
        except UnexpectedToken as error:
            spelt = {name: text for text, name in names.items()}
            raise _syntax_error(words[:position], word, {spelt.get(name, name) for name in error.expected}) from None
    statement: tree.Statement = parsed[0]
    return statement


def _syntax_error(before: list[Word], word: Word, expected: set[str]) -> ModelError:
    found = f"'{word.span.text}'" if word else "the end of the file"
    if not before:
        return ModelError(f"a statement cannot start with {found}", word.span, "a constraint reads  s.t. name: ...;")
    previous = before[-1].span
    hint: str | None
    if len(before) == 1 and before[0].type == "NAME":
        hint = did_you_mean(before[0], _STATEMENT_WORDS) or "a constraint reads  s.t. name: ...;"
        return ModelError(f"'{before[0]}' does not start a statement", previous, hint)
    if expected == {"NAME"}:
        return ModelError(f"expected a name, found {found}", word.span)
    if "NUMBER" in expected:
        hint = "write <= or >=" if before[-1] == "=" and word in ("<", ">") else None
        return ModelError(f"expected an expression, found {found}", word.span, hint)
    if ":" in expected and "SIGN" not in expected:
        return ModelError(f"expected ':', found {found}", word.span, "constraints and objectives read  name: ...;")
    closers = {"(": ")", "[": "]", "{": "}", "if": "then"}
    unclosed: list[Word] = []
    for earlier in before:
        if earlier in closers:
            unclosed.append(earlier)
        elif earlier in closers.values() and unclosed:
            unclosed.pop()
    on_new_line = not word or word.span.line > previous.line
    if word.type in ("NAME", "NUMBER", "LPAR") and before[-1].type in ("NUMBER", "RSQB", "RPAR") and not on_new_line:
        return ModelError(f"expected an operator before {found}", word.span, "a product needs its *, as in 2 * x")
    if unclosed:
        opener = unclosed[-1]
        hint = f"the '{opener}' at line {opener.span.line}, column {opener.span.column} is still open"
        return ModelError(f"expected '{closers[opener]}', found {found}", word.span, hint)
    if on_new_line:
        return ModelError(
            "expected ';' at the end of this statement", Span(previous.source, previous.end, previous.end)
        )
    hint = None
    if before[0].type == "ENTITY":
        hint = did_you_mean(word, ("integer", "binary", "symbolic", "default", "dimen", "within"))
        hint = hint or "a table of values belongs in a data section, after 'data;', or in a data file"
    return ModelError(f"expected an operator or ';', found {found}", word.span, hint)


class _Reader:
    def __init__(self, library: Sequence[Path], notify: Notify) -> None:
        self.program = tree.Program()
        self.skipped: list[Span] = []
        self._library, self._notify = library, notify
        self._open: list[Path] = []
        self._seen: set[Path] = set()
        self._solved = False

    def read(self, source: Source) -> None:
        path = Path(os.path.realpath(source.name))
        self._seen.add(path)
        self._open.append(path)
        self.program.sources.append(source)
        for words in statements(source):
            self._take(words)
        self._open.pop()

    def _take(self, words: list[Word]) -> None:
        first = words[0]
        if first.type == "data":
            source = first.span.source
            self.program.data_sections.append(Span(source, words[-1].span.end, len(source.text)))
        elif first.type in _SCRIPTING or (first.type == "table" and self._solved):
            self._skip(words)
        elif first.type == "table":
            raise ModelError("'table' statements are not supported", first.span, "pass the table with -d FILE.csv")
        elif self._solved:
            statement = _parse_statement(words)
            if isinstance(statement, tree.Entity) and statement.keyword != "var":
                self.program.after_solve.append(statement)
            elif not isinstance(statement, tree.Check):
                raise ModelError("this statement must come before 'solve'", statement.span)
        elif isinstance(statement := _parse_statement(words), tree.Include):
            self._include(statement)
        else:
            self.program.statements.append(statement)

    def _skip(self, words: list[Word]) -> None:
        # A forgotten semicolon must not let the script swallow the constraint that follows it.
        for word, following in pairwise(words):
            declares = word in ("var", "param", "minimize", "maximize") and following.type == "NAME"
            if word.type == "SUBJECT_TO" or declares:
                raise ModelError(f"this stands inside a '{words[0]}' statement", word.span, "is a ';' missing above?")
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


def parse(source: Source, notify: Notify, library: Sequence[Path] = ()) -> tree.Program:
    """An include is looked for beside the including file, then in the `library` folders."""
    reader = _Reader(library, notify)
    reader.read(source)
    if reader.skipped:
        notify(f"{reader.skipped[0].file_line}: scripting (printf, display, for, solve and what follows it) is skipped")
    return reader.program
