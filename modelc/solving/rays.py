"""The direction in which an unbounded problem runs away."""

from __future__ import annotations

import math
import time

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.ir.units import find_units
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.lp import solve_here
from modelc.support.arrays import Floats
from modelc.support.tolerances import CLEAN, NOISE

_LEAST_SECONDS = 0.5


def find_ray(matrix: Matrix, seconds: float) -> Floats | None:
    """A direction that no row or bound stops and that improves the objective. The shortest, so it moves few columns."""
    return search_for_ray(matrix, seconds).values


def search_for_ray(matrix: Matrix, seconds: float, work: float = math.inf) -> Outcome:
    """`unbounded` with the ray, `infeasible` if there is none, or `stopped` if that stays open."""
    deadline = time.monotonic() + max(seconds, _LEAST_SECONDS)
    rises = matrix.upper == np.inf
    falls = matrix.lower == -np.inf
    gain = matrix.cost * (1.0 if matrix.maximize else -1.0)
    if not ((gain > 0) & rises).any() and not ((gain < 0) & falls).any():
        return Outcome("infeasible")
    ends = matrix.row_lower, matrix.row_upper
    unit = find_units(matrix.rows, ends, matrix.lower, matrix.upper, matrix.integer, matrix.cost, "typical")
    size = len(gain)
    priced = np.flatnonzero(gain)
    objective = Forms(np.zeros(1), np.zeros(len(priced), np.int64), priced, gain[priced] / np.abs(gain * unit).max())
    rows = Forms.stack([matrix.rows, objective])
    cone = Matrix(
        (rows - Forms(rows.constant, rows.row, rows.column + size, rows.coefficient)).merged(),
        np.append(np.where(np.isfinite(matrix.row_lower), 0.0, -np.inf), 1.0),
        np.append(np.where(np.isfinite(matrix.row_upper), 0.0, np.inf), np.inf),
        np.zeros(2 * size),
        np.where(np.concatenate([rises, falls]), np.inf, 0.0),
        np.zeros(2 * size, bool),
        np.tile(1 / unit, 2),
        0.0,
        maximize=False,
    )
    for view in ("typical", "fine"):
        job = Job(cone, deadline - time.monotonic(), careful=True, proves="infeasibility", view=view, work=work)
        outcome = solve_here(job)
        if outcome.values is None:
            return Outcome("infeasible" if outcome.status == "infeasible" else "stopped")
        parts = np.clip(outcome.values, cone.lower, cone.upper)
        ray = parts[:size] - parts[size:]
        length = np.abs(ray / unit)
        for candidate in (np.where(length > NOISE * length.max(), ray, 0.0), ray):
            if _is_ray(rows, cone, candidate):
                return Outcome("unbounded", candidate)
    return Outcome("infeasible")


def _is_ray(rows: Forms, cone: Matrix, ray: Floats) -> bool:
    """However slowly a row stops it, it is none. The last row is the objective."""
    change = rows.value(ray)
    slack = CLEAN * rows.size(rows.coefficient * ray[rows.column])
    is_stopped = ((change < -slack) & (cone.row_lower > -np.inf)) | ((change > slack) & (cone.row_upper < np.inf))
    return bool(change[-1] > slack[-1]) and not is_stopped.any()
