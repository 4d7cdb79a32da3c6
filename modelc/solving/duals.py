"""Duals, slacks and reduced costs of the model as written, at a checked solution.

With the integers fixed and each curve replaced by its tangent, the solution is an optimum of an LP. Its duals `y` are 0
on the rows that have slack, and make `cost - y rows` vanish for every column that is off its bounds. A small LP finds
such a `y`, which is then checked in the user's numbers. So the duals depend on no rewrite and on no solver's signs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.evaluation import blur, enclose
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model, replaced
from modelc.ir.units import unit_of
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.presolve.shift import centred
from modelc.solving.check import evaluate
from modelc.solving.local.tangent_model import LocalModel
from modelc.solving.lp import solve_lp
from modelc.support.arrays import Bools, Floats, group_sum
from modelc.support.errors import ModelError
from modelc.support.rounding import cancelled
from modelc.support.tolerances import BINDING, NOISE, ROUNDING, STATIONARY, STATIONARY_ON_CURVES


@dataclass(frozen=True, eq=False)
class Duals:
    """Each is the rate at which the objective changes as a row's right side, or a column's value, rises."""

    of: str  # what they are the duals of
    rows: Floats
    columns: Floats  # NaN for an integer inside a nonlinear term or a condition


def slacks(model: Model, point: Floats) -> Floats:
    """How far each row is from its nearer side. Infinite where the row's condition fails."""
    with np.errstate(all="ignore"):
        terms = model.rows.coefficient * point[model.rows.column]
        value = model.rows.sum_terms(terms)
        size = model.rows.size(terms)
        slack = np.maximum(cancelled(np.minimum(value - model.row_lower, model.row_upper - value), size), 0.0)
    return replaced(slack, model.lapsed_rows(point), np.inf)


def find_duals(model: Model, point: Floats) -> Duals:
    with np.errstate(all="ignore"):
        model = centred(model)
        point = model.from_written(point)
        # A variable that its bounds fix still needs its slopes, for its reduced cost.
        is_fixed = (model.lower == model.upper) & model.is_variable & ~model.integer
        opened = replace(model, upper=replaced(model.upper, is_fixed, np.inf))
        local = LocalModel(opened, trace_locks(model)[1] if model.definitions else [], point)
        matrix = local.within(np.inf)
        matrix = replace(matrix, upper=np.where(is_fixed, model.upper, matrix.upper))
        found = None
        # Rows that are tight to the last digits come first, so that one with a little slack never takes their dual.
        for tolerance in (0.0, BINDING) if local.is_finite else ():
            found = found or _Conditions(model, matrix, local, tolerance).solve()
    if found is None:
        cause = "moving its continuous variables would improve it, or a term has no slope there"
        raise ModelError(f"this solution has no duals that pass the check: {cause}", hint="solve to a smaller gap")
    rows = np.zeros(len(local.rows))
    rows[local.rows] = found[0]
    rows = rows[: len(model.row_lower)]
    columns = np.where(model.integer, _of_integers(model, rows), found[1])
    has_choices = (model.integer.any() or len(model.guarded)) > 0
    kinds = ["integers fixed"] * bool(has_choices) + ["tangents"] * bool(local.nonlinear.any())
    return Duals(", ".join(kinds) or "lp", rows + 0.0, columns + 0.0)


def _of_integers(model: Model, duals: Floats) -> Floats:
    size = len(model.lower)
    rows = model.rows
    objective = model.objective
    columns = np.concatenate([objective.column, rows.column])
    terms = np.concatenate([objective.coefficient, -rows.coefficient * duals[rows.row]])
    reduced = cancelled(group_sum(columns, terms, size), group_sum(columns, np.abs(terms), size))
    for forms in (model.guards, *(argument for batch in model.definitions for argument in batch.arguments)):
        reduced[forms.column] = np.nan
    return reduced


class _Conditions:
    """Those of Karush, Kuhn and Tucker, for the matrix as a minimization."""

    def __init__(self, model: Model, matrix: Matrix, local: LocalModel, tolerance: float) -> None:
        """A row or a bound counts as binding if a move of the variables by the tolerance would meet it."""
        assert model.units
        point = local.point
        self._sign = -model.sense
        self._rows = matrix.rows
        self._nonlinear = local.nonlinear
        self._cost = self._sign * matrix.cost
        rows = matrix.rows
        self._size = np.where(point != 0, np.abs(point), model.units.typical)
        self._worth = max(evaluate(model, point).objective_size, float(unit_of(model, model.objective)[0]))
        error = blur(model, point, tolerance)
        low, high = enclose(model, point, error)
        room = np.fmax(high - low, error) + ROUNDING * np.abs(point) + (NOISE * model.units.fine if tolerance else 0.0)
        self._at_lower = point - matrix.lower <= room
        self._at_upper = matrix.upper - point <= room
        value = rows.value(point)
        room = rows.size(rows.coefficient * room[rows.column])
        self._least = np.where(matrix.row_upper - value <= room, -np.inf, 0.0)
        self._most = np.where(value - matrix.row_lower <= room, np.inf, 0.0)

    def solve(self) -> tuple[Floats, Floats] | None:
        """The duals and the reduced costs. An optimum may miss the conditions slightly, and on curves it does."""
        for may_miss in (self._nonlinear, np.ones(len(self._cost), bool)):
            for view in ("typical", "fine"):
                values = solve_lp(self._problem(may_miss), view=view)
                duals = None if values is None else np.clip(values[: len(self._rows)], self._least, self._most)
                if duals is not None and (reduced := self._checked(duals)) is not None:
                    return self._sign * duals, self._sign * reduced
        return None

    def _problem(self, may_miss: Bools) -> Matrix:
        """A row for each column. Its variables are the duals, and by how much each row may be missed either way."""
        rows = self._rows
        missing = np.flatnonzero(may_miss)
        extra = len(rows) + np.arange(2 * len(missing))
        owner = np.concatenate([rows.column, missing, missing])
        columns = np.concatenate([rows.row, extra])
        coefficients = np.concatenate([rows.coefficient, np.repeat([1.0, -1.0], len(missing))])
        order = np.lexsort((columns, owner))
        return Matrix(
            Forms(np.zeros(len(self._cost)), owner[order], columns[order], coefficients[order]),
            np.where(self._at_lower, -np.inf, self._cost),
            np.where(self._at_upper, np.inf, self._cost),
            np.append(self._least, np.zeros(len(extra))),
            np.append(self._most, np.full(len(extra), np.inf)),
            np.zeros(len(rows) + len(extra), bool),
            np.append(np.zeros(len(rows)), np.tile(self._size[missing], 2)),
            0.0,
            maximize=False,
        )

    def _checked(self, duals: Floats) -> Floats | None:
        rows = self._rows
        count = len(self._cost)
        terms = rows.coefficient * duals[rows.row]
        size = np.abs(self._cost) + group_sum(rows.column, np.abs(terms), count)
        reduced = cancelled(self._cost - group_sum(rows.column, terms, count), size)
        is_held = np.where(reduced > 0, self._at_lower, self._at_upper)
        # The slopes of curves that are level at the optimum have no size of their own to be measured against.
        on_curves = STATIONARY_ON_CURVES * np.maximum(size, STATIONARY_ON_CURVES * self._worth / self._size)
        allowed = np.where(self._nonlinear, on_curves, STATIONARY * size)
        return np.where(is_held, reduced, 0.0) if (is_held | (np.abs(reduced) <= allowed)).all() else None
