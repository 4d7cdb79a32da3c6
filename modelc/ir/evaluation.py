"""The values of a model's terms at a point, and how far they move when its variables do."""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.model import Model
from modelc.support.arrays import Floats, Range
from modelc.support.tolerances import CONDITION, ROUNDING


def leeway(model: Model, point: Floats) -> Floats:
    """What a tolerance is a share of, for each variable: its value, or the width of its bounds if that is less.

    An integer is exact, and so is a value at its bound. Neither can lend a big-M's tolerance to the rest of a row.
    """
    is_exact = model.integer | (point == model.lower) | (point == model.upper) | model.is_term
    return np.where(is_exact, 0.0, np.minimum(np.abs(point), np.abs(model.upper - model.lower)))


def complete(model: Model, point: Floats) -> Floats:
    """The point with every term at its true value."""
    point = point.copy()
    if not model.definitions:
        return point
    with np.errstate(all="ignore"):
        error = CONDITION * leeway(model, point)
        low, high = point - error, point + error
        for block in model.definitions:
            ranges = _ranges(block, low, high)
            value = point[block.column] = block.value([a.value(point) for a in block.arguments], ranges[0][1])
            ends = (value, value) if block.operator.is_step else _around(value, block.range(ranges))
            low[block.column], high[block.column] = ends
    return point


def enclose(model: Model, point: Floats, error: Floats, conditions_may_flip: bool = False) -> Range:
    """The range of every column while each variable stays within its `error` of a complete point."""
    with np.errstate(all="ignore"):
        low, high = point - error, point + error
        for block in model.definitions:
            if conditions_may_flip or not block.operator.is_step:
                ends = block.range(_ranges(block, low, high))
                low[block.column], high[block.column] = _around(point[block.column], ends)
    return low, high


def _ranges(block: Definitions, low: Floats, high: Floats) -> list[Range]:
    """With the rounding of each sum: `log(0.1 x + 0.9)` is not quite 0."""

    def widened(end: Floats, sign: float) -> Floats:
        return np.where(end == np.round(end), end, end + sign * ROUNDING * np.abs(end))

    ranges = (argument.range(low, high) for argument in block.arguments)
    return [(widened(least, -1.0), widened(most, 1.0)) for least, most in ranges]


def _around(value: Floats, ends: Range) -> Range:
    """A range that leaves the term's domain tells nothing."""
    low, high = (np.where(np.isfinite(end), end, value) for end in ends)
    return np.minimum(low, value), np.maximum(high, value)
