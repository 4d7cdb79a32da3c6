"""Places in the user's files, and the error that points at one."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field

_EXCERPT_WIDTH = 160


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    text: str = field(repr=False)


@dataclass(frozen=True)
class Span:
    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        """The spanned text on one line."""
        return " ".join(self.source.text[self.start : self.end].split())

    @property
    def file_line(self) -> str:
        return f"{self.source.name}:{self.line}"

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

    def excerpt(self) -> str:
        """The first spanned line, with carets under the span."""
        text, offset = self.source.text, self.column - 1
        line_end = text.find("\n", self.start)
        skipped = max(0, offset - _EXCERPT_WIDTH // 2) if offset > _EXCERPT_WIDTH - 20 else 0
        line = text[self.start - offset + skipped : len(text) if line_end < 0 else line_end][:_EXCERPT_WIDTH]
        line = "".join(c if c.isprintable() else " " for c in line)
        offset -= skipped
        carets = "^" * max(1, min(self.end - self.start, len(line) - offset))
        number = str(self.line)
        return f" {number} | {line}\n {' ' * len(number)} | {' ' * offset}{carets}"

    def __str__(self) -> str:
        return f"{self.file_line}:{self.column}"


Place = Span | str | None


class ModelError(Exception):
    """Bad input. `str(error)` gives its place, its cause and, where known, the fix."""

    def __init__(self, message: str, place: Place = None, hint: str | None = None) -> None:
        super().__init__(message, place, hint)
        self.message, self.place, self.hint = message, place, hint

    def __str__(self) -> str:
        lines = [f"{self.place}: error: {self.message}" if self.place else f"error: {self.message}"]
        if isinstance(self.place, Span):
            lines.append(self.place.excerpt())
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)


class SolverError(Exception):
    """The solver crashed or could not start."""


def did_you_mean(name: str, known: Iterable[str]) -> str | None:
    by_lowercase = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lowercase, n=1)
    return f"did you mean '{by_lowercase[close[0]]}'?" if close else None
