"""The terms that jump from one whole number to the next: the truth of a condition, and `floor`."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from modelc.ir.operators.operator import Operator, Spelling
from modelc.support.arrays import Floats, Ints, Range
from modelc.support.tolerances import LAST_BITS, LEAST_MARGIN, ROUNDING, WHOLE_BOUND


class Step(Operator):
    is_step = True
    extent = (-math.inf, math.inf)  # of its values
    widest_margin = math.inf  # by which a reported solution must keep its argument below the next jump

    @abstractmethod
    def tread(self, value: Floats) -> Range:
        """It has this value from the first argument on, up to but not at the second."""

    @abstractmethod
    def meant(self, guess: Floats, value: Floats) -> Floats:
        """The value that a solver means by its column, where the argument gives `value`."""

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [np.ones(len(ranges[0][0]))]

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [np.zeros(len(value))]


class Indicator(Step):
    """1 where an affine form is at least 0, otherwise 0."""

    extent = (0.0, 1.0)

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return (at_most >= 0).astype(np.float64)

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        return (ranges[0][0] >= 0) * 1.0, (ranges[0][1] >= 0) * 1.0

    def tread(self, value: Floats) -> Range:
        return np.where(value > 0.5, 0.0, -np.inf), np.where(value > 0.5, np.inf, 0.0)

    def meant(self, guess: Floats, value: Floats) -> Floats:
        return (guess > 0.5) * 1.0

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"(if {arguments[0].alone} >= 0 then 1 else 0)"


class Floor(Step):
    widest_margin = LEAST_MARGIN

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        """A solver's 4.9999999999 is 5, as in a condition. But no share of a large value makes a whole step."""
        return np.floor(np.minimum(at_most, arguments[0] + WHOLE_BOUND + LAST_BITS * np.abs(arguments[0]))) + 0.0

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        low, high = ranges[0]
        return np.floor(low), np.floor(high + np.where(np.isfinite(high), ROUNDING * np.abs(high), 0.0))

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        return [(np.ceil(value[0] - WHOLE_BOUND), np.floor(value[1] + WHOLE_BOUND) + 1)]

    def tread(self, value: Floats) -> Range:
        return value, value + 1

    def meant(self, guess: Floats, value: Floats) -> Floats:
        return np.where(np.abs(np.round(guess) - value) <= 1, np.round(guess), value)


INDICATOR = Indicator("test")
FLOOR = Floor("floor")
