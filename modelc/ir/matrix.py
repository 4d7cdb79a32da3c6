"""The linear problem that is left after the passes, as writers and solvers take it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.support.arrays import Bools, Floats, Ints, Range, first_true, group_max, group_min
from modelc.support.errors import ModelError
from modelc.support.rounding import cancelled, rounded_down, rounded_up
from modelc.support.tolerances import DRIFT, ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    rows: Forms
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    offset: float
    maximize: bool
    terms: tuple[Definitions, ...] = ()  # for a solver that takes them; each after those that it uses

    @property
    def size(self) -> int:
        """Its entries: nonzeros, rows and columns. The work of a solver's step grows with them."""
        return len(self.rows.row) + len(self.rows) + len(self.cost)


@dataclass(frozen=True, eq=False, repr=False)
class Lowered:
    """A linear model and its matrix. `columns` and `rows` say which of the model's are in the matrix."""

    model: Model
    matrix: Matrix
    columns: Bools
    rows: Bools

    def point(self, values: Floats) -> Floats:
        """A solution of the matrix, over all the model's columns. An unused one is as near to 0 as it may be."""
        point: Floats = np.clip(0.0, self.model.lower, self.model.upper)
        point[self.columns] = values
        return point

    def positions(self) -> Ints:
        """Each column's place in the matrix, or -1."""
        return np.where(self.columns, np.cumsum(self.columns) - 1, -1)


def leak_ratio(matrix: Matrix) -> float:
    """The most that any row lets its other terms move when an integer is off by 1: its largest big-M."""
    rows = matrix.rows
    size = np.abs(matrix.rows.coefficient)
    largest = group_max(rows.row, size * matrix.integer[rows.column], len(rows), 0.0)
    return float((largest / group_min(rows.row, size, len(rows))).max(initial=1.0))


def shifted_sides(rows: Forms, ends: Range, origin: Floats, whole: Bools, widened: Bools) -> Range:
    """The rows' sides once each column is measured from its origin.

    A pass may fix a column exactly where a row is tight. What rounding leaves of that must not become a demand,
    and the sides of the `widened` rows move outwards by what rounding may have cost them.
    """
    terms = rows.coefficient * origin[rows.column]
    total = rows.sum_terms(terms)
    size = rows.size(terms)
    drift = ROUNDING * size + DRIFT * rows.size(terms * ~whole[rows.column])
    low, high = (
        np.where(widened, outwards(end - total, np.abs(end) + size), cancelled(end - total, np.abs(end) + size))
        for end, outwards in zip(ends, (rounded_down, rounded_up))
    )
    return np.where((low > 0) & (low < drift), 0.0, low), np.where((high < 0) & (high > -drift), 0.0, high)


def folded_columns(model: Model) -> Bools:
    """The passes' own fixed columns, which become constants."""
    folded: Bools = (model.lower == model.upper) & ~model.column_families.in_role(Role.VARIABLE, Role.SCALED_COPY)
    return folded


def lower(model: Model, folds: bool = False) -> Lowered:
    """Leaves out retired rows, and columns that nothing uses (as glpsol does).

    With `folds`, for a file, also the passes' own fixed columns. A solve takes out all fixed columns in one step.
    """
    for batch in model.definitions:
        raise ModelError(f"no pass linearizes {batch.operator.name}", model.span_of(int(batch.column[0])))
    model = _without_crossed_bounds(model)
    live = model.live_rows()
    _require_finite(model, live)
    rows = model.rows.take(live)
    objective = model.objective
    row_lower, row_upper = (
        (model.row_lower, model.row_upper) if live.all() else (model.row_lower[live], model.row_upper[live])
    )
    if folds and (folded := folded_columns(model)).any():
        values = np.where(folded, model.lower, 0.0)
        row_lower, row_upper = shifted_sides(rows, (row_lower, row_upper), values, model.whole, row_lower < row_upper)
        rows = rows.only_terms(~folded[rows.column])
        objective = objective.only_terms(~folded[objective.column]).with_constant(objective.value(values))
    used = np.zeros(len(model.lower), bool)
    used[rows.column] = used[objective.column] = True
    for batch in model.kept:
        used[batch.column] = used[Forms.total(batch.arguments).column] = True
    cost = np.zeros(len(used))
    cost[objective.column] = objective.coefficient
    kept: Bools | slice = slice(None) if used.all() else used
    terms = model.kept
    if not used.all():
        place = np.cumsum(used) - 1
        rows = rows.renumbered(place)
        terms = tuple(batch.renumbered(place) for batch in terms)
    columns_data = model.lower[kept], model.upper[kept], model.integer[kept], cost[kept]
    matrix = Matrix(rows, row_lower, row_upper, *columns_data, float(objective.constant[0]), model.maximize, terms)
    return Lowered(model, matrix, used, live)


def _without_crossed_bounds(model: Model) -> Model:
    """Readers refuse or ignore a lower bound above the upper one. As a row of its own, it is plainly infeasible."""
    columns = np.flatnonzero(model.lower > model.upper)
    rows = np.flatnonzero(model.row_lower > model.row_upper)
    if not len(columns) and not len(rows):
        return model
    model = model.copy()
    why = "the upper bound, which is below the lower one"
    model.add_rows(Derived("emit", "upper", why, rows, True), model.rows.take(rows), upper=model.row_upper[rows])
    model.add_rows(Derived("emit", "upper", why, columns), Forms.of(columns), upper=model.upper[columns])
    model.upper = replaced(model.upper, columns, np.inf)
    model.row_upper = replaced(model.row_upper, rows, np.inf)
    return model


def _require_finite(model: Model, live: Bools) -> None:
    """A rewrite of extreme numbers can overflow."""
    faulty = ~(model.row_lower < np.inf) | ~(model.row_upper > -np.inf)
    if not np.isfinite(model.rows.coefficient).all():
        faulty |= live & ~model.rows.every_term(np.isfinite(model.rows.coefficient))
    if (row := first_true(faulty)) is not None:
        message = "the numbers here are too large or too small to linearize"
        raise ModelError(message, model.span_of(row, is_row=True), "rescale the model's units")
