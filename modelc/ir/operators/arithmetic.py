"""The product and the ratio of two affine forms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from modelc.ir.operators.operator import Argument, Operator, Spelling, sign
from modelc.support.arrays import NO_INTS, Bools, Floats, Ints, Range


def _hull(corners: list[Floats]) -> Range:
    values = np.array(corners)
    values[np.isnan(values)] = 0.0  # 0 times an unbounded factor
    return values.min(axis=0), values.max(axis=0)


def _excludes_zero(values: Range) -> Bools:
    return (values[0] > 0) | (values[1] < 0)


def _keeps_its_sign(denominator: Range) -> Bools:
    """It may come down to 0, where the ratio has no value."""
    return np.asarray(_excludes_zero(denominator) | ((denominator[0] == 0) & (denominator[1] > 0)))


class Product(Operator):
    is_symmetric = True
    keeps_whole = True

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return arguments[0] * arguments[1]

    def range(self, ranges: Sequence[Range], owner: Ints = NO_INTS) -> Range:
        return _hull([a * b for a in ranges[0] for b in ranges[1]])

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        quotients = [(RATIO.range([value, other]), _excludes_zero(other)) for other in ranges[::-1]]
        return [(np.where(known, low, -np.inf), np.where(known, high, np.inf)) for (low, high), known in quotients]

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [sign(ranges[1]), sign(ranges[0])]

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [arguments[1], arguments[0]]

    def factors(self, arguments: Sequence[Argument]) -> Sequence[Argument]:
        return arguments

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"{arguments[0].factor}{gap}* {arguments[1].factor}"

    def is_nonlinear_in(self, moves: Sequence[Bools]) -> Bools:
        return moves[0] & moves[1]


class Ratio(Operator):
    is_curved = True  # it has no inverse range: `fraction` takes its big-Ms from the arguments' own ranges

    def has_pole(self) -> bool:
        return True

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return arguments[0] / arguments[1]

    def is_defined(self, ranges: Sequence[Range]) -> Bools:
        return _excludes_zero(ranges[1])

    def range(self, ranges: Sequence[Range], owner: Ints = NO_INTS) -> Range:
        (low, high), (least, most) = ranges
        if low.min(initial=0) >= 0 and least.min(initial=1) > 0 and high.max(initial=0) < np.inf:
            return low / most, high / least
        low, high = _hull([a / (b + 0.0) for a in ranges[0] for b in ranges[1]])
        is_defined = _keeps_its_sign(ranges[1])
        return np.where(is_defined, low, -np.inf), np.where(is_defined, high, np.inf)

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [sign(ranges[1]), -sign(ranges[0]) * _keeps_its_sign(ranges[1])]

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [1 / arguments[1], -value / arguments[1]]

    def factors(self, arguments: Sequence[Argument]) -> Sequence[Argument]:
        return arguments[:1]

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"{arguments[0].factor}{gap}/ {arguments[1].factor}"

    def is_nonlinear_in(self, moves: Sequence[Bools]) -> Bools:
        return moves[1]


PRODUCT = Product("product")
RATIO = Ratio("ratio")
