"""`min`, `max` and `abs`: the least or the greatest of some affine forms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.operators.operator import Operator, sign
from modelc.support.arrays import Floats, Ints, Range, group_reduce


@dataclass(frozen=True)
class Extremum(Operator):
    sense: float  # 1 for the greatest, -1 for the least

    keeps_whole = True

    def candidates(self, argument: Forms, owner: Ints) -> tuple[Extremum, Forms, Ints]:
        """As `min` or `max`: the operator, the forms that it chooses from, and the term of each."""
        return self, argument, owner

    def _pick(self, values: Floats, owner: Ints) -> Floats:
        return group_reduce(np.maximum if self.sense > 0 else np.minimum, owner, values)

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return self._pick(arguments[0], owner)

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        return self._pick(ranges[0][0], owner), self._pick(ranges[0][1], owner)

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        free = np.full(len(value[0]), np.inf)
        return [(-free, value[1]) if self.sense > 0 else (value[0], free)]

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [np.ones(len(ranges[0][0]))]

    def curvature(self, ranges: Sequence[Range]) -> Floats:
        return np.full(len(ranges[0][0]), self.sense)

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [(arguments[0] == value).astype(np.float64)]


class AbsoluteValue(Extremum):
    """The greatest of `a` and `-a`."""

    def candidates(self, argument: Forms, owner: Ints) -> tuple[Extremum, Forms, Ints]:
        interleaved = np.arange(2 * len(argument)).reshape(2, -1).T.ravel()
        return MAX, Forms.stack([argument, -argument]).take(interleaved), owner.repeat(2)

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return np.abs(arguments[0])

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        low, high = ranges[0]
        return np.maximum(0.0, np.maximum(low, -high)), np.maximum(-low, high)

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        return [(-value[1], value[1])]

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [sign(ranges[0])]

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [np.sign(arguments[0])]


MIN = Extremum("min", -1.0)
MAX = Extremum("max", 1.0)
ABS = AbsoluteValue("abs", 1.0)
