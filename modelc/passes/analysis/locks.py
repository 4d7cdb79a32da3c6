"""polarity: which way the model pushes each nonlinear term.

If every row and the objective only gain from a larger `y = f(x)`, then `y <= f(x)` is as good as the equation:
a solution stays one when y is raised to its true value. The push goes on to the arguments in which f is monotone.
A term that nothing pushes is dropped.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats


class Locks:
    """How many places of the model want each column larger (`up`), and how many smaller (`down`)."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.up: Floats = np.zeros(len(model.lower))
        self.down: Floats = np.zeros(len(model.lower))

    def push(self, forms: Forms, up: Bools | bool, down: Bools | bool) -> None:
        wants_more, wants_less = (np.broadcast_to(flags, len(forms))[forms.row] for flags in (up, down))
        positive = forms.coefficient > 0
        self.up += np.bincount(forms.column, np.where(positive, wants_more, wants_less), len(self.up))
        self.down += np.bincount(forms.column, np.where(positive, wants_less, wants_more), len(self.up))

    def push_outside_rows(self) -> None:
        model = self._model
        self.push(model.objective, model.maximize, not model.maximize)
        self.push(model.guards, False, True)

    def push_arguments(self, block: Definitions) -> None:
        ranges = [argument.range(self._model.lower, self._model.upper) for argument in block.arguments]
        up, down = block.up[block.owner], block.down[block.owner]
        for argument, direction in zip(block.arguments, block.directions(ranges)):
            rises, falls = direction >= 0, direction <= 0
            self.push(argument, (up & rises) | (down & falls), (down & rises) | (up & falls))


def trace_locks(model: Model) -> tuple[Locks, list[Definitions]]:
    """The pressure on every column, and the definitions with the sides that it calls for."""
    locks = Locks(model)
    locks.push(model.rows, model.row_lower > -np.inf, model.row_upper < np.inf)
    locks.push_outside_rows()
    blocks = []
    for block in reversed(model.definitions):
        block = replace(block, up=locks.up[block.column] > 0, down=locks.down[block.column] > 0)
        locks.push_arguments(block)
        blocks.append(block.where(block.up | block.down))
    return locks, [block for block in reversed(blocks) if len(block)]


def keep_needed_sides(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    _, model.definitions = trace_locks(model)
    return model
