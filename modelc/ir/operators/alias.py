"""A column that stands for an affine form, so that the form can have bounds of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from modelc.ir.operators.operator import Operator, Spelling
from modelc.support.arrays import Bools, Floats, Ints, Range


class Alias(Operator):
    keeps_whole = True

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return arguments[0]

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        return ranges[0]

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        return [value]

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [np.ones(len(ranges[0][0]))]

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [np.ones(len(value))]

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return arguments[0].alone

    def is_nonlinear_in(self, moves: Sequence[Bools]) -> Bools:
        return np.zeros(len(moves[0]), bool)


ALIAS = Alias("argument")
