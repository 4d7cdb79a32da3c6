"""Turns a solver's point into one that holds in the model as written, or rejects it.

Integers are rounded and fixed, and the rest is solved again against the true value of every term. This removes
big-M leakage and the slack of an approximation. Nonlinear equations are met by Newton steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from modelc.ir.evaluation import nears_a_pole
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model
from modelc.ir.units import View
from modelc.passes.analysis.locks import trace_locks
from modelc.solving.check import Verdict, evaluate, without_noise
from modelc.solving.local.correction import corrected
from modelc.solving.local.tangent_model import LocalModel
from modelc.solving.lp import solve_lp
from modelc.support.arrays import Floats
from modelc.support.tolerances import CLEAN, FEASIBILITY, LEAST_GAP, ROUNDING

_NEWTON_STEPS = 40  # where a row only touches its side, each step just halves the distance
_POLISH_STEPS = 40
_CORRECTIONS = 4
_STEPS_INSIDE = (1e-6, 1e-4)
_FIRST_RADIUS = 0.1  # of the box around the point, as a share of each column's size
_LEAST_RADIUS = 1e-6


class Repairer:
    """The model must have its units."""

    def __init__(self, model: Model, seconds: Callable[[], float] = lambda: math.inf) -> None:
        self._model = model
        self._seconds = seconds
        with np.errstate(all="ignore"):
            self._batches = trace_locks(model)[1] if model.definitions else []

    def _rounded(self, point: Floats) -> Floats:
        model = self._model
        point = np.nan_to_num(point[: len(self._model.lower)])
        whole = np.round(point)
        is_whole = model.integer | (np.abs(point - whole) <= ROUNDING * np.abs(point))
        point = np.clip(np.where(is_whole, whole, point), model.lower, model.upper)
        return point + 0.0

    def _judged(self, point: Floats) -> Verdict:
        """Without the solver's noise, if the point holds so."""
        tidy = without_noise(self._model, point)
        if (tidy != point)[self._model.is_variable].any() and (verdict := evaluate(self._model, tidy)).holds(CLEAN):
            return verdict
        return evaluate(self._model, point)

    def _local(self, point: Floats) -> LocalModel:
        with np.errstate(all="ignore"):
            return LocalModel(self._model, self._batches, point)

    def _solved(self, local: LocalModel, matrix: Matrix, view: View = "typical") -> Floats | None:
        values = solve_lp(matrix, self._seconds(), view) if local.is_finite and self._seconds() > 0 else None
        return None if values is None else self._rounded(values)

    def _best_for_fixed(self, local: LocalModel) -> Verdict | None:
        """The best point with the integers and nonlinear columns as they are. A row may show only in fine units."""
        verdict = None
        for view in ("typical", "fine"):
            if (point := self._solved(local, local.within(0.0), view)) is None:
                break
            if (verdict := self._judged(point)).holds(CLEAN):
                break
        return verdict

    def as_it_is(self, point: Floats) -> Verdict | None:
        """With no LP: the point, if it holds to the last digits."""
        verdict = self._judged(self._rounded(point))
        return verdict if verdict.holds(CLEAN) else None

    def off_the_pole(self, point: Floats, inside: Floats) -> Verdict | None:
        """A relaxation may put its point right on a pole. This tries a short step from there towards a solution."""
        point = self._rounded(point)
        for share in _STEPS_INSIDE:
            if verdict := self.as_it_is(np.where(self._model.integer, point, point + share * (inside - point))):
                return verdict
        return None

    def repair(self, point: Floats, is_optimized: bool = False) -> Verdict | None:
        """`is_optimized`: the continuous part is known to be the best for these integers."""
        found = self._repaired(point, is_optimized)
        if not (self._model.is_term & self._model.integer).any():
            return found
        # A relaxation may misstate a condition that it does not need, and the repair then follows it to a worse point.
        verdicts = filter(None, (found, self.as_it_is(point)))
        return max(verdicts, key=lambda verdict: self._model.sense * verdict.objective, default=None)

    def _repaired(self, point: Floats, is_optimized: bool) -> Verdict | None:
        model = self._model
        point = self._rounded(point)
        fallback = None
        for _ in range(_NEWTON_STEPS):
            as_is = self._judged(point)
            if is_optimized and as_is.holds(ROUNDING if model.integer.any() else CLEAN):
                return as_is
            local = self._local(point)
            better = self._best_for_fixed(local)
            if better and better.holds(CLEAN):
                is_worse = model.sense * (as_is.objective - better.objective) > LEAST_GAP * abs(as_is.objective)
                return as_is if is_worse and as_is.holds(ROUNDING) else better
            fallback = next((verdict for verdict in (better, as_is) if verdict and verdict.holds()), fallback)
            step = self._solved(local, local.nearest()) if local.nonlinear.any() else None
            if step is None or (step == point).all():
                break
            point = step
        return fallback

    def sharpened(self, verdict: Verdict) -> Verdict | None:
        """The point made to hold exactly, conditions too. Failing that as it is, if it nearly holds even so."""
        model = self._model
        meant = verdict.point
        has_conditions = any(batch.operator.is_step or batch.operator.is_partial for batch in model.definitions)
        strict = latest = evaluate(model, meant, 0.0) if has_conditions else verdict
        is_step = model.is_term & model.integer
        for _ in range(_CORRECTIONS):
            if latest.is_exact and np.array_equal(latest.point[is_step], meant[is_step], equal_nan=True):
                return latest
            point = np.where(is_step | np.isnan(latest.point), meant, latest.point)
            if self._seconds() <= 0 or (moved := corrected(model, self._batches, point, self._seconds())) is None:
                break
            latest = evaluate(model, without_noise(model, moved, ROUNDING), 0.0)
        if latest.is_exact:
            return latest
        # Just outside a row may be just beyond a pole.
        return strict if strict.holds() and not nears_a_pole(model, meant, FEASIBILITY) else None

    def linear_part(self, point: Floats) -> Matrix:
        return self._local(point).within(0.0)

    def can_polish(self, best: Verdict) -> bool:
        return bool(self._batches) and bool(self._local(best.point).nonlinear.any())

    def polish(self, best: Verdict) -> Verdict:
        """Climbs along the tangents, in a shrinking box, towards a local optimum of the continuous part."""
        model = self._model
        share = _FIRST_RADIUS
        assert model.units
        for _ in range(_POLISH_STEPS):
            local = self._local(best.point)
            if not local.nonlinear.any() or share < _LEAST_RADIUS or self._seconds() <= 0:
                break
            radius = share * np.minimum(model.upper - model.lower, np.abs(best.point) + model.units.typical)
            step = self._solved(local, local.within(radius))
            found = None if step is None else self.repair(step)
            gain = model.sense * (found.objective - best.objective) if found else 0.0
            if found and gain > LEAST_GAP * abs(best.objective) and found.holds(CLEAN):
                best = found
            else:
                share /= 4
        return best
