"""How a checked solution and a bound compare. Bounds are scores: larger is better."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from modelc.passes.analysis.convexity import with_terms
from modelc.solving.check import Verdict
from modelc.support.tolerances import LEAST_GAP, NOISE, OBJECTIVE_SLACK, ROUNDING, SAME_STEP


def relative_gap(objective: float, bound: float) -> float:
    return abs(bound - objective) / max(abs(bound), abs(objective)) if bound != objective else 0.0


def _noise(best: Verdict) -> float:
    """A difference that is only rounding. It lets the gap close around an optimum of 0.

    It is measured against the least term of the objective, so a penalty that is not paid does not widen it.
    """
    objective, units = best.model.objective, best.model.units
    assert units
    # A term of integers alone has no solver's noise in it, and may be truly tiny.
    model, share = best.model, np.full(len(objective.column), NOISE)
    if (is_term := (model.is_term & ~model.whole)[objective.column]).any():
        share[is_term & ~with_terms(model, model.is_variable & ~model.integer)[objective.column]] = ROUNDING
    steps = np.abs(objective.coefficient) * units.fine[objective.column]
    return ROUNDING * best.objective_size + (float((share * steps).min()) if len(steps) else 0.0)


def objective_slack(best: Verdict) -> float:
    """By how much a checked solution may seem better than it is."""
    return OBJECTIVE_SLACK * abs(best.objective) + SAME_STEP * best.objective_size + _noise(best)


def best_bound(best: Verdict, bounds: Iterable[float]) -> float:
    """A bound that the solution beats was a solver's mistake, and is forgotten."""
    score = best.model.sense * best.objective
    least = score - objective_slack(best)
    bound = min((bound for bound in bounds if bound >= least), default=math.inf)
    return score if bound <= score + LEAST_GAP * abs(score) + _noise(best) else bound
