"""A result as a CSV file, a workbook or JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modelc.solving.output.solved import Table
from modelc.support.errors import ModelError
from modelc.support.files import replacing, write_text
from modelc.support.labels import Label
from modelc.support.spreadsheet import csv_text, escaped

if TYPE_CHECKING:
    from modelc.solving.result import Result

_Row = Sequence[Label | None]
_SHEET_ROWS = 1_048_576
_TITLE_LENGTH = 31
_FACTS = ("status", "objective", "bound", "gap", "max_violation", "solver", "reason")


def format_of(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in (".csv", ".xlsx", ".json"):
        raise ModelError("a result is written as .csv, .xlsx or .json", str(path), "end the name in one of these")
    return suffix


def write_result(result: Result, path: Path, with_duals: bool) -> None:
    suffix = format_of(path)
    with_duals = with_duals and result.has_solution
    if suffix == ".json":
        write_text(
            path, json.dumps(result.to_json() | (result.duals_json() if with_duals else {}), allow_nan=False) + "\n"
        )
        return
    tables = result._solution.tables(with_duals) if result.has_solution else []
    if suffix == ".csv":
        write_text(path, csv_text(_stacked(tables)))
        return
    facts = [(name, getattr(result, name)) for name in (*_FACTS, *["duals_of"] * with_duals)]
    scalars = [table for table in tables if not table.labels]
    sheets: list[tuple[str, Iterable[_Row]]] = [("result", [fact for fact in facts if fact[1] is not None])]
    sheets += [("scalars", _stacked(scalars))] * bool(scalars)
    sheets += [(table.name, _rows(table)) for table in tables if table.labels]
    _write_workbook(path, sheets)


def _rows(table: Table) -> Iterator[_Row]:
    """A number that is not finite leaves its cell empty."""
    yield [*table.labels, *table.numbers]
    numbers = (
        [None if not math.isfinite(n) else int(n) if n.is_integer() and abs(n) < 1e15 else n for n in column.tolist()]
        for column in table.numbers.values()
    )
    yield from zip(*table.labels.values(), *numbers)


def _stacked(tables: Sequence[Table]) -> Iterator[_Row]:
    """All in one table, in which indices of the same name share a column."""
    labels = dict.fromkeys(heading for table in tables for heading in table.labels)
    headings = [*labels, *dict.fromkeys(["value", *(heading for table in tables for heading in table.numbers)])]
    yield ["name", *headings]
    for table in tables:
        own = next(rows := _rows(table))
        positions = [own.index(heading) if heading in own else None for heading in headings]
        for row in rows:
            yield [table.name, *(None if position is None else row[position] for position in positions)]


def _write_workbook(path: Path, sheets: Iterable[tuple[str, Iterable[_Row]]]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def text_cell(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, escaped(text))
        cell.data_type = "s"  # or =A1 would be a formula, and #N/A an error
        return cell

    with replacing(path) as stream:
        book = openpyxl.Workbook(write_only=True)
        taken = {"history"}  # Excel keeps that title for itself
        for name, content in sheets:
            top = next(rows := iter(content))
            part = list(islice(rows, _SHEET_ROWS - 1))
            while True:
                sheet = book.create_sheet(_title(name, taken))
                for row in (top, *part):
                    sheet.append([text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])
                if not (part := list(islice(rows, _SHEET_ROWS - 1))):
                    break
        book.save(stream)


def _title(name: str, taken: set[str]) -> str:
    """Titles are short, and blind to case."""
    title = name[:_TITLE_LENGTH]
    number = 1
    while title.casefold() in taken:
        number += 1
        title = f"{name[: _TITLE_LENGTH - len(str(number)) - 3]} ({number})"
    taken.add(title.casefold())
    return title
