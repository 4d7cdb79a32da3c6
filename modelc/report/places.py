"""Short names for places in the source."""

from __future__ import annotations

import re
from bisect import bisect_left
from functools import cache
from pathlib import Path

from modelc.api.bundled import MODELS
from modelc.api.compiled import Build
from modelc.support.errors import Source, Span


class Places:
    def __init__(self, build: Build) -> None:
        self._folders = (build.instance.path.parent, MODELS)
        self._line_ends = cache(lambda source: [match.start() for match in re.finditer("\n", source.text + "\n")])

    def file(self, source: Source) -> str:
        """As an `include` in the model would name it."""
        path = Path(source.name)
        return next((path.relative_to(f).as_posix() for f in self._folders if path.is_relative_to(f)), source.name)

    def line(self, span: Span) -> int:
        return bisect_left(self._line_ends(span.source), span.start) + 1

    def of(self, span: Span) -> str:
        return f"{self.file(span.source)}:{self.line(span)}"

    def code(self, span: Span, width: int) -> str:
        """The line on which the span starts, with its spaces closed up."""
        ends = self._line_ends(span.source)
        line = self.line(span)
        start = ends[line - 2] + 1 if line > 1 else 0
        text = " ".join(span.source.text[start : min(ends[line - 1], start + 10 * width)].split())
        text = "".join(c if c.isprintable() else " " for c in text)
        return text if len(text) <= width else text[: width - 3] + "..."
