"""Splits MathProg data into statements, and each statement into tokens."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice

from modelc.support.errors import ModelError, Span

_STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_COMMENT = r"\#[^\n]*+|/\*(?s:.*?)\*/"
_BLANK = re.compile(rf"(?:\s++|{_COMMENT})*+")
_STATEMENT = re.compile(rf"(?:[\w\s+.,:=()\[\]*-]++|{_STRING}|{_COMMENT})*+")
_TOKEN = re.compile(rf"{_BLANK.pattern}([\w+.-]++|:=|{_STRING}|\S)")
_END = re.compile(r"end(?![\w+.-])")
_SCRIPT = re.compile(r"(?:let|option)\b")  # in the model's syntax, and not in that of data
PUNCTUATION = frozenset([":=", *";,:=()[]*"])


def unquote(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "'\"" else token


def token_span(statement: Span, index: int) -> Span:
    """Tokens keep no positions, which makes long lists fast; an error scans its statement again."""
    match = next(islice(_TOKEN.finditer(statement.source.text, statement.start, statement.end), index, None))
    return Span(statement.source, *match.span(1))


class Statement:
    """A cursor over the tokens of one statement. The last token is always `;`."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.tokens: list[str] = _TOKEN.findall(span.source.text, span.start, span.end)
        self.position = 0

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def accept(self, token: str) -> bool:
        found = self.tokens[self.position] == token
        self.position += found
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(f"'{token}'")

    def at_item(self) -> bool:
        return self.tokens[self.position] not in PUNCTUATION

    def item(self, what: str) -> int:
        """The index of the next token, which must be a number or a symbol."""
        if not self.at_item():
            raise self.unexpected(what)
        self.position += 1
        return self.position - 1

    def items(self, commas: bool) -> list[int]:
        """The indices of the numbers and symbols up to the next punctuation."""
        tokens, position, found = self.tokens, self.position, []
        while tokens[position] not in PUNCTUATION:
            found.append(position)
            position += 2 if commas and tokens[position + 1] == "," else 1
        self.position = position
        return found

    def error(self, message: str, index: int | None = None, hint: str | None = None) -> ModelError:
        return ModelError(message, token_span(self.span, self.position if index is None else index), hint)

    def unexpected(self, what: str) -> ModelError:
        return self.error(f"expected {what}, not '{self.peek()}'", hint=self.run_on_hint())

    def run_on_hint(self) -> str | None:
        for index in range(2, min(self.position + 1, len(self.tokens))):
            if self.tokens[index] in ("set", "param", "end"):
                return f"is a ';' missing before '{self.tokens[index]}' on line {token_span(self.span, index).line}?"
        return None


def statements(section: Span, read_script: Callable[[Span], int]) -> Iterator[Statement]:
    """The statements up to `end;` or the end of the section."""
    source, position, limit = section.source, section.start, section.end
    while (start := _skip(_BLANK, section, position)) < limit and not _END.match(source.text, start, limit):
        if _SCRIPT.match(source.text, start, limit):
            position = read_script(Span(source, start, limit))
            continue
        position = _skip(_STATEMENT, section, start)
        if position == limit:
            first = Span(source, start, start + len(source.text[start : start + 80].split()[0]))
            raise ModelError("this statement has no ';' at its end", first)
        if source.text[position] != ";":
            raise _stray_character(Span(source, position, position + 1))
        position += 1
        yield Statement(Span(source, start, position))


def _skip(pattern: re.Pattern[str], section: Span, position: int) -> int:
    match = pattern.match(section.source.text, position, section.end)
    return match.end() if match else position


def _stray_character(span: Span) -> ModelError:
    character = span.source.text[span.start]
    if character in "'\"":
        return ModelError("this string does not end on its line", span, f"close it with {character}")
    if span.source.text.startswith("/*", span.start):
        return ModelError("this comment does not end", span, "close it with */")
    hint = "data holds no expressions; put a label with such characters in straight quotes"
    return ModelError(f"{character!r} cannot stand in data", span, hint)
