"""Log-sum-exp, softplus and the logistic function: ordinary values, with an `exp` inside that leaves floating point.

Each is computed with no exponent above 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from modelc.ir.operators.curve import Curve, Piece
from modelc.ir.operators.operator import Operator, Spelling
from modelc.support.arrays import Floats, Ints, Range, group_reduce
from modelc.support.tolerances import ROUNDING


def _logistic(x: Floats) -> Floats:
    value: Floats = np.exp(np.minimum(x, 0.0)) / (1 + np.exp(-np.abs(x)))
    return value


def _logit(y: Floats) -> Floats:
    y = np.clip(y, 0.0, 1.0)
    return np.log(y) - np.log1p(-y)


class Softplus(Curve):
    """`log(1 + exp(x))`."""

    is_exponential = True

    def at(self, x: Floats) -> Floats:
        return np.logaddexp(0.0, x)

    def slope(self, x: Floats) -> Floats:
        return _logistic(x)

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        y = np.maximum(y, 0.0)
        return y + np.log(-np.expm1(-y))

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return _logit(slope)

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"log(1 + exp({arguments[0].alone}))"


class Logistic(Curve):
    """`1 / (1 + exp(-x))`."""

    is_exponential = True
    is_smooth = True
    knots = (0.0,)

    def at(self, x: Floats) -> Floats:
        return _logistic(x)

    def slope(self, x: Floats) -> Floats:
        return _logistic(x) * _logistic(-x)

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.clip(_logit(y), piece.low, piece.high)

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        slope = np.clip(slope, 0.0, 0.25)
        below_half = _logit(2 * slope / (1 + np.sqrt(1 - 4 * slope)))
        return -below_half if piece.concave else below_half

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        """A value near 1 has lost the digits that tell where it is taken."""
        low, high = value
        return [(_logit(low * (1 - ROUNDING)), _logit(high * (1 + ROUNDING)))]

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"1 / (1 + exp(-{arguments[0].factor}))"


class Share(Curve):
    """`exp(x)` up to 0, and its tangent from there on. A sum of these is above 1 just where that of `exp` is."""

    is_exponential = True
    is_smooth = True
    knots = (0.0,)

    @cached_property
    def _pieces(self) -> list[Piece]:
        return [Piece(-np.inf, 0.0, rising=True, concave=False), Piece(0.0, np.inf, rising=True, concave=False)]

    def at(self, x: Floats) -> Floats:
        return self.slope(x) + np.maximum(x, 0.0)

    def slope(self, x: Floats) -> Floats:
        return np.exp(np.minimum(x, 0.0))

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        return np.clip(np.where(y > 1, y - 1, np.log(np.maximum(y, 0.0))), piece.low, piece.high)

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return np.clip(np.log(np.maximum(slope, 0.0)), piece.low, piece.high)

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"exp({arguments[0].alone})"


class LogSumExp(Operator):
    """`log(exp(a) + exp(b) + ...)`, of any number of arguments."""

    is_curved = True

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return group_reduce(np.logaddexp, owner, arguments[0])

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        low, high = ranges[0]
        return group_reduce(np.logaddexp, owner, low), group_reduce(np.logaddexp, owner, high)

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        return [(np.full(len(value[0]), -np.inf), value[1])]

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [np.ones(len(ranges[0][0]))]

    def curvature(self, ranges: Sequence[Range]) -> Floats:
        return np.ones(len(ranges[0][0]))

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [np.exp(np.minimum(arguments[0] - value, 0.0))]

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"log({f'{gap}+ '.join(f'exp({argument.alone})' for argument in arguments)})"


SOFTPLUS = Softplus("softplus")
LOGISTIC = Logistic("logistic")
SHARE = Share("share")
LOG_SUM_EXP = LogSumExp("logsumexp")
