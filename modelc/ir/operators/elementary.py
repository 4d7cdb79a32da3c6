"""The built-in curves: logarithms, the exponential and powers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from modelc.ir.operators.curve import Curve, Piece
from modelc.ir.operators.operator import Spelling
from modelc.support.arrays import Bools, Floats, Range


@dataclass(frozen=True)
class Logarithm(Curve):
    base: float
    needs = "above 0"

    def at(self, x: Floats) -> Floats:
        return {2.0: np.log2, 10.0: np.log10}.get(self.base, np.log)(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / (x * math.log(self.base))

    def covers(self, low: Floats, high: Floats) -> Bools:
        return low > 0

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.power(self.base, y)

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return self.slope(slope)


class Exponential(Curve):
    largest = 1e15  # no unit shrinks its range, and solvers refuse larger coefficients

    def at(self, x: Floats) -> Floats:
        return np.exp(x)

    def slope(self, x: Floats) -> Floats:
        return np.exp(x)

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.log(np.maximum(y, 0.0))

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return self.inverse(slope, piece)


@dataclass(frozen=True)
class Power(Curve):
    exponent: float

    @property
    def _parity(self) -> int:
        """1 if f(-x) = f(x), -1 if f(-x) = -f(x), and 0 if there is no f(-x)."""
        return {0.0: 1, 1.0: -1}.get(self.exponent % 2, 0)

    @property
    def knots(self) -> Sequence[float]:
        return (0.0,) if self._parity else ()

    @property
    def keeps_whole(self) -> bool:
        return self.exponent > 0 and bool(self._parity)

    @property
    def needs(self) -> str:
        return "at least 0" if self.exponent > 0 else "away from 0" if self._parity else "above 0"

    def at(self, x: Floats) -> Floats:
        return np.power(x, self.exponent)

    def slope(self, x: Floats) -> Floats:
        slope: Floats = self.exponent * np.power(x, self.exponent - 1)
        return slope

    def covers(self, low: Floats, high: Floats) -> Bools:
        if self.exponent > 0:
            return (low >= 0) | bool(self._parity)
        return (low > 0) | ((high < 0) & bool(self._parity))

    def unit(self, of_argument: Callable[[], Floats], known: Range) -> Floats:
        """A negative power never reaches 0, so its error can be relative everywhere."""
        unit = self.at(of_argument())
        return unit if self.exponent > 0 else np.minimum(unit, np.abs(self.range([known])).min(axis=0))

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        side, sign = (-1.0, self._parity) if piece.high <= 0 else (1.0, 1)
        x: Floats = side * np.power(np.maximum(sign * y, 0.0) + 0.0, 1 / self.exponent)
        return x

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        side, sign = (-1.0, -self._parity) if piece.high <= 0 else (1.0, 1)
        x: Floats = side * np.power(np.maximum(sign * slope / self.exponent, 0.0) + 0.0, 1 / (self.exponent - 1))
        return x

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return super().printed(arguments, gap) if self == SQRT else f"{arguments[0].factor} ^ {self.exponent:.12g}"


class Parabola(Power):
    """One of the two squares of a product, on [-1, 1]. Its error is absolute, because the squares nearly cancel."""


def power(exponent: float) -> Power:
    return Power({0.5: "sqrt", 2.0: "square", -1.0: "inverse"}.get(exponent, "power"), exponent)


LOG, LOG2, LOG10 = Logarithm("log", math.e), Logarithm("log2", 2.0), Logarithm("log10", 10.0)
EXP, SQRT, SQUARE, PARABOLA = Exponential("exp"), power(0.5), power(2.0), Parabola("square", 2.0)
