"""Mends the last digits of a point that nearly holds, by iterative refinement.

A solver accepts errors near 1e-9 of its numbers. So the LP here is in the step, not in the point, and is magnified
until the largest violation is 1. Each such step gains about as many digits as a first solve has.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.evaluation import blur, enclose
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model
from modelc.solving.local.tangent_model import LocalModel
from modelc.solving.lp import solve_normalized
from modelc.support.arrays import Floats, group_max
from modelc.support.tolerances import CLEAN, LAST_BITS

_REACH = 1e6  # times the largest violation: a side or a bound further away cannot stop the step


def corrected(model: Model, batches: list[Definitions], point: Floats, seconds: float) -> Floats | None:
    """The nearest point at which the tangents hold to rounding. The conditions keep the values that they have."""
    with np.errstate(all="ignore"):
        local = LocalModel(model, batches, point, has_margins=False)
        matrix = local.within(np.inf)
        point = np.nan_to_num(local.point)
        size = _sizes(model, point)
        rows = matrix.rows.with_coefficients(matrix.rows.coefficient * size[matrix.rows.column])
        row_size = group_max(rows.row, np.abs(rows.coefficient), len(rows), 0.0)
        low, high = (room / row_size for room in _room(model, matrix, point))
        violation = max(low.max(initial=0.0), -high.min(initial=0.0))
        if not (local.is_finite and 0 < violation < np.inf):
            return None
        step = violation * size
        may_rise = _far_as_infinite(np.maximum(matrix.upper - point, 0.0) / step)
        may_fall = _far_as_infinite(np.maximum(point - matrix.lower, 0.0) / step)
        least = -_far_as_infinite(-low / violation)
        most = _far_as_infinite(high / violation)
    binds = np.isfinite(least) | np.isfinite(most)
    rows = (rows / row_size).take(binds)
    count = len(point)
    either_way = (rows - Forms(rows.constant, rows.row, rows.column + count, rows.coefficient)).merged()
    bounds = np.zeros(2 * count), np.append(may_rise, may_fall)
    cost = np.tile(1.0 * ~model.is_term, 2)
    problem = Matrix(either_way, least[binds], most[binds], *bounds, np.zeros(2 * count, bool), cost, 0.0, False)
    if (parts := solve_normalized(problem, seconds)) is None:
        return None
    moved: Floats = np.clip(point + step * (parts[:count] - parts[count:]), model.lower, model.upper)
    return moved


def _sizes(model: Model, point: Floats) -> Floats:
    """Of the variables; and of the terms, by how they follow those."""
    assert model.units
    size = np.maximum(np.abs(point), model.units.fine)
    low, high = enclose(model, point, CLEAN * size * ~model.is_term * ~model.integer)
    of_terms = np.maximum(np.abs(point), np.nan_to_num(high - low) / CLEAN)
    return np.where(model.is_term & (of_terms > 0), of_terms, size)


def _room(model: Model, matrix: Matrix, point: Floats) -> tuple[Floats, Floats]:
    """How far each row must and may move. Half the rounding is left to it, or equations that agree might not."""
    rows = matrix.rows
    terms = rows.coefficient * point[rows.column]
    rounding = rows.sum_terms(np.abs(rows.coefficient) * blur(model, point, 0.0)[rows.column])
    rounding = rounding / 2 + LAST_BITS * rows.size(terms)
    value = rows.sum_terms(terms)
    return matrix.row_lower - value - rounding, matrix.row_upper - value + rounding


def _far_as_infinite(distance: Floats) -> Floats:
    return np.where(distance > _REACH, np.inf, distance)
