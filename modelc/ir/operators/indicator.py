"""The truth of a condition: 1 where an affine form is at least 0, otherwise 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from modelc.ir.operators.operator import Operator, Spelling
from modelc.support.arrays import Floats, Ints, Range


class Indicator(Operator):
    is_step = True

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        return (at_most >= 0).astype(np.float64)

    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        return (ranges[0][0] >= 0) * 1.0, (ranges[0][1] >= 0) * 1.0

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        return [np.ones(len(ranges[0][0]))]

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [np.zeros(len(value))]

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        return f"(if {arguments[0].alone} >= 0 then 1 else 0)"


INDICATOR = Indicator("test")
