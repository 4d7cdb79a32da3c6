"""Reads a table as rows. If it could as well be a matrix, both readings are kept until the model's sets are known."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from modelc.data import store
from modelc.data.dataset import AsMatrix, Dataset, NearMisses, ParamData, Reading, RowsOrMatrix, Signature
from modelc.data.tables.grid import ColumnGrid, Grid
from modelc.data.tables.header import Expected
from modelc.data.tables.matrix import Matrix
from modelc.data.tables.table import fillable, read_rows
from modelc.data.tables.totals import TOTAL_IGNORED
from modelc.support.errors import ModelError
from modelc.support.labels import Label


def read_table(dataset: Dataset, target: Signature, grid: Grid, with_index: ColumnGrid | None = None) -> NearMisses:
    """`with_index` is the same table with a column that only a matrix has a use for."""
    if not target.is_set:
        store.receiver(dataset, target.name, grid.name)
    params, least = fillable(dataset, target), target.arity + (target.dimen if target.is_set else 1)
    expected = Expected(target.name, params, least, not (target.is_set or target.symbolic))
    grid = ColumnGrid(grid.name, grid.row_prefix, *grid.split(expected))
    for line in grid.body.marks.skipped:
        dataset.notify(f"{grid.row_prefix}{line}: {TOTAL_IGNORED}")
    matrix = Matrix(with_index or grid, target, params)
    if not matrix.is_possible():
        return read_rows(dataset, target, grid)
    rows = _reading(dataset, lambda part: read_rows(part, target, grid))
    as_matrix = partial(_as_matrix, dataset, target, matrix)

    def try_matrix() -> Reading:
        readings = (found.read() for found in map(as_matrix, matrix.guesses()) if found)
        first = next(readings, rows)
        return next((reading for reading in chain([first], readings) if not reading.error), first)

    pending = RowsOrMatrix(grid.name, matrix.top[: target.arity - 1], rows, as_matrix, try_matrix)
    nothing = ParamData([np.zeros(0, np.int64)] * target.arity, np.zeros(0), lambda _: grid.name)
    dataset.params[target.name] = replace(nothing if rows.error else rows.part.params[target.name], pending=pending)
    for names in dataset.untyped_keys, dataset.untyped_values:
        names.add(target.name)
    return []


def _as_matrix(
    dataset: Dataset, target: Signature, matrix: Matrix, labels: Collection[Label] | None
) -> AsMatrix | None:
    parts = matrix.parts(labels)
    if parts is None:
        return None

    def read(part: Dataset) -> NearMisses:
        for notice in matrix.notices(parts):
            part.notify(notice)
        return read_rows(part, target, matrix.stacked(parts))

    corner = [matrix.top[k] for k in parts.labels]
    return AsMatrix(corner, list(map(matrix.label, parts.values)), parts.is_usual, partial(_reading, dataset, read))


def _reading(dataset: Dataset, read: Callable[[Dataset], NearMisses]) -> Reading:
    notices: list[str] = []
    part = Dataset(dataset.signatures, dataset.labels, notices.append)
    try:
        return Reading(part, notices, read(part))
    except ModelError as error:
        return Reading(part, notices, [], error)
