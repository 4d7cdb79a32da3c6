"""Checks an LP's bound or infeasibility from multipliers of its rows, without trusting the solver that found them.

For any multipliers y, `cost x = y (rows x) + (cost - y rows) x`, and both parts have a least value over the sides and
the bounds. With no cost, a sum above 0 shows that there is no x.
"""

from __future__ import annotations

import math

import numpy as np

from modelc.ir.matrix import Matrix
from modelc.support.arrays import Floats, group_sum
from modelc.support.rounding import rounded_down
from modelc.support.tolerances import DUAL_ROUNDING, ROUNDING, SAME


def bound_from(matrix: Matrix, multipliers: Floats, cost: Floats, offset: float) -> float:
    rows = matrix.rows
    sides = np.where(multipliers > 0, matrix.row_lower, matrix.row_upper)
    multipliers = np.where(np.isfinite(sides), multipliers, 0.0)
    products = rows.coefficient * multipliers[rows.row]
    reduced = cost - group_sum(rows.column, products, len(cost))
    counts = np.abs(reduced) > DUAL_ROUNDING * (np.abs(cost) + group_sum(rows.column, np.abs(products), len(cost)))
    ends = np.where(reduced > 0, matrix.lower, matrix.upper)
    used = multipliers != 0
    terms = np.concatenate([[offset], multipliers[used] * sides[used], reduced[counts] * ends[counts]])
    return float(rounded_down(terms.sum(keepdims=True), np.abs(terms).sum(keepdims=True))[0])


def _best_bound(matrix: Matrix, multipliers: Floats, cost: Floats, offset: float) -> float:
    """A multiplier that is only rounding noise can spoil the proof, and any may be left out."""
    size = np.abs(multipliers)
    cleaned = (np.where(size > share * size.max(initial=0.0), multipliers, 0.0) for share in (0.0, ROUNDING, SAME))
    return max(bound_from(matrix, values, cost, offset) for values in cleaned)


def certified_bound(matrix: Matrix, duals: Floats) -> float | None:
    """Of a minimization."""
    bound = _best_bound(matrix, duals, matrix.cost, matrix.offset)
    return bound if math.isfinite(bound) else None


def certifies_infeasibility(matrix: Matrix, ray: Floats) -> bool:
    return any(_best_bound(matrix, sign * ray, np.zeros(len(matrix.cost)), 0.0) > 0 for sign in (1, -1))
