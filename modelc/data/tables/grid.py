"""Where a table's cells come from: delimited text, or columns of Python values."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol

import numpy as np

from modelc.data.spelling import as_label, label_of, unmistakable
from modelc.data.tables.cells import Body, read_body
from modelc.data.tables.header import Expected, Head, find_head
from modelc.support.arrays import Floats, Ints
from modelc.support.labels import Label, date_label, is_date

Cell = Label | None  # None is an empty cell


class Grid(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def row_prefix(self) -> str:
        """What stands before a row's number in its place."""

    def split(self, expected: Expected) -> tuple[Head, Body]: ...


@dataclass(frozen=True)
class TextGrid:
    name: str
    data: bytes

    @property
    def row_prefix(self) -> str:
        return f"{self.name}:"

    def split(self, expected: Expected) -> tuple[Head, Body]:
        head = find_head(self.data, expected, self.name)
        return head, read_body(self.data, head.body_start, head.delimiter, head.width, self.name)


@dataclass(frozen=True)
class ColumnGrid:
    """Its header is known beforehand."""

    name: str
    row_prefix: str
    head: Head
    body: Body

    def split(self, expected: Expected) -> tuple[Head, Body]:
        return self.head, self.body


def as_cell(value: Any) -> Cell:
    """A truth value is 1 or 0, and a date is text in the ISO form."""
    if value is None or isinstance(value, str):
        return value or None
    if is_date(value):
        return date_label(value)
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return None if math.isnan(value) else float(value)
    return str(value)


def cell_text(cell: Cell) -> str:
    return unmistakable(cell) if isinstance(cell, float) else "" if cell is None else str(cell)


class ValueColumn:
    """With `keeps_text`, the text 7 is no number."""

    def __init__(self, cells: Sequence[Cell], keeps_text: bool) -> None:
        self._cells, self._keeps_text = cells, keeps_text

    def cell(self, row: int) -> str:
        return cell_text(self._cells[row])

    def _distinct(self) -> tuple[list[Cell], Ints]:
        numbers = {cell: k for k, cell in enumerate(dict.fromkeys(self._cells))}
        return list(numbers), np.fromiter(map(numbers.__getitem__, self._cells), np.int64, len(self._cells))

    def distinct(self) -> tuple[list[str], Ints]:
        cells, which = self._distinct()
        return list(map(cell_text, cells)), which

    def labels(self, decimal_mark: str) -> tuple[list[Cell], Ints]:
        cells, which = self._distinct()
        typed = (as_label(cell) if isinstance(cell, str) and not self._keeps_text else cell for cell in cells)
        return list(map(label_of, typed)), which

    def plain_numbers(self, decimal_mark: str) -> Floats | None:
        return np.array(self._cells, np.float64) if set(map(type, self._cells)) <= {int, float} else None
