"""Bound tightening by LP (OBBT): the least and the most that a column can be in the linear relaxation.

Each bound is computed from the LP's multipliers, so it holds whatever the solver's tolerances were.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.ir.model import Model
from modelc.solving.backends import highs
from modelc.solving.backends.certificate import certified_bound
from modelc.solving.backends.job import Job
from modelc.solving.backends.normalize import Normalized
from modelc.support.arrays import Bools
from modelc.support.errors import SolverError
from modelc.support.tolerances import OBBT_SLACK, WHOLE_BOUND

_WORTHWHILE = 0.01  # share of the range that a bound must gain


def tighten_by_lp(model: Model, relaxation: Lowered, columns: Bools, deadline: float) -> Model:
    """The relaxation is the model's, perhaps with a limit on the objective; the bounds then hold within that limit."""
    matrix = relaxation.matrix
    size = len(matrix.cost)
    with np.errstate(all="ignore"):
        problem = Normalized(replace(matrix, cost=np.zeros(size), offset=0.0, maximize=False))
    linear = replace(problem.matrix, integer=np.zeros(size, bool))
    chosen = np.flatnonzero(columns & relaxation.columns[: len(columns)])
    places, ends = relaxation.positions()[chosen], [linear.lower.copy(), linear.upper.copy()]
    try:
        solver = highs.prepare(Job(linear, math.inf, presolve=False))
    except SolverError:
        return model
    solver.setOptionValue("simplex_strategy", highs.PRIMAL_SIMPLEX)  # since only the costs change
    # A bound that some solution meets cannot move.
    pending = np.stack([linear.lower[places] < linear.upper[places]] * 2)
    while pending.any() and (left := deadline - time.monotonic()) > 0:
        side, k = divmod(int(np.argmax(pending)), len(places))
        pending[side, k], at, sign = False, int(places[k]), 1.0 - 2 * side
        solver.setOptionValue("time_limit", solver.getRunTime() + min(left, 1e9))
        solver.changeColCost(at, sign)
        solver.run()
        status, solution = solver.getModelStatus().name, solver.getSolution()
        if status == "kInfeasible":
            break
        if status == "kOptimal":
            cost, values = np.where(np.arange(size) == at, sign, 0.0), np.array(solution.col_value)[places]
            bound = certified_bound(replace(linear, cost=cost), np.array(solution.row_dual))
            if bound is not None and (bound := bound - OBBT_SLACK * abs(bound)) > sign * ends[side][at]:
                ends[side][at] = sign * bound
            near = _WORTHWHILE * np.nan_to_num((linear.upper - linear.lower)[places], posinf=0.0)
            # On a logarithmic scale, a small step from a small bound is a large one.
            pending[0] &= values > linear.lower[places] + np.minimum(near, _WORTHWHILE * np.abs(values))
            pending[1] &= values < linear.upper[places] - near
        solver.changeColCost(at, 0.0)
    lower, upper = model.lower.copy(), model.upper.copy()
    low, high = (end[places] * problem.unit[places] for end in ends)
    low, high = np.where(model.whole[chosen], (np.ceil(low - WHOLE_BOUND), np.floor(high + WHOLE_BOUND)), (low, high))
    # A range of next to nothing helps no relaxation, and upsets solvers.
    is_usable = high - low > OBBT_SLACK * np.abs(low) * 4
    is_usable |= model.whole[chosen] & (high >= low)
    lower[chosen] = np.where(is_usable, np.clip(low, lower[chosen], upper[chosen]), lower[chosen])
    upper[chosen] = np.where(is_usable, np.clip(high, lower[chosen], upper[chosen]), upper[chosen])
    return replace(model, lower=lower, upper=upper)
