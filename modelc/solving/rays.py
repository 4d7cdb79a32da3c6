"""The direction in which an unbounded problem runs away."""

from __future__ import annotations

import numpy as np

from modelc.arrays import Floats
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.solving.repair import solve_lp


def find_ray(matrix: Matrix, seconds: float) -> Floats | None:
    """A direction that no row or bound stops and that improves the objective. The shortest, so it moves few columns."""
    rises, falls = matrix.upper == np.inf, matrix.lower == -np.inf
    gain = matrix.cost * (1.0 if matrix.maximize else -1.0)
    if not ((gain > 0) & rises).any() and not ((gain < 0) & falls).any():
        return None
    size, priced = len(gain), np.flatnonzero(gain)
    objective = Forms(np.zeros(1), np.zeros(len(priced), np.int64), priced, gain[priced] / np.abs(gain).max())
    rows = Forms.stack([matrix.rows, objective])
    rows = (rows - Forms(rows.constant, rows.row, rows.column + size, rows.coefficient)).merged()
    cone = Matrix(
        rows,
        np.append(np.where(np.isfinite(matrix.row_lower), 0.0, -np.inf), 1.0),
        np.append(np.where(np.isfinite(matrix.row_upper), 0.0, np.inf), np.inf),
        np.zeros(2 * size),
        np.where(np.concatenate([rises, falls]), np.inf, 0.0),
        np.zeros(2 * size, bool),
        np.ones(2 * size),
        0.0,
        maximize=False,
    )
    parts = solve_lp(cone, max(seconds, 0.5))
    return None if parts is None else parts[:size] - parts[size:]
