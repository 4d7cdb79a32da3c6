"""Looks up the definitions of columns, to find nested terms of some shape."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.elementary import INVERSE
from modelc.ir.operators.operator import Operator
from modelc.support.arrays import Bools, Ints


class Match(NamedTuple):
    """Where it is not `found`, the forms are 0."""

    found: Bools
    first: Forms
    second: Forms


class TermIndex:
    def __init__(self, model: Model) -> None:
        self._batches = list(model.definitions)
        # One more, so that the column -1 has no definition.
        self._batch = np.full(len(model.lower) + 1, -1)
        self._position = np.zeros(len(model.lower) + 1, np.int64)
        for number, batch in enumerate(self._batches):
            self._batch[batch.column] = number
            self._position[batch.column] = np.arange(len(batch))

    def definitions(self, columns: Ints) -> Iterator[tuple[Ints, Definitions]]:
        """Positions among the columns, and the definition at each; a batch at a time."""
        numbers = self._batch[columns]
        for number in np.unique(numbers[numbers >= 0]).tolist():
            positions = np.flatnonzero(numbers == number)
            yield positions, self._batches[number].take(self._position[columns[positions]])

    def is_a(self, columns: Ints, wanted: Callable[[Operator], bool]) -> Bools:
        return np.take([*(wanted(batch.operator) for batch in self._batches), False], self._batch[columns])

    def match(self, columns: Ints, operator: Operator) -> Match:
        """The arguments of the columns that have this operator, which takes one or two."""
        found = self.is_a(columns, lambda own: own == operator)
        size = len(columns)
        parts = [[Forms.zeros(size)], [Forms.zeros(size)]]
        for positions, batch in self.definitions(np.where(found, columns, -1)):
            for part, argument in zip(parts, batch.arguments):
                part.append(argument.summed_into(positions, size))
        return Match(found, *(Forms.total(part).merged() for part in parts))

    def as_ratio(self, forms: Forms) -> Match:
        """The forms `c + k N / D`, however the ratio is spelt, each as `c D + k N` over `D`."""
        column, factor = forms.lone_term()
        found, top, bottom = self._ratio(column)
        product = self.match(column, PRODUCT)
        for one, other in ((product.first, product.second), (product.second, product.first)):
            # `p * (g / D)`. A product with any other ratio would need a new term for its numerator.
            inner, scale = other.lone_term()
            inverse = self.match(np.where((other.constant == 0) & ~found, inner, -1), INVERSE)
            top = (one * scale).where(inverse.found, top)
            bottom = inverse.first.where(inverse.found, bottom)
            found = found | inverse.found
        return Match(found, (bottom * forms.constant + top * factor).merged(), bottom)

    def _ratio(self, columns: Ints) -> Match:
        ratio = self.match(columns, RATIO)
        inverse = self.match(columns, INVERSE)
        return Match(ratio.found | inverse.found, ratio.first + inverse.found, (ratio.second + inverse.first).merged())
