"""The functions of one argument that `piecewise` approximates.

The methods other than `value`, `slope` and `range` describe the branch of positive arguments (for `exp`, all of them),
on which each curve is monotone and either convex or concave.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from modelc.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Curve:
    name: str

    @property
    def concave(self) -> bool:
        raise NotImplementedError

    @property
    def rising(self) -> bool:
        return True

    @property
    def mirror(self) -> int:
        """1 if f(-x) = f(x), -1 if f(-x) = -f(x), otherwise 0."""
        return 0

    @property
    def needs(self) -> str:
        """The domain, in words."""
        return "finite"

    def value(self, x: Floats) -> Floats:
        raise NotImplementedError

    def slope(self, x: Floats) -> Floats:
        raise NotImplementedError

    def inverse(self, y: Floats) -> Floats:
        """Where the curve takes the value y; the nearer end of the branch if it never does."""
        raise NotImplementedError

    def with_slope(self, slope: Floats) -> Floats:
        raise NotImplementedError

    def covers(self, low: Floats, high: Floats) -> Bools:
        return np.ones(low.shape, bool)

    def range(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        ends = self.value(low), self.value(high)
        least, most = np.minimum(*ends), np.maximum(*ends)
        if self.mirror == 1:
            least = np.where((low < 0) & (high > 0), 0.0, least)
        covered = self.covers(low, high)
        return np.where(covered, least, -np.inf), np.where(covered, most, np.inf)

    def direction(self, low: Floats, high: Floats) -> Floats:
        """1 where the curve rises over the whole range, -1 where it falls, 0 where it does both."""
        sign = 1.0 if self.rising else -1.0
        if self.mirror != 1:
            has_pole = (low < 0) & (high > 0) & (self.mirror == -1 and not self.rising)
            return np.where(has_pole, 0.0, sign)
        return np.where(low >= 0, sign, np.where(high <= 0, -sign, 0.0))


@dataclass(frozen=True)
class Logarithm(Curve):
    base: float
    concave = True
    needs = "above 0"

    def value(self, x: Floats) -> Floats:
        return {2.0: np.log2, 10.0: np.log10}.get(self.base, np.log)(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / (x * math.log(self.base))

    def inverse(self, y: Floats) -> Floats:
        return np.power(self.base, y)

    def with_slope(self, slope: Floats) -> Floats:
        return self.slope(slope)

    def covers(self, low: Floats, high: Floats) -> Bools:
        return low > 0


@dataclass(frozen=True)
class Exponential(Curve):
    concave = False

    def value(self, x: Floats) -> Floats:
        return np.exp(x)

    def slope(self, x: Floats) -> Floats:
        return np.exp(x)

    def inverse(self, y: Floats) -> Floats:
        return np.log(np.maximum(y, 0.0))

    def with_slope(self, slope: Floats) -> Floats:
        return self.inverse(slope)


@dataclass(frozen=True)
class Power(Curve):
    exponent: float

    @property
    def concave(self) -> bool:
        return 0 < self.exponent < 1

    @property
    def rising(self) -> bool:
        return self.exponent > 0

    @property
    def mirror(self) -> int:
        return {0.0: 1, 1.0: -1}.get(self.exponent % 2, 0)

    @property
    def needs(self) -> str:
        return "at least 0" if self.rising else "away from 0" if self.mirror else "above 0"

    def value(self, x: Floats) -> Floats:
        return np.power(x, self.exponent)

    def slope(self, x: Floats) -> Floats:
        slope: Floats = self.exponent * np.power(x, self.exponent - 1)
        return slope

    def inverse(self, y: Floats) -> Floats:
        return np.power(np.maximum(y, 0.0), 1 / self.exponent)

    def with_slope(self, slope: Floats) -> Floats:
        x: Floats = np.power(np.maximum(slope / self.exponent, 0.0), 1 / (self.exponent - 1))
        return x

    def covers(self, low: Floats, high: Floats) -> Bools:
        if self.rising:
            return (low >= 0) | bool(self.mirror)
        return (low > 0) | ((high < 0) & bool(self.mirror))


@dataclass(frozen=True)
class Parabola(Power):
    """One of the two squares of a product, on [-1, 1]. Its error is absolute, because the squares nearly cancel."""


def power(exponent: float) -> Power:
    return Power({0.5: "sqrt", 2.0: "square", -1.0: "inverse"}.get(exponent, "power"), exponent)


EXP = Exponential("exp")
SQUARE = power(2.0)
PARABOLA = Parabola("square", 2.0)
CURVES: dict[str, Curve] = {
    "log": Logarithm("log", math.e),
    "log2": Logarithm("log2", 2.0),
    "log10": Logarithm("log10", 10.0),
    "exp": EXP,
    "sqrt": power(0.5),
}
