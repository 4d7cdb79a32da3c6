"""The built-in curves: logarithms, the exponential, powers, and those that rewrites make of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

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

    def has_pole(self) -> bool:
        return True

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.power(self.base, y)

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return self.slope(slope)


class Exponential(Curve):
    largest = 1e15  # no unit shrinks its range, and solvers refuse larger coefficients
    is_exponential = True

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
    is_smooth = True

    @property
    def parity(self) -> int:
        """1 if f(-x) = f(x), -1 if f(-x) = -f(x), and 0 if there is no f(-x)."""
        return {0.0: 1, 1.0: -1}.get(self.exponent % 2, 0)

    @property
    def knots(self) -> Sequence[float]:
        return (0.0,) if self.parity else ()

    @property
    def keeps_whole(self) -> bool:
        return self.exponent > 0 and bool(self.parity)

    @property
    def needs(self) -> str:
        return "at least 0" if self.exponent > 0 else "away from 0" if self.parity else "above 0"

    def at(self, x: Floats) -> Floats:
        return np.power(x, self.exponent)

    def slope(self, x: Floats) -> Floats:
        slope: Floats = self.exponent * np.power(x, self.exponent - 1)
        return slope

    def covers(self, low: Floats, high: Floats) -> Bools:
        if self.exponent > 0:
            return (low >= 0) | bool(self.parity)
        return (low > 0) | ((high < 0) & bool(self.parity))

    def has_pole(self) -> bool:
        return self.exponent < 0

    def unit(self, of_argument: Callable[[], Floats], known: Range) -> Floats:
        """A negative power never reaches 0, so its error can be relative everywhere."""
        unit = self.at(of_argument())
        return unit if self.exponent > 0 else np.minimum(unit, np.abs(self.range([known])).min(axis=0))

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        side, sign = (-1.0, self.parity) if piece.high <= 0 else (1.0, 1)
        x: Floats = side * np.power(np.maximum(sign * y, 0.0) + 0.0, 1 / self.exponent)
        return x

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        side, sign = (-1.0, -self.parity) if piece.high <= 0 else (1.0, 1)
        x: Floats = side * np.power(np.maximum(sign * slope / self.exponent, 0.0) + 0.0, 1 / (self.exponent - 1))
        return x

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return super().printed(arguments, gap) if self == SQRT else f"{arguments[0].factor} ^ {self.exponent:.12g}"


class Parabola(Power):
    """One of the two squares of a product, on [-1, 1]. Its error is absolute, because the squares nearly cancel."""


class PartialLogarithm(Logarithm):
    """One of the logarithms into which that of a product or a ratio was split. Its error, too, is absolute."""


class Hyperbola(Power):
    """`1 / x - 1`, as a queue's delay is. The error of `1 / x` alone would be a share of too large a value."""

    def at(self, x: Floats) -> Floats:
        return super().at(x) - 1

    def unit(self, of_argument: Callable[[], Floats], known: Range) -> Floats:
        return np.ones(len(known[0]))

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return super().inverse(y + 1, piece)

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"1 / {arguments[0].factor} - 1"


class Entropy(Curve):
    """`x log x`, which is 0 at 0."""

    is_smooth = True
    knots = (1 / math.e,)
    needs = "at least 0"

    @cached_property
    def _pieces(self) -> list[Piece]:
        return [Piece(0.0, self.knots[0], False, False), Piece(self.knots[0], math.inf, True, False)]

    def at(self, x: Floats) -> Floats:
        return np.where(x == 0, 0.0, x * np.log(x))

    def slope(self, x: Floats) -> Floats:
        return np.log(x) + 1

    def covers(self, low: Floats, high: Floats) -> Bools:
        return low >= 0

    def unit(self, of_argument: Callable[[], Floats], known: Range) -> Floats:
        return of_argument()

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return np.exp(slope - 1)

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"{arguments[0].factor}{gap}* log({arguments[0].alone})"


class Hypot(Curve):
    """`sqrt(1 + x^2)`, whose perspective is the length of a vector."""

    is_smooth = True
    knots = (0.0,)

    def at(self, x: Floats) -> Floats:
        return np.hypot(1.0, x)

    def slope(self, x: Floats) -> Floats:
        return np.sin(np.arctan(x))

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.sqrt(np.maximum(y * y - 1, 0.0)) * (1.0 if piece.rising else -1.0)

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return np.tan(np.arcsin(np.clip(slope, -1.0, 1.0)))

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"sqrt(1 + {arguments[0].factor} ^ 2)"


def power(exponent: float) -> Power:
    return Power({0.5: "sqrt", 2.0: "square", -1.0: "inverse"}.get(exponent, "power"), exponent)


LOG = Logarithm("log", math.e)
LOG2 = Logarithm("log2", 2.0)
LOG10 = Logarithm("log10", 10.0)
EXP = Exponential("exp")
SQRT = power(0.5)
SQUARE = power(2.0)
PARABOLA = Parabola("square", 2.0)
INVERSE = power(-1.0)
HYPERBOLA = Hyperbola("hyperbola", -1.0)
ENTROPY = Entropy("entropy")
PARTIAL_LOG = PartialLogarithm("log", math.e)
HYPOT = Hypot("hypot")
