"""Bound tightening by LP (OBBT): the least and the most that a column can be in the linear relaxation.

Each bound is computed from the LP's multipliers, so it holds whatever the solver's tolerances were.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.matrix import Lowered, Matrix
from modelc.ir.model import Model
from modelc.solving import lp
from modelc.solving.backends import highs
from modelc.solving.backends.certificate import certified_bound
from modelc.solving.backends.job import Job, Outcome, Report
from modelc.solving.backends.normalize import Normalized
from modelc.support.arrays import Bools, Floats, Ints
from modelc.support.errors import SolverError
from modelc.support.tolerances import OBBT_SLACK, WHOLE_BOUND
from modelc.support.work import Budget, spend

_WORTHWHILE = 0.01  # share of the range that a bound must gain
_PER_LP = 3e-4  # of work, to certify its bound
_SWEEP = "modelc.solving.obbt:sweep"


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep(Job):
    """Two LPs for each column in `places`, one after the other from the same basis."""

    places: Ints
    seconds_per_lp: float = 1e9


def tighten_by_lp(model: Model, relaxation: Lowered, columns: Bools, budget: Budget) -> Model:
    """The relaxation is the model's, perhaps with a limit on the objective; the bounds then hold within that limit."""
    matrix = relaxation.matrix
    size = len(matrix.cost)
    with np.errstate(all="ignore"):
        problem = Normalized(replace(matrix, cost=np.zeros(size), offset=0.0, maximize=False))
    linear = replace(problem.matrix, integer=np.zeros(size, bool))
    chosen = np.flatnonzero(columns & relaxation.columns[: len(columns)])
    places = relaxation.positions()[chosen]
    try:
        ends = _ends(linear, places, budget)
    except SolverError:
        return model
    lower = model.lower.copy()
    upper = model.upper.copy()
    low, high = ends * problem.unit[places]
    low, high = np.where(model.whole[chosen], (np.ceil(low - WHOLE_BOUND), np.floor(high + WHOLE_BOUND)), (low, high))
    # A range of next to nothing helps no relaxation, and upsets solvers.
    is_usable = high - low > OBBT_SLACK * np.abs(low) * 4
    is_usable |= model.whole[chosen] & (high >= low)
    lower[chosen] = np.where(is_usable, np.clip(low, lower[chosen], upper[chosen]), lower[chosen])
    upper[chosen] = np.where(is_usable, np.clip(high, lower[chosen], upper[chosen]), upper[chosen])
    return replace(model, lower=lower, upper=upper)


def _ends(linear: Matrix, places: Ints, budget: Budget) -> Floats:
    """A row of lower bounds and one of upper bounds. If an LP is too large or slow for here, the child does all."""
    ends = np.stack([linear.lower[places], linear.upper[places]])

    def take(outcome: Outcome) -> None:
        if outcome.values is not None:
            ends[:] = outcome.values

    job = Sweep(linear, budget.seconds, presolve=False, places=places, work=budget.left)
    if lp.is_small(linear):
        outcome = sweep(replace(job, seconds_per_lp=lp.SECONDS_HERE))
        if outcome.status != "stopped" or budget.seconds <= 0:
            spend(outcome.work)
            take(outcome)
            return ends
    take(lp.run_watched(replace(job, seconds=budget.seconds), _SWEEP, take))
    return ends


def sweep(job: Sweep, report: Report | None = None) -> Outcome:
    """The values are the bounds so far. Its status is `stopped` only if an LP has run out of time."""
    linear = job.matrix
    places = job.places
    deadline = time.monotonic() + job.seconds
    lower = linear.lower[places]
    upper = linear.upper[places]
    size = len(linear.cost)
    ends = np.stack([lower, upper])
    work = 0.0
    solver = highs.prepare(job)
    solver.setOptionValue("simplex_strategy", highs.PRIMAL_SIMPLEX)  # since only the costs change
    if report:  # in the child, as in `highs.run`
        solver.setOptionValue("threads", job.controls.threads)
    # A bound that some solution meets cannot move.
    pending = np.stack([lower < upper] * 2)
    while pending.any() and work < job.work:
        if (left := deadline - time.monotonic()) <= 0:
            return Outcome("stopped", ends)
        side, k = divmod(int(np.argmax(pending)), len(places))
        pending[side, k] = False
        at = int(places[k])
        sign = 1.0 - 2 * side
        solver.setOptionValue("time_limit", solver.getRunTime() + min(left, job.seconds_per_lp))
        solver.changeColCost(at, sign)
        solver.run()
        work += _PER_LP + highs.lp_work(solver, job)
        status = solver.getModelStatus().name
        solution = solver.getSolution()
        if status == "kInfeasible":
            break
        if status == "kTimeLimit":
            return Outcome("stopped", ends)
        if status == "kOptimal":
            cost = np.where(np.arange(size) == at, sign, 0.0)
            values = np.array(solution.col_value)[places]
            bound = certified_bound(replace(linear, cost=cost), np.array(solution.row_dual))
            if bound is not None and (bound := bound - OBBT_SLACK * abs(bound)) > sign * ends[side, k]:
                ends[side, k] = sign * bound
                if report:
                    report(Outcome("running", ends, work=work))
            near = _WORTHWHILE * np.nan_to_num(upper - lower, posinf=0.0)
            # On a logarithmic scale, a small step from a small bound is a large one.
            pending[0] &= values > lower + np.minimum(near, _WORTHWHILE * np.abs(values))
            pending[1] &= values < upper - near
        solver.changeColCost(at, 0.0)
    return Outcome("optimal", ends, work=work)
