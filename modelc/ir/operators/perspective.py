"""The perspective `t f(w / t)` of a curve, for `t >= 0`. It is convex if the curve is, and concave if the curve is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelc.ir.operators.arithmetic import PRODUCT
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import Hypot, Logarithm
from modelc.ir.operators.operator import Operator, Spelling
from modelc.support.arrays import NO_INTS, Bools, Floats, Ints, Range
from modelc.support.tolerances import DRIFT


@dataclass(frozen=True)
class Perspective(Operator):
    """Its arguments are w and t. The curve must have one curvature on all its domain."""

    curve: Curve
    is_curved = True

    @property
    def bend(self) -> float:
        """1 if it is convex, -1 if concave."""
        return float(self.curve.curvature([(np.ones(1), np.full(1, 2.0))])[0])

    @property
    def has_limit(self) -> bool:
        """At t = 0, for any w: the curve's slope levels off."""
        return isinstance(self.curve, Logarithm | Hypot)

    def _at(self, w: Floats, t: Floats) -> Floats:
        """At `t = 0`, the limit."""
        steepest = self.curve.slope(np.where(w < 0, -np.inf, np.inf))
        limit = np.where(w == 0, 0.0, np.where(self.curve.reaches(np.minimum(w, 0), 1 + 0 * w), w * steepest, np.nan))
        return np.where(t > 0, t * self.curve.at(w / t), np.where(t == 0, limit, np.nan))

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return self._at(arguments[0], arguments[1])

    def is_defined(self, ranges: Sequence[Range]) -> Bools:
        return np.asarray(self.curve.covers(*ranges[0]) & ((ranges[1][0] > 0) | (self.has_limit & (ranges[1][0] == 0))))

    def range(self, ranges: Sequence[Range], owner: Ints = NO_INTS) -> Range:
        """A tangent plane limits it on one side, and the corners on the other."""
        bend = self.bend
        w = ranges[0]
        t = (np.maximum(ranges[1][0], 0.0), ranges[1][1])
        if self.curve.is_partial:
            w = np.maximum(w[0], 0.0), w[1]
        corners = np.max([bend * self._at(a, b) for a in w for b in t], axis=0)
        near = np.full(corners.shape, -np.inf)
        if isinstance(self.curve, Hypot):
            near = np.hypot(np.clip(0.0, *w), t[0])
        for at in (w[0] / t[1], w[1] / t[1], w[1] / t[0], np.clip(0.0, *w) / t[1]):
            slopes = self.derivative([at, np.ones(at.shape)], at)
            ends = [PRODUCT.range([(bend * slope,) * 2, known])[0] for slope, known in zip(slopes, (w, t))]
            plane = ends[0] + ends[1] - DRIFT * (np.abs(ends[0]) + np.abs(ends[1]))
            near = np.fmax(near, np.where(np.isfinite(slopes).all(axis=0), plane, np.nan))
        far = np.where(np.isnan(corners), np.inf, corners + DRIFT * np.abs(corners))
        return (near, far) if bend > 0 else (-far, -near)

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        low, high = ranges[0]
        side = np.where((low >= 0) | self.curve.is_partial, 0.0, -np.inf), np.where(high <= 0, 0.0, np.inf)
        # A convex curve through the origin has all its tangents pass below it.
        through_origin = self.curve.at(np.zeros(1))[0] == 0
        in_t = 1.0 if isinstance(self.curve, Hypot) else -self.bend * through_origin
        return [self.curve.monotonicity([side])[0], np.full(len(low), in_t)]

    def curvature(self, ranges: Sequence[Range]) -> Floats:
        return np.full(len(ranges[0][0]), self.bend)

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        ratio = arguments[0] / arguments[1]
        slope = self.curve.slope(ratio)
        return [
            slope,
            1 / self.curve.at(ratio) if isinstance(self.curve, Hypot) else self.curve.at(ratio) - ratio * slope,
        ]

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        if isinstance(self.curve, Hypot):
            return f"hypot({arguments[1].alone},{gap}{arguments[0].alone})"
        ratio = f"{arguments[0].factor}{gap}/ {arguments[1].factor}"
        return f"{arguments[1].factor}{gap}* {self.curve.printed([Spelling(ratio, f'({ratio})')], gap)}"


def perspective(curve: Curve) -> Perspective:
    return Perspective("perspective", curve)
