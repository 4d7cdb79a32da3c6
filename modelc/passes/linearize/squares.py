"""A product of two continuous factors, as a difference of squares for `piecewise`.

With the factors centred and scaled to s, t in [-1, 1], `s t = ((s + t) / 2)^2 - ((s - t) / 2)^2`. The error is at
most eps / 20 of the product of the factors' widths. The McCormick planes, which are exact wherever a factor is at
a bound, close that error there: an outer model has them as rows, and an inner one may choose them instead.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.elementary import PARABOLA
from modelc.ir.operators.extremum import MAX, MIN
from modelc.passes.analysis.activity import require_range
from modelc.passes.linearize.sides import tie
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats, Range
from modelc.support.tolerances import NARROWEST_RANGE

# The corners of the planes on each side: which bound of each factor.
BELOW = (0, 0), (1, 1)
ABOVE = (0, 1), (1, 0)


def plane(batch: Definitions, ranges: list[Range], corner: tuple[int, int]) -> Forms:
    a, b = batch.arguments
    at_a, at_b = (known[end] for known, end in zip(ranges, corner))
    return (a * at_b + b * at_a - at_a * at_b).merged()


def _scaled(factor: Forms, middle: Floats, radius: Floats) -> Forms:
    return (factor - middle) * np.where(radius > 0, 1 / radius, 0.0)


def _radius(high: Floats, middle: Floats) -> Floats:
    """Not so small that the rounding of the middle could push the scaled factor outside [-1, 1]."""
    return np.where(high > middle, np.maximum(high - middle, NARROWEST_RANGE * np.abs(middle)), 0.0)


def as_squares(model: Model, batch: Definitions, ranges: list[Range], settings: Settings) -> None:
    y = batch.column
    a, b = batch.arguments
    for argument, known in zip(batch.arguments, ranges):
        require_range(model, argument, known, y)
    (a_low, a_high), (b_low, b_high) = ranges
    a_middle = (a_low + a_high) / 2
    b_middle = (b_low + b_high) / 2
    a_radius = _radius(a_high, a_middle)
    b_radius = _radius(b_high, b_middle)
    s = _scaled(a, a_middle, a_radius)
    t = _scaled(b, b_middle, b_radius)
    squares = []
    for suffix, half, up, down in (("plus", s + t, batch.up, batch.down), ("minus", s - t, batch.down, batch.up)):
        why = f"the square of half the {'sum' if suffix == 'plus' else 'difference'} of the scaled factors"
        family = Derived("rlt", suffix, why, y)
        squares.append(model.add_terms(family, PARABOLA, half * 0.5, bounds=(0.0, 1.0), up=up, down=down))
    estimate = (Forms.of(squares[0]) - Forms.of(squares[1])) * (a_radius * b_radius)
    estimate = (estimate + a * b_middle + b * a_middle - a_middle * b_middle).merged()

    below, above = ([plane(batch, ranges, corner) for corner in corners] for corners in (BELOW, ABOVE))
    chooses = (batch.up != batch.down) & (not settings.outer)
    family = Derived("rlt", "squares", "the product as a difference of squares", y[~chooses], role=Role.RESTATEMENT)
    tie(model, family, Forms.of(y[~chooses]) - estimate.take(~chooses), batch.up[~chooses], batch.down[~chooses])
    for is_up, side in ((True, batch.up), (False, batch.down)):
        if (chosen := side & chooses).any():
            options = Forms.stack([forms.take(chosen) for forms in (estimate, *(below if is_up else above))])
            owner = np.tile(np.arange(chosen.sum()), 3)
            order = np.argsort(owner, kind="stable")
            operator = MAX if is_up else MIN
            model.define(
                Definitions.new(operator, y[chosen], options.take(order), owner=owner[order], up=is_up, down=not is_up)
            )
