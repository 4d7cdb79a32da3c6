"""Reads a table as rows. If it could as well be a matrix, both readings are kept until the model's sets are known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modelc.data import store
from modelc.data.dataset import Dataset, NearMisses, ParamData, Reading, RowsOrMatrix, Signature
from modelc.data.tables.grid import ColumnGrid, Grid
from modelc.data.tables.header import Expected
from modelc.data.tables.matrix import as_matrix
from modelc.data.tables.table import fillable, read_rows
from modelc.support.errors import ModelError


def read_table(dataset: Dataset, target: Signature, grid: Grid, with_index: Grid | None = None) -> NearMisses:
    """`with_index` is the same table with a column that only a matrix has a use for."""
    if not target.is_set:
        store.receiver(dataset, target.name, grid.name)
    params, least = fillable(dataset, target), target.arity + (target.dimen if target.is_set else 1)
    expected = Expected(target.name, params, least, not (target.is_set or target.symbolic))
    grid = ColumnGrid(grid.name, grid.row_prefix, *grid.split(expected))
    whole = with_index or grid
    matrix = as_matrix(whole, *whole.split(expected), target, params)
    if matrix is None:
        return read_rows(dataset, target, grid)
    rows = _reading(dataset, lambda part: read_rows(part, target, grid))
    pending = RowsOrMatrix(
        grid.name,
        matrix.corner,
        matrix.across,
        rows,
        lambda: _reading(dataset, lambda part: read_rows(part, target, matrix.stacked)),
    )
    nothing = ParamData([np.zeros(0, np.int64)] * target.arity, np.zeros(0), lambda _: grid.name)
    dataset.params[target.name] = replace(nothing if rows.error else rows.part.params[target.name], pending=pending)
    for names in dataset.untyped_keys, dataset.untyped_values:
        names.add(target.name)
    return []


def _reading(dataset: Dataset, read: Callable[[Dataset], NearMisses]) -> Reading:
    notices: list[str] = []
    part = Dataset(dataset.signatures, dataset.labels, notices.append)
    try:
        return Reading(part, notices, read(part))
    except ModelError as error:
        return Reading(part, notices, [], error)
