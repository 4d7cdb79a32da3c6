"""The body of a delimited file as columns of cells: by array operations if it is regular, else by `csv`."""

from __future__ import annotations

import csv
import io
import re
import struct
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import orjson

from modelc.data.spelling import cell_label
from modelc.support.arrays import Array, Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.joins import KeyIndex, distinct
from modelc.support.labels import Label

_BLOCK_BYTES = 1 << 18
_BLOCK_ROWS = 1 << 13
_FEWEST_BYTES = 1 << 12  # below this the csv module is as fast
_WIDEST = 64  # bytes in a cell that is still handled as a fixed-width row
_NEWLINE = ord("\n")
_SPACE_LEADS = b"\xc2\xe2\xe3"  # the first bytes of the spaces beyond ASCII
_SEPARATORS = {".": ",", ",": ";"}  # between numbers, by decimal mark


class Column(Protocol):
    def cell(self, row: int) -> str: ...

    def distinct(self) -> tuple[list[str], Ints]:
        """The texts in order of first appearance, and which of them each row has."""

    def labels(self, decimal_mark: str) -> tuple[list[Label | None], Ints]:
        """As `distinct`. An empty cell gives None."""

    def plain_numbers(self, decimal_mark: str) -> Floats | None:
        """All cells as numbers, if that is quick and none has any other mark."""


class Total(NamedTuple):
    """A row with a formula that sums up other rows. It may be data all the same."""

    row: int
    place: str  # of the formula
    sums: Collection[int]  # the columns in which it has such a formula
    typed: Collection[int]  # those in which it has a plain number


@dataclass(frozen=True)
class Marks:
    """What a workbook knows about a table, besides the values."""

    faults: Mapping[tuple[int, int], ModelError] = field(default_factory=dict)  # by row and column
    total_rows: Sequence[Total] = ()
    total_columns: Collection[int] = ()
    skipped: Sequence[int] = ()  # the lines that are surely totals, and are left out

    def require_values(self, columns: Collection[int], unused_rows: Collection[int] = ()) -> None:
        """A cell without a true value does harm only where it is read."""
        if used := [(row, k) for row, k in self.faults if k in columns and row not in unused_rows]:
            raise self.faults[min(used)]


@dataclass(frozen=True)
class Body:
    columns: Sequence[Column]
    lines: Sequence[int]  # of each row
    marks: Marks = Marks()


def clean(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else cell.replace("\u200b", "").replace("\u00a0", " ").strip()
    # Spreadsheets keep the zeros of ="007".
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def read_body(data: bytes, start: int, delimiter: str, width: int, file: str) -> Body:
    """The rows from byte `start` on. Empty rows are dropped, and short ones end in empty cells."""
    first_line = data.count(b"\n", 0, start) + 1
    ends = _regular_ends(data, start, delimiter, width)
    if ends is not None:
        columns = [_ByteColumn(data, ends[k:-1:width], ends[k + 1 :: width]) for k in range(width)]
        return Body(columns, range(first_line, first_line + (len(ends) - 1) // width))
    # The csv module allows spaces before a quoted cell but not after it.
    text = re.sub(rf'(?<=[^\s{delimiter}])" +(?=[{delimiter}\n]|$)', '"', data[start:].decode())
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    cells: list[str] = []
    lines: list[int] = []
    line = first_line
    try:
        for row in reader:
            if "".join(row).strip() and not is_comment(row, width):
                if len(row) > width and any(map(clean, row[width:])):
                    hint = f"put a cell that holds a '{delimiter}' in double quotes"
                    raise ModelError(
                        f"this row has {len(row)} cells, but the table has {width}", f"{file}:{line}", hint
                    )
                cells += row if len(row) == width else (row + [""] * width)[:width]
                lines.append(line)
            line = first_line + reader.line_num
    except csv.Error as error:
        hint = 'close each quoted cell, and write a quote inside one as ""'
        raise ModelError(f"this row cannot be split into cells: {error}", f"{file}:{line}", hint) from None
    return Body([_TextColumn(cells[k::width]) for k in range(width)], lines)


def is_comment(row: list[str], width: int) -> bool:
    """`#1` may be a label, so a comment has a space after the mark, or no cell beside it in a wider table."""
    return row[0].startswith("#") and (row[0].startswith("# ") or len(row) == 1 < width)


class _Untyped(Column):
    def labels(self, decimal_mark: str) -> tuple[list[Label | None], Ints]:
        texts, which = self.distinct()
        return [cell_label(text, decimal_mark) if text else None for text in texts], which


class _TextColumn(_Untyped):
    def __init__(self, cells: list[str]) -> None:
        self._cells = cells

    def cell(self, row: int) -> str:
        return clean(self._cells[row])

    def distinct(self) -> tuple[list[str], Ints]:
        numbers = {cell: k for k, cell in enumerate(dict.fromkeys(self._cells))}
        return list(map(clean, numbers)), np.fromiter(map(numbers.__getitem__, self._cells), np.int64)

    def plain_numbers(self, decimal_mark: str) -> Floats | None:
        return _parse_numbers(_SEPARATORS[decimal_mark].join(self._cells).encode(), len(self._cells), decimal_mark)


def _parse_numbers(cells: bytes, count: int, decimal_mark: str) -> Floats | None:
    """A JSON parser is the fastest exact reader of decimals at hand. A stray comma shows in the count."""
    if decimal_mark == ",":
        if b"." in cells:
            return None
        cells = cells.translate(bytes.maketrans(b",;", b".,"))
    if b"t" in cells or b"f" in cells:  # true and false would pass as 1 and 0
        return None
    try:
        numbers = orjson.loads(b"[%b]" % cells)
        return np.frombuffer(struct.pack(f"{count}d", *numbers)).copy()
    except (orjson.JSONDecodeError, struct.error):
        return None


def _regular_ends(data: bytes, start: int, delimiter: str, width: int) -> Ints | None:
    """`start - 1` and the end of every cell, if each line has `width` cells and needs no other care."""
    stop = len(data)
    while stop > start and data[stop - 1] == _NEWLINE:
        stop -= 1
    if stop - start < _FEWEST_BYTES or data.find(b'"', start) >= 0:
        return None
    codes = np.frombuffer(data, np.uint8)
    parts, newlines = [np.array([start - 1])], 0
    for low in range(start, stop, _BLOCK_BYTES):
        block = codes[low : min(low + _BLOCK_BYTES, stop)]
        is_end = block == _NEWLINE
        newlines += int(np.count_nonzero(is_end))
        is_end |= block == ord(delimiter)
        parts.append(np.flatnonzero(is_end) + low)
    ends = np.concatenate([*parts, [stop]])
    if len(ends) != (newlines + 1) * width + 1 or (codes[ends[width:-1:width]] != _NEWLINE).any():
        return None
    first_bytes = codes[1:][ends[width:-1:width]]
    unusual = np.zeros(256, bool)
    unusual[[*range(ord(" ") + 1), ord("#"), ord(delimiter), *_SPACE_LEADS]] = True
    return None if unusual[codes[start]] or unusual[first_bytes].any() else ends


class _ByteColumn(_Untyped):
    """Cells that lie strictly between two arrays of positions."""

    def __init__(self, data: bytes, before: Ints, after: Ints) -> None:
        self._data, self._before, self._after = data, before, after

    def cell(self, row: int) -> str:
        return clean(self._data[self._before[row] + 1 : self._after[row]].decode())

    def _texts(self, rows: Ints | slice) -> list[str]:
        return [self._data[a + 1 : b].decode() for a, b in zip(self._before[rows].tolist(), self._after[rows].tolist())]

    def _longest(self) -> int:
        return int((self._after - self._before).max()) - 1

    def _padded(self, low: int, words: int, fill: bytes) -> Array:
        """A block of cells as rows of 64-bit words, padded with `fill`."""
        size = 8 * words
        starts = self._before[low : low + _BLOCK_ROWS] + 1
        lengths = self._after[low : low + _BLOCK_ROWS] - starts
        data = self._data
        if starts[-1] + size > len(data):
            data, starts = data[starts[0] :] + bytes(size), starts - starts[0]
        windows = np.ndarray(len(data) - size + 1, f"V{size}", data, strides=(1,))
        keep = (np.tri(size + 1, size, -1, np.uint8) * np.uint8(255)).view(np.int64)
        padding = np.frombuffer(fill * 8, np.int64)[0]
        rows = windows[starts].view(np.int64).reshape(-1, words)
        rows ^= padding
        rows &= keep.take(lengths, axis=0)
        rows ^= padding
        return rows

    def distinct(self) -> tuple[list[str], Ints]:
        size, longest = len(self._after), self._longest()
        if longest > _WIDEST:
            return _TextColumn(self._texts(slice(None))).distinct()
        words = max(1, -(-longest // 8))
        rows = np.concatenate([self._padded(low, words, b"\0") for low in range(0, size, _BLOCK_ROWS)])
        first, which = _distinct_rows(rows)
        return list(map(clean, self._texts(first))), which

    def plain_numbers(self, decimal_mark: str) -> Floats | None:
        numbers, longest = np.empty(len(self._after)), self._longest()
        if longest > _WIDEST:
            return None
        for low in range(0, len(numbers), _BLOCK_ROWS):
            rows = self._padded(low, longest // 8 + 1, b" ").view(np.uint8)
            rows[:-1, -1] = ord(_SEPARATORS[decimal_mark])
            block = _parse_numbers(rows.tobytes(), len(rows), decimal_mark)
            if block is None:
                return None
            numbers[low : low + _BLOCK_ROWS] = block
        return numbers


def _distinct_rows(rows: Array) -> tuple[Ints, Ints]:
    """As `keys.distinct`, but without sorting all rows if they come in runs or repeat the first ones."""
    size = len(rows)
    starts_run = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    if np.count_nonzero(starts_run) < size // 4:
        starts = np.flatnonzero(starts_run)
        first, which = _distinct_rows(rows[starts])
        return starts[first], np.repeat(which, np.diff(starts, append=size))
    early = rows[: size // 16 + 1]
    first, _ = distinct(list(early.T), len(early))
    which = KeyIndex(list(early[first].T), len(first)).find(list(rows.T), size)
    late = np.flatnonzero(which < 0)
    late_first, late_which = distinct(list(rows[late].T), len(late))
    which[late] = late_which + len(first)
    return np.concatenate([first, late[late_first]]), which
