"""The problem that is left once there is an incumbent: is any solution better by more than the gap?"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.term_index import TermIndex
from modelc.passes.algebra.rewriter import without_unused_terms
from modelc.passes.analysis.activity import Activity
from modelc.passes.analysis.convexity import continuous_columns
from modelc.passes.reformulate.objective_limits import with_floor
from modelc.solving.state import SolveState
from modelc.support.tolerances import OBJECTIVE_SLACK

_FINEST_GAP = 10 * OBJECTIVE_SLACK  # a solver cannot tell a nearer cutoff from the incumbent


class Cutoff(NamedTuple):
    """`model` holds every solution that scores at least `floor`."""

    model: Model
    floor: float
    divisor: float | None = None  # for a ratio objective, the least of its denominator

    def score_bound(self, bound: float) -> float:
        """From a bound on the objective of `model`."""
        bound *= self.model.sense
        return max(bound if self.divisor is None else self.floor + bound / self.divisor, self.floor)


def cutoff_of(state: SolveState, share: float = 1.0) -> float:
    """The score that is better than the incumbent's by this share of the gap."""
    if state.incumbent and state.score != 0 and state.gap > _FINEST_GAP:
        return state.enough - (1 - share) * (state.enough - state.score)
    return state.floor


def with_cutoff(model: Model, floor: float) -> Cutoff:
    """A ratio `N / D` that is to reach t becomes `N - t D`, which is to reach 0 (Dinkelbach)."""
    if floor == -math.inf:
        return Cutoff(model, floor)
    objective = model.objective
    column, weight = objective.lone_term()
    found, top, bottom = TermIndex(model).match(column, RATIO)
    if found[0] and continuous_columns(model)[bottom.column].any():
        low, high = (float(end[0]) for end in Activity(model).of(bottom))
        if low > 0 or high < 0:
            nearest = low if low > 0 else high
            difference: Forms = (top * weight + bottom * (objective.constant - model.sense * floor)) / np.array(
                [nearest]
            )
            return Cutoff(
                without_unused_terms(with_floor(replace(model, objective=difference.merged()), 0.0)), floor, 1.0
            )
    return Cutoff(with_floor(model, model.sense * floor), floor)
