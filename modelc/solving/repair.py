"""Turns a solver's point into one that holds in the model as written, or rejects it.

Integers are rounded and fixed, and the rest is solved again against the true value of every term. This removes
big-M leakage and the slack of an approximation. Nonlinear equations are met by Newton steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from modelc.arrays import Floats
from modelc.errors import SolverError
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model
from modelc.passes.polarity import trace_pressure
from modelc.solving import highs
from modelc.solving.check import Verdict, evaluate
from modelc.solving.conditioning import Conditioned
from modelc.solving.job import Job
from modelc.solving.local import LocalModel

_NEWTON_STEPS = 12
_POLISH_STEPS = 40
_CLEAN = 1e-9


def solve_lp(matrix: Matrix, seconds: float = math.inf) -> Floats | None:
    """In this process: HiGHS keeps to its time limit on an LP."""
    problem = Conditioned(Job(matrix, seconds, careful=True))
    try:
        outcome = problem.verdict or problem.restore(highs.run(problem.job))
    except SolverError:
        return None
    return outcome.values if outcome.status == "optimal" else None


class Repairer:
    def __init__(self, model: Model, seconds: Callable[[], float] = lambda: math.inf) -> None:
        self._model, self._seconds = model, seconds
        with np.errstate(all="ignore"):
            self._blocks = trace_pressure(model)[1] if model.definitions else []

    def _rounded(self, point: Floats) -> Floats:
        model, point = self._model, np.nan_to_num(point[: len(self._model.lower)])
        whole = np.round(point)
        is_noise = np.abs(point - whole) <= 1e-13 * np.maximum(np.abs(point), np.minimum(model.upper - model.lower, 1))
        point = np.clip(np.where(model.integer | is_noise, whole, point), model.lower, model.upper)
        return point + 0.0

    def _local(self, point: Floats) -> LocalModel:
        with np.errstate(all="ignore"):
            return LocalModel(self._model, self._blocks, point)

    def _solved(self, local: LocalModel, matrix: Matrix) -> Floats | None:
        values = solve_lp(matrix, self._seconds()) if local.is_finite and self._seconds() > 0 else None
        return None if values is None else self._rounded(values)

    def repair(self, point: Floats, is_optimized: bool = False) -> Verdict | None:
        """`is_optimized`: the continuous part is known to be the best for these integers."""
        point, fallback = self._rounded(point), None
        for _ in range(_NEWTON_STEPS):
            as_is = evaluate(self._model, point)
            if is_optimized and as_is.holds(1e-13 if self._model.integer.any() else _CLEAN):
                return as_is
            local = self._local(point)
            better = self._solved(local, local.within(0.0))
            if better is not None and (verdict := evaluate(self._model, better)).holds():
                is_worse = self._model.sense * (as_is.objective - verdict.objective) > 1e-7 * (
                    abs(as_is.objective) + 1e-3
                )
                return as_is if is_worse and as_is.holds(_CLEAN) else verdict
            fallback = as_is if as_is.holds() else fallback
            step = self._solved(local, local.nearest()) if local.bent.any() else None
            if step is None or (step == point).all():
                break
            point = step
        return fallback

    def polish(self, best: Verdict) -> Verdict:
        """Climbs along the tangents, in a shrinking box, towards a local optimum of the continuous part."""
        model, share = self._model, 0.1
        for _ in range(_POLISH_STEPS):
            local = self._local(best.point)
            if not local.bent.any() or share < 1e-6 or self._seconds() <= 0:
                break
            radius = share * np.minimum(model.upper - model.lower, np.abs(best.point) + 1)
            step = self._solved(local, local.within(radius))
            found = None if step is None else self.repair(step)
            if (
                found
                and found.holds(_CLEAN)
                and model.sense * (found.objective - best.objective) > 1e-9 * abs(best.objective)
            ):
                best = found
            else:
                share /= 4
        return best
