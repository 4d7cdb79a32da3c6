"""The frames and series of pandas and polars, as tables. Neither library is imported: its objects are enough."""

from __future__ import annotations

import sys
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from modelc.data.dataset import Signature
from modelc.data.spelling import looks_numeric
from modelc.data.store import plural
from modelc.data.tables import headings
from modelc.data.tables.cells import Body
from modelc.data.tables.grid import Cell, ColumnGrid, ValueColumn, as_cell, cell_text
from modelc.data.tables.header import Head
from modelc.support.errors import ModelError

_Named = tuple[Cell, list[Cell]]  # a column with its heading


def _is(value: object, library: str, *kinds: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, kind) for kind in kinds))


def plain(value: Any, target: Signature) -> object:
    """What has no headings to go by becomes a list or an array, and what has labels of another kind a series."""
    if _is(value, "xarray", "DataArray"):
        return value.to_series() if value.ndim else value.item()
    if _is(value, "polars", "LazyFrame"):
        return value.collect()
    if _is(value, "polars", "Series"):
        return list(map(_member, value.to_list())) if target.is_set else value.to_numpy()
    if _is(value, "pandas", "MultiIndex"):
        return value.to_frame(index=False) if all(value.names) else value.tolist()
    if _is(value, "pandas", "Index") and target.is_set and isinstance(value.name, tuple):
        return value.to_frame()[[]]  # its name has a heading for each component
    if _is(value, "pandas", "Series") and target.is_set and target.arity and any(map(_holds_many, value)):
        return [[*(key if isinstance(key, tuple) else [key]), members] for key, members in value.items()]
    if _is(value, "pandas", "Series") and not (target.is_set and not target.arity):
        return value
    if _is(value, "pandas", "Series", "Index") or _is(value, "pandas.api.extensions", "ExtensionArray"):
        return list(map(_member, value.tolist())) if target.is_set else value.to_numpy()
    return value


def is_table(value: object) -> bool:
    return _is(value, "pandas", "DataFrame", "Series") or _is(value, "polars", "DataFrame")


def _holds_many(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str)


def _member(value: object) -> object:
    return value if _holds_many(value) or value == "" else as_cell(value)


def grid_of(frame: Any, target: Signature, params: Collection[str], title: str) -> tuple[ColumnGrid, ColumnGrid]:
    """As rows, and as a matrix. An index that only counts the rows may still hold the labels of a matrix."""
    index: list[_Named] = []
    across = None
    if _is(frame, "polars", "DataFrame"):
        columns = [(name, _cells(frame[name].to_list(), title)) for name in frame.columns]
    else:
        frame = frame.to_frame(target.name) if frame.ndim == 1 else frame
        if frame.columns.nlevels > 1:
            raise ModelError("this frame has several levels of columns", title, "make it long first, with stack()")
        columns = [(as_cell(name), _pandas_cells(column, title)) for name, column in frame.items()]
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        index = [column for level in levels for column in _index_columns(level, title)]
        across = frame.columns.name
    if not columns and not index:
        raise ModelError("this frame has no columns", title)
    whole = _grid([*index, *columns], len(frame), title)
    whole = replace(whole, head=replace(whole.head, across=cell_text(as_cell(across))))
    if not _is_spare(index, columns, target, params):
        return whole, whole
    bare = _grid(columns, len(frame), title)
    return bare, bare if _starts_with_labels(columns, target) else whole


def _starts_with_labels(columns: list[_Named], target: Signature) -> bool:
    """Whether the first column differs from the rest as a matrix's labels do: it has text, or only its heading is."""
    is_text = [isinstance(name, str) and not looks_numeric(name) for name, _ in columns]
    has_text = not target.symbolic and any(isinstance(cell, str) for cell in columns[0][1])
    return has_text or (is_text[0] and not any(is_text[1:]))


def _is_spare(index: list[_Named], columns: list[_Named], target: Signature, params: Collection[str]) -> bool:
    """Whether the columns hold the labels, and the index repeats them or is what is left of the row numbers."""
    if not columns:
        return False
    if index and all(level in columns for level in index):
        return True
    if len(index) != 1 or index[0][0] is not None or not all(type(cell) is int for cell in index[0][1]):
        return False
    others = [cells for name, cells in columns if not headings.matching(cell_text(name), params)]
    has_values = target.is_set or any(headings.matching(cell_text(name), [target.name]) for name, _ in columns)
    return len(others) >= target.arity + target.dimen + (not has_values)


def _grid(columns: list[_Named], size: int, title: str) -> ColumnGrid:
    names = [name for name, _ in columns]
    head = Head(",", list(map(cell_text, names)), len(columns), 0, 0, is_delimited=False, labels=names)
    body = Body([ValueColumn(cells, keeps_text=True) for _, cells in columns], range(1, size + 1))
    return ColumnGrid(title, f"{title}, row ", head, body)


def _index_columns(level: Any, title: str) -> list[_Named]:
    """An index of tuples has a column for each component, as a MultiIndex has."""
    members = level.tolist() if level.dtype.kind == "O" else []
    if not any(isinstance(member, tuple) for member in members):
        return [(as_cell(level.name), _pandas_cells(level, title))]
    shapes = [
        (len(member), getattr(member, "_fields", None)) if isinstance(member, tuple) else None for member in members
    ]
    shape = next(filter(None, shapes))
    width, fields = shape
    for row, member in enumerate(members, 1):
        if shapes[row - 1] != shape:
            message = f"the index holds tuples of {plural(width, 'label')}, but {member!r} is not like them"
            raise ModelError(message, f"{title}, row {row}")
    names = level.name if isinstance(level.name, tuple) and len(level.name) == width else fields or [None] * width
    return [(as_cell(name), _cells(list(cells), title)) for name, cells in zip(names, zip(*members))]


def _pandas_cells(column: Any, title: str) -> list[Cell]:
    values = column.tolist()
    if column.hasnans:
        values = [None if is_missing else value for value, is_missing in zip(values, column.isna().tolist())]
    return _cells(values, title)


def _cells(values: list[Any], title: str) -> list[Cell]:
    if set(map(type, values)) <= {int}:
        return values
    for row, value in enumerate(values, 1):
        if type(value) not in (float, str) and (_holds_many(value) or isinstance(value, complex)):
            message = f"a cell holds one label or number, not a {type(value).__name__}"
            raise ModelError(message, f"{title}, row {row}", "give each subscript a column of its own")
    return list(map(as_cell, values))
