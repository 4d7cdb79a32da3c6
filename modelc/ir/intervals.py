"""The forward sweep of intervals: from the ranges of the variables to those of the terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.support.arrays import Floats, Ints, Range

Measure = Callable[[Definitions, Floats, Floats], list[Range]]  # the ranges of the terms' arguments in a box
Settle = Callable[[Definitions, Range], Range]  # the terms' ranges, given those that their arguments allow


def sweep(
    batches: Iterable[Definitions],
    low: Floats,
    high: Floats,
    measure: Measure = Definitions.ranges,
    settle: Settle = lambda _, allowed: allowed,
) -> list[list[Range]]:
    """Writes each term's range into `low` and `high`, and returns the ranges of the arguments.

    With a `measure` on `DenseForms`, the two arrays have a second axis, and hold many boxes.
    """
    arguments = []
    for batch in batches:
        arguments.append(measure(batch, low, high))
        low[batch.column], high[batch.column] = settle(batch, batch.range(arguments[-1]))
    return arguments


def as_bounds(values: Range) -> Range:
    """An end that is NaN, as it may be outside a term's domain, bounds nothing."""
    return np.fmax(values[0], -np.inf), np.fmin(values[1], np.inf)


class DenseForms:
    """A few forms, for many boxes at once. Matrix products are several times as fast as gathering terms."""

    def __init__(self, forms: Forms) -> None:
        self._constant = forms.constant[:, None]
        self.columns: Ints = np.unique(forms.column)
        table = np.zeros((len(forms), len(self.columns)))
        table[forms.row, np.searchsorted(self.columns, forms.column)] = forms.coefficient
        self.positive = np.maximum(table, 0)
        self.negative = np.minimum(table, 0)
        self.has_negative = bool(self.negative.any())

    def least(self, low: Floats, high: Floats) -> Floats:
        """With the arguments swapped, the most. Rounding is not allowed for, and an infinite end may give NaN."""
        total: Floats = self._constant + self.positive @ low[self.columns]
        return total + self.negative @ high[self.columns] if self.has_negative else total

    def range(self, low: Floats, high: Floats) -> Range:
        return self.least(low, high), self.least(high, low)

    def size(self, low: Floats, high: Floats) -> Floats:
        """Of the summands of `least`, added up."""
        total: Floats = np.abs(self._constant) + self.positive @ np.abs(low[self.columns])
        return total - self.negative @ np.abs(high[self.columns]) if self.has_negative else total
