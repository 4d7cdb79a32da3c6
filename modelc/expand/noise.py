"""Follows numbers that look like rounding noise, from the arithmetic or the param where they first show.

Noise is rare, so it is remembered by its value: that needs no flag beside each element, and a value keeps its mark
through params, branches and `min`.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from modelc.support.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints, group_sum
from modelc.support.tolerances import LARGEST_RESIDUE, NEAR_ONE, ROUNDING

_MOST_MARKS = 10_000  # bounds the cost of looking them up
_DOMINATES = 0.25  # the share of a sum that makes it as unreliable as this term


def small(values: Floats, limit: float = LARGEST_RESIDUE) -> Ints:
    """The positions of the values that are nearly 0, but not 0."""
    if len(values) == 1 or (len(values) and values.strides == (0,)):
        return np.arange(len(values)) if 0 < abs(values.item(0)) <= limit else NO_INTS
    if not len(values) or values.min() > limit:
        return NO_INTS
    near = values <= limit
    near &= values >= -limit
    near &= values != 0
    return np.flatnonzero(near)


def cancelled(total: Floats, terms: Collection[Floats]) -> Ints:
    """The positions where a sum is only what rounding has left of its terms."""
    rows = small(total)
    if not len(rows):
        return rows
    return rows[np.abs(total[rows]) <= ROUNDING * sum(np.abs(term[rows]) for term in terms)]


def cancelled_in_groups(totals: Floats, group: Ints, terms: Floats) -> Ints:
    rows = small(totals)
    if not len(rows):
        return rows
    return rows[np.abs(totals[rows]) <= ROUNDING * group_sum(group, np.abs(terms), len(totals))[rows]]


def strays(values: Floats) -> Ints:
    """The few that are tiny among values near 1. Honest small values come in numbers, or with sizes in between."""
    rows = small(values) if len(values) > 1 and values.strides != (0,) else NO_INTS
    if not len(rows) or np.abs(values[rows]).max() > ROUNDING:
        return NO_INTS
    is_few = 2 * len(rows) <= np.count_nonzero(values)
    return rows if is_few and max(values.max(), -values.min()) >= NEAR_ONE else NO_INTS


class Marks:
    """The sizes of some small numbers."""

    def __init__(self) -> None:
        self._sizes = NO_FLOATS

    def __bool__(self) -> bool:
        return len(self._sizes) > 0

    def add(self, values: Floats) -> None:
        if len(values) and len(self._sizes) < _MOST_MARKS:
            self._sizes = np.union1d(self._sizes, np.unique(np.abs(values[small(values)]))[:_MOST_MARKS])

    def find(self, values: Floats) -> Ints:
        rows = small(values, float(self._sizes[-1])) if self else NO_INTS
        if not len(rows):
            return rows
        sizes = np.abs(values[rows])
        is_marked: Bools = self._sizes[np.searchsorted(self._sizes, sizes)] == sizes
        return rows[is_marked]

    def pass_on(self, operand: Floats, result: Floats, is_sum: bool = False) -> None:
        if len(rows := self.find(operand)):
            self.add(result[rows[np.abs(operand[rows]) >= _DOMINATES * np.abs(result[rows])] if is_sum else rows])


class Noise:
    def __init__(self) -> None:
        self.residues = Marks()  # left by cancellation, so they are noise whatever the units
        self.strays = Marks()  # tiny beside their fellows, as a row or a variable in other units is too

    def see_sum(self, total: Floats, terms: Collection[Floats]) -> None:
        if len(rows := cancelled(total, terms)):
            self.residues.add(total[rows])

    def see_values(self, values: Floats) -> None:
        """Those of one param, or of one term in a family of rows."""
        if len(rows := strays(values)):
            self.strays.add(values[rows])

    def see_operator(self, word: str, left: Floats, right: Floats, result: Floats) -> None:
        for marks in filter(None, (self.residues, self.strays)):
            is_sum = word in ("+", "-", "less")
            for operand in (left, right) if is_sum or word == "*" else (left,):
                marks.pass_on(operand, result, is_sum)

    def see_call(self, function: str, argument: Floats, result: Floats) -> None:
        if function in ("sin", "cos", "tan"):
            self.see_sum(result, [argument])  # the angle's distance from a zero is a difference
        if function in ("sin", "tan", "asin", "sqrt"):
            self.see_operator("^", argument, argument, result)
