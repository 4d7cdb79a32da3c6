"""The sheets of an .xlsx workbook, as tables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import zip_longest

from modelc.data.tables import merges
from modelc.data.tables.cells import Body, Marks, Total, is_comment
from modelc.data.tables.grid import ValueColumn, cell_text
from modelc.data.tables.header import SAMPLE_ROWS, Expected, Head, Row, head_among
from modelc.data.tables.headings import matching
from modelc.data.tables.totals import Totals
from modelc.data.tables.xlsx import StoredSheet, read_sheets


@dataclass(frozen=True)
class SheetGrid:
    sheet: StoredSheet

    @property
    def title(self) -> str:
        return self.sheet.title

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def row_prefix(self) -> str:
        return f"{self.name}:"

    def split(self, expected: Expected) -> tuple[Head, Body]:
        width = max(map(len, self.sheet.rows.values()))
        head = self._head(expected, width)
        lines = [line for line in self.sheet.rows if line >= head.body_start and not self._is_comment(line, width)]
        totals = Totals(self.sheet, lines)
        skipped = totals.sure_rows()
        lines = sorted({*lines} - {*skipped})
        sheet = merges.filled_across(self.sheet, lines, head, expected.params)
        marks = _marks(sheet, lines, totals, width, skipped)
        marks.require_values([k for k, heading in enumerate(head.headings or ()) if matching(heading, expected.params)])
        columns = [list(column[1:]) for column in zip_longest([None] * width, *map(sheet.rows.__getitem__, lines))]
        return head, Body([ValueColumn(cells, keeps_text=False) for cells in columns], lines, marks)

    def _head(self, expected: Expected, width: int) -> Head:
        sample = [
            Row(list(map(cell_text, cells + [None] * (width - len(cells)))), line, line, line + 1)
            for _, (line, cells) in zip(range(SAMPLE_ROWS), self.sheet.rows.items())
        ]
        head = head_among(sample, ",", expected, self.name)
        # A heading that cannot be read may be that of a param, whose default would hide the loss.
        for k in range(width) if head.headings else ():
            if fault := self.sheet.faults.get((head.line, k)):
                raise fault
        return replace(head, is_delimited=False)

    def _is_comment(self, line: int, width: int) -> bool:
        cells = self.sheet.rows[line]
        return is_comment(list(map(cell_text, cells[:2])), width) and (line, 0) not in self.sheet.faults


def _marks(sheet: StoredSheet, lines: list[int], totals: Totals, width: int, skipped: list[int]) -> Marks:
    rows = {line: row for row, line in enumerate(lines)}
    faults = {(rows[line], k): fault for (line, k), fault in sheet.faults.items() if line in rows}
    total_rows = []
    for row, line in enumerate(lines):
        if sums := totals.columns_in(line):
            cells = enumerate(sheet.rows[line])
            typed = {k for k, cell in cells if isinstance(cell, int | float) and (line, k) not in sheet.formulas}
            total_rows.append(Total(row, sheet.place((line, sums[0])), sums, typed))
    return Marks(faults, total_rows, totals.possible_columns(lines, width), skipped)


def read_workbook(data: bytes, file: str) -> list[SheetGrid]:
    """The sheets that are not empty."""
    return [SheetGrid(merges.filled_down(sheet)) for sheet in read_sheets(data, file) if sheet.rows]
