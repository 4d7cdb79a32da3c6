"""The circular and the hyperbolic functions."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from modelc.ir.operators.curve import Curve, Piece
from modelc.ir.operators.elementary import Exponential
from modelc.support.arrays import Bools, Floats

_QUARTER = math.pi / 2
_LARGEST_ANGLE = 1e4  # a polyline over more turns has too many breakpoints


class Sine(Curve):
    period, is_smooth, largest = 2 * math.pi, True, _LARGEST_ANGLE
    knots = (0.0, _QUARTER, 2 * _QUARTER, 3 * _QUARTER)

    def at(self, x: Floats) -> Floats:
        return np.sin(x)

    def slope(self, x: Floats) -> Floats:
        return np.cos(x)


class Cosine(Sine):
    def at(self, x: Floats) -> Floats:
        return np.cos(x)

    def slope(self, x: Floats) -> Floats:
        return -np.sin(x)


class Tangent(Curve):
    period, is_smooth, largest = math.pi, True, 1e8
    knots = (-_QUARTER, 0.0)
    needs = "between two of its poles, such as -pi/2 and pi/2"

    @cached_property
    def is_partial(self) -> bool:
        """No float is a pole."""
        return False

    def at(self, x: Floats) -> Floats:
        return np.tan(x)

    def slope(self, x: Floats) -> Floats:
        return 1 + np.square(np.tan(x))

    def covers(self, low: Floats, high: Floats) -> Bools:
        with np.errstate(invalid="ignore"):
            return np.asarray((high - low < math.pi) & (np.cos(low) * np.cos(high) > 0))


class _WithKnotAtZero(Curve):
    is_smooth = True
    knots = (0.0,)


class Arctangent(_WithKnotAtZero):
    def at(self, x: Floats) -> Floats:
        return np.arctan(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / (1 + x * x)


class HyperbolicSine(_WithKnotAtZero):
    largest = Exponential.largest

    def at(self, x: Floats) -> Floats:
        return np.sinh(x)

    def slope(self, x: Floats) -> Floats:
        return np.cosh(x)

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.clip(np.arcsinh(y), piece.low, piece.high)


class HyperbolicCosine(_WithKnotAtZero):
    largest = Exponential.largest

    def at(self, x: Floats) -> Floats:
        return np.cosh(x)

    def slope(self, x: Floats) -> Floats:
        return np.sinh(x)


class HyperbolicTangent(_WithKnotAtZero):
    def at(self, x: Floats) -> Floats:
        return np.tanh(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / np.square(np.cosh(x))


class InverseHyperbolicSine(_WithKnotAtZero):
    def at(self, x: Floats) -> Floats:
        return np.arcsinh(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / np.hypot(1.0, x)


SIN, COS, TAN, ATAN = Sine("sin"), Cosine("cos"), Tangent("tan"), Arctangent("atan")
SINH, COSH, TANH = HyperbolicSine("sinh"), HyperbolicCosine("cosh"), HyperbolicTangent("tanh")
ASINH = InverseHyperbolicSine("asinh")
