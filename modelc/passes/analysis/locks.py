"""Locks: how many places of a model may suffer when a column falls, or when it rises."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats


class Locks:
    """The down-locks and the up-locks of each column. `x + y >= 1` locks both against falling."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.against_falling: Floats = np.zeros(len(model.lower))
        self.against_rising: Floats = np.zeros(len(model.lower))

    def add(self, forms: Forms, up: Bools | bool, down: Bools | bool) -> None:
        """`up` marks the forms that the model wants larger, and `down` those that it wants smaller."""
        wants_more, wants_less = (flags[forms.row] if isinstance(flags, np.ndarray) else flags for flags in (up, down))
        positive = forms.coefficient > 0
        size = len(self.against_falling)
        self.against_falling += np.bincount(forms.column, np.where(positive, wants_more, wants_less), size)
        self.against_rising += np.bincount(forms.column, np.where(positive, wants_less, wants_more), size)

    def add_objective_and_guards(self) -> None:
        model = self._model
        self.add(model.objective, model.maximize, not model.maximize)
        self.add(model.guards, False, True)

    def add_arguments(self, batch: Definitions) -> None:
        ranges = [argument.range(self._model.lower, self._model.upper) for argument in batch.arguments]
        up = batch.up[batch.owner]
        down = batch.down[batch.owner]
        for argument, direction in zip(batch.arguments, batch.operator.monotonicity(ranges)):
            rises = direction >= 0
            falls = direction <= 0
            self.add(argument, (up & rises) | (down & falls), (down & rises) | (up & falls))


def trace_locks(model: Model) -> tuple[Locks, list[Definitions]]:
    """The locks of the whole model, and its definitions with the sides that those call for."""
    locks = Locks(model)
    locks.add(model.rows, model.row_lower > -np.inf, model.row_upper < np.inf)
    locks.add_objective_and_guards()
    batches = []
    for batch in reversed(model.definitions):
        batch = replace(batch, up=locks.against_falling[batch.column] > 0, down=locks.against_rising[batch.column] > 0)
        locks.add_arguments(batch)
        batches.append(batch.where(batch.up | batch.down))
    return locks, [batch for batch in reversed(batches) if len(batch)]
