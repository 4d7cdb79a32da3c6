"""A table whose headings may be labels too: the last subscripts of a param, as `DataFrame.to_csv` writes a matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelc.data.dataset import Signature
from modelc.data.spelling import as_label, label_of, looks_numeric
from modelc.data.tables import directions, headings
from modelc.data.tables.cells import Body, Column
from modelc.data.tables.grid import Cell, ColumnGrid, Grid, ValueColumn
from modelc.data.tables.header import Head
from modelc.data.tables.sheet import SAMPLE_ROWS
from modelc.support.arrays import Floats, Ints
from modelc.support.joins import first_duplicate
from modelc.support.labels import Label


@dataclass(frozen=True)
class Unstacked:
    corner: list[str]  # the headings of the columns of labels
    across: list[Label]  # the other headings
    stacked: ColumnGrid  # a row for each cell that is not empty


def as_matrix(grid: Grid, head: Head, body: Body, target: Signature, params: Sequence[str]) -> Unstacked | None:
    """None if the table does not have the shape of one."""
    lead, skip = target.arity - 1, int(head.headings is None)
    if target.is_set or not 0 < lead < head.width or len(body.lines) <= skip:
        return None
    top = head.headings or [column.cell(0) for column in body.columns]
    while not top[-1] and len(top) > lead + 1 and not any(body.columns[len(top) - 1].distinct()[0]):
        top = top[:-1]
    corner, texts = ["" if text.startswith("Unnamed: ") else text for text in top[:lead]], top[lead:]
    if any(map(looks_numeric, corner)) or not all(texts) or any(headings.matching(text, params) for text in texts):
        return None
    if not _is_key(body.columns[:lead], len(body.lines)):
        return None
    given = head.labels[lead:] or [as_label(text, head.decimal_mark) for text in texts]
    across = [label for label in map(label_of, given) if label is not None]
    filled = [_is_filled(column)[skip:] for column in body.columns[lead : len(top)]]
    rows, columns = np.nonzero(np.array(filled).T)
    rows += skip
    stacked: list[Column] = [_Picked([column], np.zeros(len(rows), np.int64), rows) for column in body.columns[:lead]]
    stacked.append(_Picked([ValueColumn(across, keeps_text=True)], np.zeros(len(rows), np.int64), columns))
    stacked.append(_Picked(body.columns[lead : len(top)], columns, rows))
    names = [*_axis_names(corner, head.across, target.name), target.name]
    long = Head(head.delimiter, names, len(names), head.line, 0, head.has_title)
    lines = np.asarray(body.lines)[rows].tolist()
    return Unstacked(corner, across, ColumnGrid(grid.name, grid.row_prefix, long, Body(stacked, lines)))


def _is_key(columns: Sequence[Column], size: int) -> bool:
    sample = [tuple(column.cell(row) for column in columns) for row in range(min(size, SAMPLE_ROWS))]
    return len(set(sample)) == len(sample) and not first_duplicate([column.distinct()[1] for column in columns], size)


def _is_filled(column: Column) -> list[bool]:
    texts, which = column.distinct()
    filled: list[bool] = np.array([text not in ("", ".") for text in texts])[which].tolist()
    return filled


def _axis_names(corner: list[str], across: str, param: str) -> list[str]:
    """The corner may name both axes, as `from \\ to` does. Where only one end of an arc is named, the other follows."""
    names = ["" if headings.matching(text, [param]) else text for text in [*corner, across]]
    if len(names) == 2:
        if not across and len(both := re.split(r"\s*[\\/]\s*", names[0])) == 2:
            names = both
        ends = list(map(directions.end_of, names))
        for own, other in (0, 1), (1, 0):
            if (end := ends[own]) and not names[other]:
                names[own], names[other] = ("from", "to")[end.side], ("to", "from")[end.side]
    return names


class _Picked:
    """Cell k is that in `row[k]` of `columns[column[k]]`."""

    def __init__(self, columns: Sequence[Column], column: Ints, row: Ints) -> None:
        self._columns, self._column, self._row = columns, column, row

    def cell(self, row: int) -> str:
        return self._columns[int(self._column[row])].cell(int(self._row[row]))

    def _joined(self, parts: Sequence[tuple[Sequence[object], Ints]]) -> tuple[list[int], Ints]:
        """Of all the parts' distinct cells in a row, those that are picked; and which of these each cell is."""
        starts = np.cumsum([0, *(len(cells) for cells, _ in parts)])
        which = np.array([own for _, own in parts])[self._column, self._row] + starts[self._column]
        used, which = np.unique(which, return_inverse=True)
        return used.tolist(), which

    def distinct(self) -> tuple[list[str], Ints]:
        parts = [column.distinct() for column in self._columns]
        texts, (used, which) = [text for own, _ in parts for text in own], self._joined(parts)
        return [texts[k] for k in used], which

    def labels(self, decimal_mark: str) -> tuple[list[Cell], Ints]:
        parts = [column.labels(decimal_mark) for column in self._columns]
        labels, (used, which) = [label for own, _ in parts for label in own], self._joined(parts)
        return [labels[k] for k in used], which

    def plain_numbers(self, decimal_mark: str) -> Floats | None:
        numbers = [column.plain_numbers(decimal_mark) for column in self._columns]
        return None if any(own is None for own in numbers) else np.array(numbers)[self._column, self._row]
