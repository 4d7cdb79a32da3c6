"""How a checked solution and a bound compare. Bounds are scores: larger is better."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from modelc.ir.evaluation import blur, enclose
from modelc.passes.analysis.convexity import with_terms
from modelc.solving.check import Verdict
from modelc.support.arrays import Floats
from modelc.support.tolerances import FEASIBILITY, LEAST_GAP, MOST_UNITS, NOISE, OBJECTIVE_SLACK, ROUNDING, SAME_STEP


def relative_gap(objective: float, bound: float) -> float:
    return abs(bound - objective) / max(abs(bound), abs(objective)) if bound != objective else 0.0


class Score:
    """A checked solution's objective, negated if it is minimized, and how finely it can be told from a bound."""

    def __init__(self, best: Verdict) -> None:
        self._best = best
        self.value = best.model.sense * best.objective

    def _moves(self, error: Floats) -> Floats:
        """How far each term of the objective moves when the variables do."""
        model = self._best.model
        point = self._best.point
        with np.errstate(all="ignore"):
            least, most = model.objective.term_ranges(*enclose(model, point, error))
        return np.nan_to_num(most - least) / 2

    @cached_property
    def _steps(self) -> Floats:
        """The size of each term of the objective. A term's unit may come from wide bounds, so its moves count too."""
        model = self._best.model
        assert model.units
        steps = np.abs(model.objective.coefficient) * model.units.fine[model.objective.column]
        if not (model.is_term & ~model.whole)[model.objective.column].any():
            return steps
        moves = self._moves(np.where(model.is_term | model.integer, 0.0, model.units.fine))
        return np.where(moves > 0, np.minimum(steps, moves), steps)

    @cached_property
    def _rounding(self) -> float:
        """Of the objective's sum, and of the variables beside their origins."""
        best = self._best
        rounding = ROUNDING * best.objective_size
        if best.model.origin is None:
            return rounding
        moves = self._moves(blur(best.model, best.point, 0.0))
        return rounding + float(np.minimum(moves, MOST_UNITS * FEASIBILITY * self._steps).sum())

    @cached_property
    def _noise(self) -> float:
        """A solver's 0. It is a share of the least term, so a penalty that is not paid does not widen it."""
        model = self._best.model
        columns = model.objective.column
        share = np.full(len(columns), NOISE)
        # A term of integers alone has no solver's noise in it, and may be truly tiny.
        if (is_term := (model.is_term & ~model.whole)[columns]).any():
            share[is_term & ~with_terms(model, model.is_variable & ~model.integer)[columns]] = ROUNDING
        return float((share * self._steps).min()) if len(columns) else 0.0

    @cached_property
    def slack(self) -> float:
        """By how much the solution may seem better than it is."""
        size = self._best.objective_size
        return OBJECTIVE_SLACK * abs(self.value) + SAME_STEP * size + self._rounding + self._noise

    @property
    def floor(self) -> float:
        """Just below the score, so that a row which asks for it still admits the solution."""
        return self.value - self.slack

    def best_bound(self, bounds: Iterable[float]) -> float:
        """A bound that the solution beats was a solver's mistake, and is forgotten. Noise closes a gap only at 0."""
        bound = min((bound for bound in bounds if bound >= self.floor), default=math.inf)
        noise = self._noise if abs(self.value) <= self._noise + self._rounding else 0.0
        return self.value if bound <= self.value + LEAST_GAP * abs(self.value) + self._rounding + noise else bound
