"""The circular and the hyperbolic functions."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from modelc.ir.operators.curve import Curve, Piece
from modelc.ir.operators.elementary import Exponential
from modelc.support.arrays import Bools, Floats
from modelc.support.rounding import cancelled

_QUARTER = math.pi / 2
_LARGEST_ANGLE = 1e4  # a polyline over more turns has too many breakpoints


def _wave(value: Floats, angle: Floats) -> Floats:
    """0 at the float nearest to a zero: sin(pi) would else become a coefficient of 1e-16, which misleads solvers."""
    return cancelled(value, np.minimum(np.abs(angle), _LARGEST_ANGLE))


class _Odd(Curve):
    """Each piece is `sign * g(x - centre)`, on one side of its centre, for a rising g with g(-u) = -g(u)."""

    is_smooth = True

    @property
    def knots(self) -> tuple[float, ...]:
        return (0.0,)

    def _centre(self, piece: Piece) -> float:
        return 0.0

    @abstractmethod
    def _at_value(self, y: Floats) -> Floats:
        """Where g is y, or comes nearest to it."""

    @abstractmethod
    def _at_slope(self, slope: Floats) -> Floats:
        """The same for its slope, which is not negative, right of the centre."""

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.asarray(np.clip(self._centre(piece) + self._at_value(y if piece.rising else -y), *piece[:2]))

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        centre = self._centre(piece)
        away = self._at_slope(np.maximum(slope if piece.rising else -slope, 0.0) + 0.0)
        return np.asarray(np.clip(centre + (away if piece.high - centre > centre - piece.low else -away), *piece[:2]))


class Sine(_Odd):
    period = 2 * math.pi
    largest = _LARGEST_ANGLE
    knots = (0.0, _QUARTER, 2 * _QUARTER, 3 * _QUARTER)

    def at(self, x: Floats) -> Floats:
        return _wave(np.sin(x), x)

    def slope(self, x: Floats) -> Floats:
        return _wave(np.cos(x), x)

    def _centre(self, piece: Piece) -> float:
        return min(piece.low, piece.high, key=lambda end: abs(float(self.at(np.array(end)))))

    def _at_value(self, y: Floats) -> Floats:
        return np.arcsin(np.clip(y, -1.0, 1.0))

    def _at_slope(self, slope: Floats) -> Floats:
        return np.arccos(np.minimum(slope, 1.0))


class Cosine(Sine):
    def at(self, x: Floats) -> Floats:
        return _wave(np.cos(x), x)

    def slope(self, x: Floats) -> Floats:
        return _wave(-np.sin(x), x)


class Tangent(_Odd):
    period = math.pi
    largest = 1e8
    knots = (-_QUARTER, 0.0)
    needs = "between two of its poles, such as -pi/2 and pi/2"

    @cached_property
    def is_partial(self) -> bool:
        """No float is a pole."""
        return False

    def at(self, x: Floats) -> Floats:
        return _wave(np.tan(x), x)

    def slope(self, x: Floats) -> Floats:
        return 1 + np.square(np.tan(x))

    def covers(self, low: Floats, high: Floats) -> Bools:
        with np.errstate(invalid="ignore"):
            return np.asarray((high - low < math.pi) & (np.cos(low) * np.cos(high) > 0))

    def _centre(self, piece: Piece) -> float:
        return math.pi * round((piece.low + piece.high) / (2 * math.pi))

    def _at_value(self, y: Floats) -> Floats:
        return np.arctan(y)

    def _at_slope(self, slope: Floats) -> Floats:
        return np.arctan(np.sqrt(np.maximum(slope - 1, 0.0)))


class Arctangent(_Odd):
    def at(self, x: Floats) -> Floats:
        return np.arctan(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / (1 + x * x)

    def _at_value(self, y: Floats) -> Floats:
        return np.where(np.abs(y) >= _QUARTER, np.copysign(np.inf, y), np.tan(y))

    def _at_slope(self, slope: Floats) -> Floats:
        return np.sqrt(np.maximum(1 / slope - 1, 0.0))


class HyperbolicSine(_Odd):
    largest = Exponential.largest
    is_exponential = True

    def at(self, x: Floats) -> Floats:
        return np.sinh(x)

    def slope(self, x: Floats) -> Floats:
        return np.cosh(x)

    def _at_value(self, y: Floats) -> Floats:
        return np.arcsinh(y)

    def _at_slope(self, slope: Floats) -> Floats:
        return np.arccosh(np.maximum(slope, 1.0))


class HyperbolicTangent(_Odd):
    def at(self, x: Floats) -> Floats:
        return np.tanh(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / np.square(np.cosh(x))

    def _at_value(self, y: Floats) -> Floats:
        return np.arctanh(np.clip(y, -1.0, 1.0))

    def _at_slope(self, slope: Floats) -> Floats:
        return np.arccosh(np.maximum(1 / np.sqrt(slope), 1.0))


class InverseHyperbolicSine(_Odd):
    def at(self, x: Floats) -> Floats:
        return np.arcsinh(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / np.hypot(1.0, x)

    def _at_value(self, y: Floats) -> Floats:
        return np.sinh(y)

    def _at_slope(self, slope: Floats) -> Floats:
        return np.sqrt(np.maximum(1 / np.square(slope) - 1, 0.0))


class HyperbolicCosine(Curve):
    largest = Exponential.largest
    is_exponential = True
    is_smooth = True
    knots = (0.0,)

    def at(self, x: Floats) -> Floats:
        return np.cosh(x)

    def slope(self, x: Floats) -> Floats:
        return np.sinh(x)

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.arccosh(np.maximum(y, 1.0)) * (1.0 if piece.rising else -1.0)

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return np.clip(np.arcsinh(slope), piece.low, piece.high)


SIN = Sine("sin")
COS = Cosine("cos")
TAN = Tangent("tan")
ATAN = Arctangent("atan")
SINH = HyperbolicSine("sinh")
COSH = HyperbolicCosine("cosh")
TANH = HyperbolicTangent("tanh")
ASINH = InverseHyperbolicSine("asinh")
