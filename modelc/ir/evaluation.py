"""The values of a model's terms at a point, and how far they move when its variables do."""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.intervals import sweep
from modelc.ir.log_products import VanishingProducts
from modelc.ir.model import Model
from modelc.ir.switches import switched_terms
from modelc.support.arrays import Bools, Floats, Range
from modelc.support.tolerances import CONDITION, LAST_BITS, MOST_UNITS, ROUNDING


def blur(model: Model, point: Floats, tolerance: float) -> Floats:
    """How far each variable may be taken to be off: by its rounding, and by a share of its size.

    Its size is its value, but no more than the width of its bounds or a multiple of its unit, so an offset adds
    nothing. An integer is exact, and so is a value at its bound. Neither can lend a big-M's tolerance to a row.
    """
    is_real = ~model.integer & ~model.is_term
    size = np.abs(point)
    of_origin = np.zeros(len(point))
    if model.origin is not None:
        written = np.abs(point[: len(model.origin)] + model.origin)
        size[: len(written)] = np.minimum(size[: len(written)], written)
        of_origin[: len(written)] = LAST_BITS * written * (model.origin != 0)
    error = ROUNDING * size
    if tolerance:
        size = np.minimum(size, np.abs(model.upper - model.lower))
        if model.units and is_real.any():
            unit = model.units.typical
            size[: len(unit)] = np.minimum(size[: len(unit)], MOST_UNITS * unit)
        error += tolerance * size
    is_at_bound = (point == model.lower) | (point == model.upper)
    return np.where(is_real, np.where(is_at_bound, 0.0, error) + of_origin, 0.0)


def complete(model: Model, point: Floats, tolerance: float = CONDITION) -> Floats:
    """The point with every term at its true value, or at NaN where it has none.

    A condition is true, and a root has a value, if a move of the variables by the tolerance would make it so.
    Within rounding of its pole a term has no value, since even the sign is open there.
    The point may end before the columns that passes have added.
    """
    point = np.append(point, np.zeros(len(model.lower) - len(point)))
    if not model.definitions:
        return point
    with np.errstate(all="ignore"):
        error = blur(model, point, tolerance)
        low = point - error
        high = point + error
        for number, batch in enumerate(model.definitions):
            ranges = _ranges(batch, low, high)
            arguments = [argument.value(point) for argument in batch.arguments]
            value = batch.value(arguments, ranges[0][1])
            if batch.operator.has_pole() and (np.isfinite(value) & ~batch.operator.is_defined(ranges)).any():
                rounded = _ranges(batch, *enclose(model, point, blur(model, point, 0.0)))
                value = np.where(batch.operator.is_defined(rounded), value, np.nan)
            if not np.isfinite(value).all() or np.isnan(arguments).any():
                is_undefined = ~np.isfinite(value) | batch.by_term(np.isnan(np.sum(arguments, axis=0)))
                value = np.where(is_undefined, np.where(_vanishes(model, number, point), 0.0, np.nan), value)
            point[batch.column] = value
            ends = (value, value) if batch.operator.is_step else _around(value, batch.range(ranges))
            low[batch.column], high[batch.column] = ends
    return point


def nears_a_pole(model: Model, point: Floats, tolerance: float) -> bool:
    """Whether a move of the variables by the tolerance could take a term that has a value to its pole."""
    with np.errstate(all="ignore"):
        box = enclose(model, point, blur(model, point, tolerance))
        return any(
            ((np.abs(point[batch.column]) > 0) & ~batch.operator.is_defined(batch.ranges(*box))).any()
            for batch in model.definitions
            if batch.operator.has_pole()
        )


def _vanishes(model: Model, number: int, point: Floats) -> Bools:
    """The terms of one batch that are 0 whatever the rest of them is: by a binary factor, or as a limit."""
    is_zero = switched_terms(model, model.definitions[: number + 1], off_at=point)
    is_zero[model.notes[VanishingProducts].at(point)] = True
    return is_zero[model.definitions[number].column]


def enclose(model: Model, point: Floats, error: Floats, conditions_may_flip: bool = False) -> Range:
    """The range of every column while each variable stays within its `error` of a complete point."""
    moving = (batch for batch in model.definitions if conditions_may_flip or not batch.operator.is_step)
    with np.errstate(all="ignore"):
        low = point - error
        high = point + error
        sweep(moving, low, high, _ranges, lambda batch, allowed: _around(point[batch.column], allowed))
    return low, high


def _ranges(batch: Definitions, low: Floats, high: Floats) -> list[Range]:
    """With the rounding of each sum: `log(0.1 x + 0.9)` is not quite 0."""

    def widened(end: Floats, sign: float) -> Floats:
        return np.where(end == np.round(end), end, end + sign * ROUNDING * np.abs(end))

    ranges = (argument.range(low, high) for argument in batch.arguments)
    return [(widened(least, -1.0), widened(most, 1.0)) for least, most in ranges]


def _around(value: Floats, ends: Range) -> Range:
    """A range that leaves the term's domain tells nothing."""
    low, high = (np.where(np.isfinite(end), end, value) for end in ends)
    return np.minimum(low, value), np.maximum(high, value)
