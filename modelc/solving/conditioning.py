"""Brings a job into the range of numbers that solvers' absolute tolerances assume, and its outcome back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Matrix
from modelc.passes.scale import scale_factors
from modelc.solving.job import Job, Outcome

_SMALL_RANGE = 1e-2
_LEAST_COST = 64.0  # CBC takes an improvement below 1e-5 for none


class Conditioned:
    """All factors are powers of two. `verdict` is set if the job is decided without a solver."""

    def __init__(self, job: Job) -> None:
        matrix = job.matrix
        reach = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
        is_small = (reach > 0) & (reach < _SMALL_RANGE) & ~matrix.integer
        self._unit = np.exp2(np.round(np.log2(np.where(is_small, reach, 1.0))))
        rows = matrix.rows.with_coefficients(matrix.rows.coefficient * self._unit[matrix.rows.column])
        factor, cost, filled = scale_factors(rows), matrix.cost * self._unit, rows.counts > 0
        largest = np.abs(cost).max(initial=0.0) or _LEAST_COST
        self._worth = float(np.exp2(np.round(np.log2(np.clip(largest, _LEAST_COST, 1e9) / largest))))
        self._worth *= -1.0 if matrix.maximize else 1.0
        conditioned = Matrix(
            (rows * factor).take(filled),
            (matrix.row_lower * factor)[filled],
            (matrix.row_upper * factor)[filled],
            matrix.lower / self._unit,
            matrix.upper / self._unit,
            matrix.integer,
            cost * self._worth,
            matrix.offset * self._worth,
            maximize=False,
        )
        self.job = replace(job, matrix=conditioned, start=None if job.start is None else job.start / self._unit)
        self.verdict: Outcome | None = None
        impossible = (matrix.row_lower[~filled] > 1e-9) | (matrix.row_upper[~filled] < -1e-9)
        if impossible.any() or (matrix.lower > matrix.upper).any():
            self.verdict = Outcome("infeasible")
        elif not len(cost):
            self.verdict = Outcome("optimal", np.zeros(0), matrix.offset)

    def restore(self, outcome: Outcome) -> Outcome:
        values = None if outcome.values is None else outcome.values * self._unit
        return Outcome(outcome.status, values, None if outcome.bound is None else outcome.bound / self._worth)
