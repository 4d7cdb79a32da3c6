"""Reads one data file. Each table in it becomes a part of its own."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from modelc.data.dat import read_dat
from modelc.data.dataset import Dataset, NearMisses, Signature
from modelc.data.json_file import read_json
from modelc.data.objects import read_value
from modelc.data.spelling import as_label
from modelc.data.tables import headings
from modelc.support.encodings import is_workbook, read_data
from modelc.support.errors import ModelError, Source, Span, did_you_mean

if TYPE_CHECKING:
    from modelc.data.tables.grid import Grid
    from modelc.data.tables.workbook import SheetGrid

_NAMED_FILE = re.compile(r"([A-Za-z_]\w*)=(.+)", re.DOTALL)
_FORMATS = {".dat": "dat", ".json": "json", ".csv": "table", ".tsv": "table"}
_DAT_START = re.compile(rb"(?:\s++|#[^\n]*+)*+(?:/\*|(?:data|set|param|var|let|end)[\s;:])")
_JSON_START = re.compile(rb"\s*[{\[]")


class Part(NamedTuple):
    title: str
    data: Dataset
    near_misses: NearMisses


def split_argument(argument: str, folder: Path = Path()) -> tuple[str | None, Path]:
    """`FILE` or `NAME=FILE`. A shell leaves the ~ in NAME=~/file alone."""
    named = None if os.path.exists(folder / argument) else _NAMED_FILE.fullmatch(argument)
    return named[1] if named else None, folder / os.path.expanduser(named[2] if named else argument)


def read_file(dataset: Dataset, argument: str) -> Iterator[Part]:
    name, path = split_argument(argument)
    data = read_data(path, dataset.notify)
    if is_workbook(data):
        from modelc.data.tables.workbook import read_workbook

        yield from _read_sheets(dataset, read_workbook(data, str(path)), name, path)
        return
    kind = _FORMATS.get(path.suffix.lower()) or ("table" if name else _format_of(data))
    if kind == "table":
        from modelc.data.tables.grid import TextGrid  # slow to import, and most models have no table

        yield _table(dataset, _target(dataset, name or path.stem, path), TextGrid(str(path), data), argument)
        return
    if name:
        raise ModelError("only a CSV, TSV or XLSX file takes a name before it", argument, f"write -d {path}")
    source, part = Source(str(path), data.decode()), dataset.blank()
    if kind == "json":
        read_json(part, source)
    else:
        read_dat(part, Span(source, 0, len(source.text)))
    if not (part.sets or part.params or part.starts or part.lets):
        dataset.notify(f"{path} gives no data")
    yield Part(argument, part, [])


def _format_of(data: bytes) -> str:
    return "json" if _JSON_START.match(data) else "dat" if _DAT_START.match(data) else "table"


def _table(dataset: Dataset, target: Signature, grid: Grid, title: str) -> Part:
    from modelc.data.tables.readings import read_table

    part = dataset.blank()
    return Part(title, part, read_table(part, target, grid))


def _target(dataset: Dataset, name: str, path: Path) -> Signature:
    found = headings.matching(name, dataset.signatures)
    if len(found) == 1:
        return dataset.signatures[found[0]]
    hint = f"say what it holds with -d NAME={path}"
    if found:
        raise ModelError(f"'{name}' is ambiguous: it may be {' or '.join(found)}", str(path), hint)
    guess = did_you_mean(name, dataset.signatures)
    raise ModelError(f"the model has no set or param '{name}'", str(path), f"{hint}; {guess}" if guess else hint)


def _read_sheets(dataset: Dataset, sheets: list[SheetGrid], name: str | None, path: Path) -> Iterator[Part]:
    """A sheet's title says what it holds. A lone sheet may go by the name of its file, as a CSV file does."""
    if not sheets:
        raise ModelError("the workbook is empty", str(path), "give it a sheet for each table")
    titles = ", ".join(f"'{sheet.title}'" for sheet in sheets)
    if name:
        chosen = [sheet for sheet in sheets if len(sheets) == 1 or headings.matching(sheet.title, [name])]
        if not chosen:
            raise ModelError(f"there is no sheet '{name}'", str(path), f"the sheets are {titles}")
        yield _table(dataset, _target(dataset, name, path), chosen[0], chosen[0].name)
        return
    ignored = []
    for sheet in sheets:
        if headings.matching(sheet.title, dataset.signatures) and not _lists_scalars(dataset, sheet):
            yield _table(dataset, _target(dataset, sheet.title, path), sheet, sheet.name)
        elif part := _scalars(dataset, sheet):
            yield part
        elif len(sheets) == 1:
            yield _table(dataset, _target(dataset, path.stem, path), sheet, sheet.name)
        else:
            ignored.append(sheet)
    if len(ignored) == len(sheets):
        hint = "name each sheet after the set or param that it holds"
        raise ModelError(f"no set or param is named like a sheet: {titles}", str(path), hint)
    for sheet in ignored:
        dataset.notify(f"{path}: no set or param is named like sheet '{sheet.title}'; ignored")
        yield Part(sheet.name, dataset.blank(), _misspelt(dataset, sheet))


def _misspelt(dataset: Dataset, sheet: SheetGrid) -> NearMisses:
    """A default would hide that the sheet was meant for its name."""
    message, hint = "this sheet is named like no set or param, and nothing else gives '{}'", "did you mean '{}'?"
    return [
        (name, ModelError(message.format(name), sheet.name, hint.format(name)))
        for name, signature in dataset.signatures.items()
        if (signature.is_set or signature.arity) and not signature.computed and not signature.skipped
        if len(name) > 2 and headings.is_near_miss(sheet.title, name)
    ]


def _scalar_names(dataset: Dataset) -> list[str]:
    return [name for name, signature in dataset.signatures.items() if not signature.is_set and not signature.arity]


def _lists_scalars(dataset: Dataset, sheet: SheetGrid) -> bool:
    return bool(headings.matching(sheet.title, _scalar_names(dataset))) and bool(_scalars(dataset, sheet))


def _scalars(dataset: Dataset, sheet: SheetGrid) -> Part | None:
    """A sheet of scalar params: each name has its value to its right, or all stand in a row above their values."""
    known = _scalar_names(dataset)
    part = dataset.blank()
    stored = sheet.sheet

    def param(cell: object) -> str | None:
        return found[0] if isinstance(cell, str) and len(found := headings.matching(cell, known)) == 1 else None

    beside = {merge.first: merge.columns.stop for merge in stored.merges}  # past the cells that a name covers
    indent = min(next(k for k, cell in enumerate(row) if cell is not None) for row in stored.rows.values())
    entries = [((line, indent), (line, beside.get((line, indent), indent + 1))) for line in stored.rows]
    if len(entries) == 2:
        first, right = entries[0]
        second = entries[1][0]
        if param(stored.cell(first)) and isinstance(stored.cell(right), str) and not param(stored.cell(second)):
            entries = [((first[0], k), (second[0], k)) for k in range(len(stored.rows[first[0]]))]
    if not any(param(stored.cell(at)) for at, _ in entries):
        return None
    near_misses = []
    for name_at, value_at in entries:
        text = stored.cell(name_at)
        value = stored.cell(value_at)
        place = f"{sheet.row_prefix}{value_at[0]}"
        if value is not None and (fault := stored.faults.get(value_at if param(text) else name_at)):
            raise fault
        if (name := param(text)) in part.params:
            raise ModelError(f"duplicate data: '{name}' is already given in this sheet", place)
        if name:
            read_value(part, name, as_label(value) if isinstance(value, str) else value, lambda _, at=place: at)  # type: ignore[misc]
        elif isinstance(text, str) and isinstance(value, int | float):
            dataset.notify(f"{place}: no scalar param is named like '{text}'; ignored")
            for meant in (name for name in known if headings.is_near_miss(text, name)):
                error = ModelError(f"the model has no param '{text}'", place, f"did you mean '{meant}'?")
                near_misses += [(meant, error)] * (not dataset.signatures[meant].computed)
    return Part(sheet.name, part, near_misses)
