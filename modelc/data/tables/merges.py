"""A merged cell stands for each cell that it covers, but the file holds its value only in the first."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace

from modelc.data.tables.header import Head
from modelc.data.tables.headings import matching
from modelc.data.tables.xlsx import At, StoredSheet
from modelc.support.errors import ModelError


def filled_down(sheet: StoredSheet) -> StoredSheet:
    """A row with no cell of its own only makes the row above it taller, and stays empty."""
    filled = _copy(sheet)
    lines = list(sheet.rows)
    for merge in sheet.merges:
        for line in _within(lines, merge.lines[1:]):
            _repeat(filled, merge.first, (line, merge.columns[0]))
    return filled


def filled_across(sheet: StoredSheet, lines: list[int], head: Head, params: Collection[str]) -> StoredSheet:
    """Fills the rows of data, `lines`, and leaves titles and headings as they are.

    A column with no cell of its own only makes the column before it wider, and stays empty.
    """
    wide = [merge for merge in sheet.merges if len(merge.columns) > 1 and sheet.cell(merge.first) is not None]
    if not wide:
        return sheet
    filled = _copy(sheet)
    used = sorted({k for line in (head.line, *lines) for k, cell in enumerate(sheet.rows[line]) if cell is not None})
    for merge in wide:
        covered = _within(used, merge.columns[1:])
        value = sheet.cell(merge.first)
        if head.headings and head.line in merge.lines and matching(str(value), params):
            _require_one_column(sheet, merge.first, [(line, k) for line in lines for k in covered])
        for line in _within(lines, merge.lines) if covered else ():
            if isinstance(value, str) and sum(cell is not None for cell in sheet.rows[line]) == 1:
                message = f"'{value[:60]}' is merged across the table: it may be a title, or a label"
                hint = "unmerge a label; delete a title, or start it with '# '"
                raise ModelError(message, sheet.place(merge.first), hint)
            for k in covered:
                _repeat(filled, merge.first, (line, k))
    return filled


def _require_one_column(sheet: StoredSheet, heading: At, others: list[At]) -> None:
    """Text beside the values may be their unit."""
    if any(isinstance(sheet.cell(at), int | float) for at in others):
        message = f"the heading '{sheet.cell(heading)}' is merged over several columns of values"
        raise ModelError(message, sheet.place(heading), "give each column a heading of its own")


def _copy(sheet: StoredSheet) -> StoredSheet:
    if not sheet.merges:
        return sheet
    return replace(sheet, rows={line: list(cells) for line, cells in sheet.rows.items()}, faults=dict(sheet.faults))


def _within(numbers: list[int], span: range) -> list[int]:
    """A merge may span a million rows, so only those in use are visited."""
    return numbers[bisect_left(numbers, span.start) : bisect_left(numbers, span.stop)]


def _repeat(sheet: StoredSheet, first: At, at: At) -> None:
    value = sheet.cell(first)
    hidden = sheet.cell(at)
    if first in sheet.faults:
        sheet.faults[at] = sheet.faults[first]
    elif hidden not in (None, value):
        message = f"this cell holds {hidden!r}, but a merged cell hides it and shows another value"
        sheet.faults[at] = ModelError(message, sheet.place(at), "unmerge the cells")
    sheet.put(at, value)
