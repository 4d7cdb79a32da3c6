"""The source files, line by line, with what each line costs."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from modelc.api.compiled import Build
from modelc.report.costs import Cost, totals
from modelc.report.places import Places
from modelc.support.errors import Source

_MAX_LINES = 600  # of each kind: the costliest, and the first
_MAX_LENGTH = 300
_MAX_DATA_LINES = 20


class SourceLine(NamedTuple):
    number: int
    text: str
    skipped: int  # lines left out before it
    sizes: tuple[int, int, int]
    share: float  # of the costliest line's size
    passes: list[Cost]


class Listing(NamedTuple):
    name: str
    lines: list[SourceLine]
    skipped: int  # lines left out at the end


def listings(build: Build, items: list[Cost]) -> list[Listing]:
    places = Places(build)
    program = build.instance.program
    by_line: dict[tuple[Source, int], list[Cost]] = {}
    for item in items:
        if item.span:
            by_line.setdefault((item.span.source, places.line(item.span)), []).append(item)
    weights = {key: sum(totals(own)) for key, own in by_line.items()}
    texts = {source: source.text.removesuffix("\n").split("\n") for source in program.sources}
    lengths = {source: len(lines) for source, lines in texts.items()}
    ends = lengths | {span.source: places.line(span) + _MAX_DATA_LINES for span in program.data_sections}
    every = ((source, n) for source in texts for n in range(1, min(lengths[source], ends[source]) + 1))
    shown = {*islice(every, _MAX_LINES), *sorted(weights, key=weights.__getitem__, reverse=True)[:_MAX_LINES]}
    heaviest = max(weights.values(), default=1)
    result = []
    for source, lines in texts.items():
        rows = []
        previous = 0
        for n in sorted(n for own, n in shown if own is source):
            text = lines[n - 1].rstrip().expandtabs()
            own = by_line.get((source, n), [])
            text = text if len(text) <= _MAX_LENGTH else text[:_MAX_LENGTH] + " …"
            rows.append(SourceLine(n, text, n - previous - 1, totals(own), weights.get((source, n), 0) / heaviest, own))
            previous = n
        result.append(Listing(places.file(source), rows, len(lines) - previous))
    return result
