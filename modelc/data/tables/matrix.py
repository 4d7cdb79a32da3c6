"""A table whose headings may be labels too: the last subscripts of a param, as `DataFrame.to_csv` writes a matrix."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from modelc.data.dataset import Signature
from modelc.data.spelling import cell_label, label_of, looks_numeric, loosely
from modelc.data.tables import directions, headings
from modelc.data.tables.cells import Body, Column
from modelc.data.tables.claims import claim_of
from modelc.data.tables.grid import Cell, ColumnGrid, ValueColumn
from modelc.data.tables.header import Head, is_word
from modelc.data.tables.sheet import SAMPLE_ROWS, Sheet
from modelc.data.tables.totals import TOTAL_IGNORED
from modelc.support.arrays import Floats, Ints
from modelc.support.joins import first_duplicate
from modelc.support.labels import Label

_MOST_GUESSES = 20


@dataclass(frozen=True)
class Parts:
    """What the columns and rows of a matrix hold."""

    labels: list[int]
    values: list[int]
    ignored: list[int]  # notes, totals and row numbers
    total_rows: list[int]

    @property
    def is_usual(self) -> bool:
        return self.labels == list(range(len(self.labels)))


class Matrix:
    """Which columns hold the labels, and which only notes, is told by the labels that the param can have."""

    def __init__(self, grid: ColumnGrid, target: Signature, params: Sequence[str]) -> None:
        self._grid = grid
        self._target = target
        self._params = params
        self._head = grid.head
        self._body = grid.body
        self._lead = target.arity - 1
        self._skip = int(grid.head.headings is None)  # headings that are numbers pass for a row of data
        self._size = len(grid.body.lines)
        top = self._head.headings or [column.cell(0) if self._size else "" for column in self._body.columns]
        self.top = ["" if text.startswith("Unnamed: ") else text for text in top]
        self._sheet = Sheet(self.top, grid.name, self._sample, self._is_key)

    def is_possible(self) -> bool:
        """As far as can be told without the model's sets."""
        lead = self._lead
        top = self.top
        if self._target.is_set or not 0 < lead < len(top) or self._size <= self._skip:
            return False
        if any(headings.matching(text, self._params) for text in top[lead:]):
            return False
        if self._may_hold_labels(range(lead)):
            return True
        names = [k for k, text in enumerate(top) if not looks_numeric(text)]
        names_values = any(
            headings.names_values_of(text, self._target.name) or headings.matching(text, self._params) for text in top
        )
        return len(names) >= lead and not names_values and sum(self._names_axis(k) for k in names) <= lead

    def label(self, column: int) -> Label:
        """What the heading is as a label."""
        typed = label_of(self._head.labels[column]) if self._head.labels else None
        return cell_label(self.top[column], self._head.decimal_mark) if typed is None else typed

    def parts(self, labels: Collection[Label] | None) -> Parts | None:
        """`labels` are those that the param can have, if they are known. None if the table is no matrix."""
        known = set(map(loosely, labels or ()))
        strangers = {k for k, text in enumerate(self.top) if not text or loosely(self.label(k)) not in known}
        lead = self._label_columns(strangers, known)
        if lead is None:
            return None
        others = [k for k in range(len(self.top)) if k not in lead and (self.top[k] or any(self._filled(k)))]
        ignored = [k for k in others if k in strangers and self._is_aside(k, known)]
        values = [k for k in others if k not in ignored]
        if not values or not all(self.top[k] for k in values):
            return None
        if strangers.isdisjoint(lead) and not all(map(self._is_empty, ignored)):
            return None  # it starts with a label, as rows without a header do
        totals = [total.row for total in self._body.marks.total_rows if total.row >= self._skip]
        totals = [row for row in totals if not all(self._is_known(self._cell(k, row), known) for k in lead)]
        return Parts(lead, values, ignored, totals)

    def guesses(self) -> Iterator[list[Label] | None]:
        """What to try for the argument of `parts`, where the sets are not known yet."""
        yield None
        columns = range(len(self.top))
        texts = list(filter(self._is_text, columns))
        likely = [k for k in columns if k < self._lead or k in texts or not self.top[k] or self._names_axis(k)]
        for lead in islice(combinations(likely, self._lead), _MOST_GUESSES):
            cells = [cell_label(cell, self._head.decimal_mark) for k in lead for cell in self._sample(k)]
            yield cells + [self.label(k) for k in columns if k not in lead and k not in texts]

    def _label_columns(self, strangers: set[int], known: set[Label]) -> list[int] | None:
        first = list(range(self._lead))
        usual = first if self._may_hold_labels(first) else None
        if usual and all(k in strangers and self._holds_labels(k, known) for k in first):
            return usual
        found = [k for k in sorted(strangers) if not self._sheet.is_note(k) and self._holds_labels(k, known)]
        if len(found) > self._lead:
            found = [k for k in found if not self.top[k] or self._names_axis(k)]
        return found if len(found) == self._lead and self._may_hold_labels(found) else usual

    def _is_aside(self, column: int, known: set[Label]) -> bool:
        """A column of numbers is none of these, as its heading may be a misspelt label."""
        if self._sheet.is_note(column) or column in self._body.marks.total_columns:
            return True
        if not self.top[column] and column == 0 and self._sheet.counts_up(0):
            return True
        if not known:
            return False
        return self._is_empty(column) or (self._is_text(column) and not self._holds_labels(column, known))

    def _is_empty(self, column: int) -> bool:
        return not any(self._filled(column)[self._skip :])

    def _is_text(self, column: int) -> bool:
        """Where numbers are expected."""
        cells = self._body.columns[column].distinct()[0][self._skip :]
        return not self._target.symbolic and any(map(is_word, cells)) and not any(map(looks_numeric, cells))

    def _cell(self, column: int, row: int) -> str:
        return self._body.columns[column].cell(row)

    def _sample(self, column: int) -> list[str]:
        return [self._cell(column, row) for row in range(self._skip, min(self._size, SAMPLE_ROWS))]

    def _is_known(self, cell: str, known: set[Label]) -> bool:
        return loosely(cell_label(cell, self._head.decimal_mark)) in known

    def _holds_labels(self, column: int, known: set[Label]) -> bool:
        """Half of its cells are enough, so that a misspelt label is reported as one."""
        cells = self._sample(column)
        return 2 * sum(self._is_known(cell, known) for cell in cells) >= len(cells)

    def _names_axis(self, column: int) -> bool:
        text = self.top[column]
        return bool(claim_of(text, self._target.naming()) or directions.end_of(text))

    def _may_hold_labels(self, columns: Sequence[int]) -> bool:
        return not any(looks_numeric(self.top[k]) for k in columns) and self._is_key(columns)

    def _is_key(self, columns: Sequence[int]) -> bool:
        sample = list(zip(*map(self._sample, columns)))
        if len(set(sample)) < len(sample):
            return False
        return not first_duplicate([self._body.columns[k].distinct()[1] for k in columns], self._size)

    def _filled(self, column: int) -> list[bool]:
        texts, which = self._body.columns[column].distinct()
        filled: list[bool] = np.array([text not in ("", ".") for text in texts])[which].tolist()
        return filled

    def notices(self, parts: Parts) -> list[str]:
        name = self._grid.name
        titles = self._sheet.titles
        notices = [f"{self._grid.row_prefix}{self._body.lines[row]}: {TOTAL_IGNORED}" for row in parts.total_rows]
        if not parts.is_usual:
            notices.append(f"{name}: the labels of the matrix's rows are read from column {titles(parts.labels)}")
        if parts.ignored:
            notices.append(f"{name}: no label is named like column {titles(parts.ignored)}; ignored")
        return notices

    def stacked(self, parts: Parts) -> ColumnGrid:
        """A row for each cell that is not empty."""
        head = self._head
        body = self._body
        target = self._target.name
        body.marks.require_values([*parts.labels, *parts.values], parts.total_rows)
        filled = np.array([self._filled(k) for k in parts.values]).T
        filled[[*range(self._skip), *parts.total_rows]] = False
        rows, columns = np.nonzero(filled)
        only = np.zeros(len(rows), np.int64)
        stacked: list[Column] = [_Picked([body.columns[k]], only, rows) for k in parts.labels]
        stacked.append(_Picked([ValueColumn(list(map(self.label, parts.values)), keeps_text=True)], only, columns))
        stacked.append(_Picked([body.columns[k] for k in parts.values], columns, rows))
        names = [*_axis_names([self.top[k] for k in parts.labels], head.across, target), target]
        long = Head(head.delimiter, names, len(names), head.line, 0, head.has_title)
        lines = np.asarray(body.lines)[rows].tolist()
        return ColumnGrid(self._grid.name, self._grid.row_prefix, long, Body(stacked, lines))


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
