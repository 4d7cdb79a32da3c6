"""The sheets of an .xlsx workbook."""

from __future__ import annotations

import io
import unicodedata
import warnings
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter

from modelc.data.tables.cells import Body, clean, is_comment
from modelc.data.tables.grid import Cell, ValueColumn, as_cell, cell_text
from modelc.data.tables.header import SAMPLE_ROWS, Expected, Head, Row, head_among
from modelc.support.errors import ModelError


@dataclass(frozen=True)
class SheetGrid:
    file: str
    title: str
    rows: dict[int, list[Cell]]  # those that are not empty, by number and without the empty cells at their end
    uncomputed: str | None = None  # a formula that was saved without its value

    @property
    def name(self) -> str:
        return f"{self.file}[{self.title}]"

    @property
    def row_prefix(self) -> str:
        return f"{self.name}:"

    def require_values(self) -> None:
        if self.uncomputed:
            hint = "open the workbook in a spreadsheet and save it, so that its formulas are computed"
            raise ModelError("this formula has no saved value", f"{self.name}:{self.uncomputed}", hint)

    def split(self, expected: Expected) -> tuple[Head, Body]:
        self.require_values()
        width = max(map(len, self.rows.values()))
        sample = [
            Row(list(map(cell_text, cells + [None] * (width - len(cells)))), line, line, line + 1)
            for _, (line, cells) in zip(range(SAMPLE_ROWS), self.rows.items())
        ]
        head = replace(head_among(sample, ",", expected, self.name), is_delimited=False)
        rows = {
            line: cells
            for line, cells in self.rows.items()
            if line >= head.body_start and not is_comment(list(map(cell_text, cells[:2])), width)
        }
        columns = [list(column[1:]) for column in zip_longest([None] * width, *rows.values())]
        return head, Body([ValueColumn(cells, keeps_text=False) for cells in columns], list(rows))


def read_workbook(data: bytes, file: str) -> list[SheetGrid]:
    """The sheets that are not empty."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
                for computed in (True, False)
            )
            sheets = [_sheet(file, own, other) for own, other in zip(values.worksheets, formulas.worksheets)]
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        cause = f"{type(error).__name__}: {error}"[:120]
        raise ModelError(f"this is not a readable .xlsx workbook ({cause})", file, "save it again as .xlsx") from None
    return [sheet for sheet in sheets if sheet.rows or sheet.uncomputed]


def _sheet(file: str, values: Any, formulas: Any) -> SheetGrid:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state them wrongly, and rows would be lost
    rows: dict[int, list[Cell]] = {}
    blanks = set()
    for line, row in enumerate(values.iter_rows(), 1):
        # Such a cell is only formatted, or holds a formula without a value. A formula that gave "" has another type.
        blanks |= {(line, k) for k, cell in enumerate(row, 1) if cell.value is None and _may_be_formula(cell)}
        cells = [as_cell(_tidy(cell.value) if isinstance(cell.value, str) else cell.value) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            rows[line] = cells
    uncomputed = (
        f"{get_column_letter(k)}{line}"
        for line, row in enumerate(formulas.iter_rows() if blanks else (), 1)
        for k, cell in enumerate(row, 1)
        if cell.data_type == "f" and (line, k) in blanks
    )
    return SheetGrid(file, values.title, rows, next(uncomputed, None))


def _may_be_formula(cell: Any) -> bool:
    return hasattr(cell, "row") and cell.data_type == "n"


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", clean(text))
