"""Finds a table's header, and a file's delimiter, from the first rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from modelc.data.spelling import as_number, looks_numeric
from modelc.data.tables.cells import clean, is_comment
from modelc.data.tables.headings import is_usual_heading, matching
from modelc.support.errors import ModelError
from modelc.support.labels import Label

_DELIMITERS = "\t;,|"  # on a tie the comma is a decimal mark
SAMPLE_ROWS = 60
_TITLE_ROWS = 4  # above the header of a single column
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?[\t;,]*\n', re.IGNORECASE)
_LINE = re.compile(rb"[^\n]*\n|[^\n]+")
_NO_VALUE = re.compile(r"|[-?.]+|#?n/?a|nan|null|none|#.*[!?]|\W*\d.*", re.IGNORECASE)


class Row(NamedTuple):
    cells: list[str]
    line: int
    start: int
    end: int

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def extent(self) -> int:
        return max(k for k, cell in enumerate(self.cells, 1) if cell)

    @property
    def has_number(self) -> bool:
        return any(map(looks_numeric, self.cells))


@dataclass(frozen=True)
class Expected:
    name: str  # of the set or param
    params: Collection[str]  # that a column may be named after
    width: int  # the fewest columns that will do
    ends_in_number: bool


@dataclass(frozen=True)
class Head:
    delimiter: str
    headings: list[str] | None
    width: int
    line: int  # of the header, or of the first row if there is none
    body_start: int
    has_title: bool = False
    is_certain: bool = True  # false if the header could as well be a row of labels
    is_delimited: bool = True  # false for a sheet or a frame
    labels: Sequence[Label | None] = ()  # the headings with their types, where they have any
    across: str = ""  # what the headings are, where a frame says so

    @property
    def decimal_mark(self) -> str:
        return "," if self.delimiter == ";" else "."


def is_word(cell: str) -> bool:
    """Not a number, and nothing that stands in for one, such as `n/a` or `5 km`."""
    return not _NO_VALUE.fullmatch(cell) and as_number(cell) is None


def find_head(data: bytes, expected: Expected, file: str) -> Head:
    declared = _DECLARED.match(data)
    samples = {
        delimiter: _sample(data, declared.end() if declared else 0, delimiter, file)
        for delimiter in (declared[1].decode() if declared else _DELIMITERS)
    }
    delimiter = max(samples, key=lambda candidate: _fit(samples[candidate], expected))
    if not declared and not any(_fit(samples[delimiter], expected)):
        delimiter = "," if expected.width > 1 or not file.lower().endswith(".tsv") else "\t"
    return head_among(samples[delimiter], delimiter, expected, file)


def head_among(rows: list[Row], delimiter: str, expected: Expected, file: str) -> Head:
    """`rows` are the first that are not empty."""
    if header := _named_header(rows, expected):
        at = rows.index(header)
        if at and rows[at - 1].end == header.start and _is_data_under(rows[at - 1], header, expected):
            message = f"this row looks like data, but it stands above the header on row {header.line}"
            raise ModelError(message, f"{file}:{rows[at - 1].line}", "move the header up, or put an empty row above it")
        return Head(delimiter, header.cells, len(header.cells), header.line, header.end, has_title=at > 0)
    rows = [row for row in rows if not is_comment(row.cells, expected.width)]
    if not rows:
        raise ModelError("the file is empty", file, "write a header row, and a row for each member")
    return _unnamed_head(rows, delimiter, expected, file)


def _sample(data: bytes, start: int, delimiter: str, file: str) -> list[Row]:
    """The first rows that are not empty."""
    position, first_line = start, data.count(b"\n", 0, start) + 1

    def decoded(line: re.Match[bytes]) -> str:
        nonlocal position
        position = line.end()
        return line[0].decode()

    reader = csv.reader(map(decoded, _LINE.finditer(data, start)), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], first_line
    try:
        for cells in islice(reader, 100 * SAMPLE_ROWS):
            if any(cells := list(map(clean, cells))):
                rows.append(Row(cells, line, start, position))
            start, line = position, first_line + reader.line_num
            if len(rows) == SAMPLE_ROWS:
                break
    except csv.Error as error:
        if not rows:
            raise ModelError(f"this row cannot be split into cells: {error}", f"{file}:{line}") from None
    return rows


def _fit(rows: list[Row], expected: Expected) -> tuple[bool, int]:
    """How well a delimiter does: whether it shows a param's name, and how many rows it splits alike."""
    widths = Counter(len(row.cells) for row in rows if expected.width == 1 or len(row.cells) > 1)
    width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
    header = _named_header(rows, expected)
    return header is not None and len(header.cells) > 1, count if width > 1 else 0


def _named_header(rows: list[Row], expected: Expected) -> Row | None:
    def named(row: Row) -> int:
        return sum(bool(matching(cell, expected.params)) for cell in row.cells)

    least = min(2, expected.width + (not expected.ends_in_number))
    candidates = [row for row in rows if len(row.cells) >= least and named(row)]
    # A title or a row of data may hold a param's name too.
    usual = max((row.extent for row in rows[-2:]), default=0)
    candidates = [row for row in candidates if row.extent >= min(2, usual) and (row is rows[0] or not row.has_number)]
    best = max(candidates, key=lambda row: (named(row), row.filled), default=None)
    return None if best is None or (best.has_number and best.filled <= expected.width) else best


def _is_data_under(row: Row, header: Row, expected: Expected) -> bool:
    values = [cell for cell, heading in zip(row.cells, header.cells) if matching(heading, expected.params)]
    return row.filled >= max(2, header.filled) and (any(map(looks_numeric, values)) or row.line > _TITLE_ROWS)


def _unnamed_head(rows: list[Row], delimiter: str, expected: Expected, file: str) -> Head:
    """No column is named after a param, so the first row of full width is the header or the first of the data."""
    extent = max(Counter(row.extent for row in rows).items(), key=lambda item: item[::-1])[0]
    at = next(k for k, row in enumerate(rows) if row.extent >= min(extent, expected.width + 1) or row.has_number)
    if extent == 1:
        top = rows[:_TITLE_ROWS]
        at = max((k for k, row in enumerate(top) if _heads_column(row, rows[k + 1 :], expected)), default=at)
    first, below = rows[at], rows[at + 1 :]
    if expected.ends_in_number:
        last = first.cells[extent - 1] if extent <= len(first.cells) else ""
        is_header = is_word(last)
        is_certain = True
    else:
        is_header = not first.has_number
        is_certain = any(is_usual_heading(cell, expected.name) for cell in first.cells) or any(
            row.has_number for row in below[:1]
        )
        if is_header and not is_certain and below and _resembles_data(first, below):
            hint = "add a header row that names the columns, such as 'name' or 'from,to'"
            raise ModelError("this row may be the header or the first row of data", f"{file}:{first.line}", hint)
    if is_header:
        return Head(delimiter, first.cells, len(first.cells), first.line, first.end, at > 0, is_certain)
    return Head(delimiter, None, max(extent, len(first.cells)), first.line, first.start, at > 0)


def _heads_column(row: Row, below: list[Row], expected: Expected) -> bool:
    """In a single column only its wording, or numbers below it, tell a header from a title."""
    if len(row.cells[0]) > 1 and is_usual_heading(row.cells[0], expected.name):
        return True
    return " " in row.cells[0] and not row.has_number and bool(below) and all(other.has_number for other in below)


def _resembles_data(row: Row, below: list[Row]) -> bool:
    """Whether its labels recur, or are numbered like those below."""
    labels = {cell for other in below for cell in other.cells if cell}
    shapes = {re.sub(r"\d+", "0", label) for label in labels}
    return any(cell in labels or re.sub(r"\d+", "0", cell) in shapes for cell in row.cells)
