"""The LPs that modelc solves for its own use: to repair a point, place tangents, or find a ray or duals."""

from __future__ import annotations

import math

from modelc.ir.matrix import Matrix
from modelc.ir.units import View
from modelc.solving.backends import highs
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.backends.proof import solve_soundly
from modelc.support.arrays import Floats
from modelc.support.errors import SolverError


def _run(job: Job, _report: object = None) -> Outcome:
    return highs.run(job)


def solve_here(job: Job) -> Outcome:
    try:
        return solve_soundly(job, _run)
    except SolverError:
        return Outcome("stopped")


def solve_lp(matrix: Matrix, seconds: float = math.inf, view: View = "typical") -> Floats | None:
    """For a point alone, which the caller checks."""
    outcome = solve_here(Job(matrix, seconds, careful=True, proves="nothing", view=view))
    return outcome.values if outcome.status == "optimal" else None


def solve_normalized(matrix: Matrix, seconds: float) -> Floats | None:
    """The same, for a minimization that the caller has brought to numbers near 1."""
    try:
        outcome = _run(Job(matrix, seconds, careful=True, proves="nothing"))
    except SolverError:
        return None
    return outcome.values if outcome.status == "optimal" else None
