"""cap: a quantity is capped at the most that any row can use.

Above some value of x, every row that wants x large holds whatever the other columns are. If neither the objective
nor a definition wants more, lowering x to that value keeps a solution feasible and no worse, so it becomes x's upper
bound; the same holds the other way round. For `y <= f(a)` with f monotone, the cap on y passes to a as f^-1(cap).

Solutions are lost, but never all the optimal ones. So the result must not be constrained any further.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.bounds import BoundKind, BoundRecords
from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.curve import Curve
from modelc.passes.analysis.locks import Locks
from modelc.passes.presolve.bound_tightening import excess
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, group_max, group_min
from modelc.support.tolerances import DRIFT, ROUNDING

_MAX_ROUNDS = 24  # each passes a cap one row or one term further


def tighten_dual_bounds(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    rows, _ = model.inequalities(guarded_too=True)
    for _ in range(_MAX_ROUNDS):
        model.definitions = [part for batch in model.definitions if len(part := batch.where(_binds(model, batch)))]
        locks = Locks(model)
        demands = [rows]
        locks.add_objective_and_guards()
        for batch in model.definitions:
            locks.add(Forms.of(batch.column), batch.down, batch.up)
            inverted, demand = _demands(model, batch)
            if not inverted.all():
                locks.add_arguments(batch.where(~inverted))
            demands.append(demand)
        if not _cap(model, Forms.stack(demands), locks):
            break
    return model


def _binds(model: Model, batch: Definitions) -> Bools:
    """Whether a definition still restricts anything: `y <= f` does not once y is capped at the least f."""
    low, high = batch.range([argument.range(model.lower, model.upper) for argument in batch.arguments])
    lower = model.lower[batch.column]
    upper = model.upper[batch.column]
    is_above, is_below = (~np.isclose(a, b, rtol=DRIFT, atol=0) & (a > b) for a, b in ((upper, low), (high, lower)))
    binds: Bools = (batch.up & is_above) | (batch.down & is_below)
    return binds


def _demands(model: Model, batch: Definitions) -> tuple[Bools, Forms]:
    """The one-sided monotone curves, and for each a form that is at most 0 once its argument suffices for any y."""
    curve = batch.operator
    argument = batch.arguments[0]
    if not isinstance(curve, Curve):
        return np.zeros(len(batch), bool), Forms.zeros(0)
    known = argument.range(model.lower, model.upper)
    enough = curve.level(np.where(batch.up, model.upper[batch.column], model.lower[batch.column]), known)
    inverted = (batch.up != batch.down) & np.isfinite(enough)
    sign = (curve.monotonicity([known])[0] * np.where(batch.up, 1.0, -1.0))[inverted]  # 1 for a larger argument
    return inverted, -excess(argument.take(inverted) * sign, enough[inverted] * sign)


def _snapped(cap: Floats, other_bound: Floats) -> Floats:
    """A column that is fixed but for rounding must count as fixed."""
    return np.where(np.isclose(cap, other_bound, rtol=ROUNDING, atol=0), other_bound, cap)


def _cap(model: Model, demands: Forms, locks: Locks) -> bool:
    _, most = demands.term_ranges(model.lower, model.upper)
    enough = demands.roots(most, widen=False)
    size = len(model.lower)
    helps = demands.coefficient < 0
    upper = group_max(demands.column[helps], enough[helps], size)
    lower = group_min(demands.column[~helps], enough[~helps], size)
    upper = np.where(model.whole, np.ceil(upper), upper)
    lower = np.where(model.whole, np.floor(lower), lower)
    upper = np.clip(_snapped(upper, model.lower), model.lower, model.upper)
    capped = (locks.against_falling == 0) & (upper < model.upper) & np.isfinite(upper)
    records = model.notes[BoundRecords].extended(model.lower, model.upper)
    model.upper = np.where(capped, upper, model.upper)
    lower = np.clip(_snapped(lower, model.upper), model.lower, model.upper)
    raised = (locks.against_rising == 0) & (lower > model.lower) & np.isfinite(lower)
    model.lower = np.where(raised, lower, model.lower)
    records.lower.kind[raised] = records.upper.kind[capped] = BoundKind.CAPPED
    model.note(records)
    return bool(capped.any() or raised.any())
