"""Finds variables that only put things in order, as in `b = 1 ==> place[j] + 1 <= place[i]`.

If their range has room for all of them in a line, such rows hold exactly when those that are switched on form no cycle.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Ints, components, group_any, group_max, group_min, occurrences
from modelc.support.tolerances import ROUNDING, SAME


@dataclass(frozen=True, eq=False)
class Orders:
    is_place: Bools  # of each column
    line: Ints  # of each column: the least one that such rows connect it to
    start: Floats  # of each line
    spacing: Floats
    guards: Forms  # of the rows, each in the row of its line

    @staticmethod
    def ends(rows: Forms) -> tuple[Ints, Ints]:
        """Of rows that must be at most 0: the place that comes before, and that which comes after."""
        return rows.column[rows.coefficient > 0], rows.column[rows.coefficient < 0]

    def housed(self, home: Ints) -> Ints:
        """Each line joins the last block that one of its guards is in."""
        block = group_max(self.guards.row, home[self.guards.column], len(self.start), -1).astype(np.int64)
        return np.where(self.is_place, block[self.line], home)

    def line_up(self, point: Floats, places: Ints) -> None:
        """Gives these places rising values."""
        line = self.line[places]
        point[places] = self.start[line] + self.spacing[line] * (occurrences(line) - 1)


def _are_differences(forms: Forms) -> Bools:
    scale = group_max(forms.row, forms.coefficient, len(forms), 0.0)
    cancels = np.abs(forms.sum_terms(forms.coefficient)) <= ROUNDING * scale
    are_differences: Bools = cancels & (forms.counts == 2) & (scale > 0)
    return are_differences


def with_guards(model: Model) -> Model:
    """Papers write a big-M: `place[j] + 1 <= place[i] + n * (1 - b)`. It becomes the implication that it stands for."""
    forms, rows = model.inequalities()
    is_binary = model.binary[forms.column]
    switches = forms.only_terms(is_binary).with_constant(np.zeros(len(forms)))
    pairs = forms.only_terms(~is_binary)
    off, on = switches.range(model.lower, model.upper)
    is_free = pairs.range(model.lower, model.upper)[1] + off <= ROUNDING * (on - off)
    chosen = (
        _are_differences(pairs) & (switches.counts == 1) & is_free & np.isinf(model.row_upper - model.row_lower)[rows]
    )
    if not chosen.any():
        return model
    model = model.copy()
    family = Derived("benders", "order", "the row as an implication", rows[chosen], from_rows=True)
    guards = (switches - off).take(chosen) / (on - off)[chosen]
    model.add_guarded_rows(family, (pairs + on).take(chosen), guards)
    model.retire_rows(rows[chosen])
    return model


def find_orders(model: Model) -> Orders:
    forms, rows = model.inequalities(guarded_too=True)
    size = len(model.lower)
    scale = group_max(forms.row, forms.coefficient, len(forms), 0.0)
    is_pair = _are_differences(forms) & (forms.constant > 0)
    pairs = forms.take(is_pair)
    guards = model.guards_of(rows[is_pair])
    before, after = Orders.ends(pairs)
    line = components(before, after, size)

    has_other_use = model.is_term | (model.lower >= model.upper)
    arguments = [argument for batch in model.definitions for argument in batch.arguments]
    has_other_use[Forms.stack([forms.take(~is_pair), model.guards, model.objective, *arguments]).column] = True
    spacing = group_max(line[before], pairs.constant / scale[is_pair], size, 0.0)
    has_integer = group_any(line, model.integer, size)
    members = np.bincount(line, minlength=size)
    start = group_max(line, model.lower, size)
    end = group_min(line, model.upper, size)
    spacing = np.where(has_integer, np.ceil(spacing - SAME), spacing)
    length = spacing * (members - 1)
    start = np.where(start > -np.inf, start, np.minimum(end - length, 0.0))
    start = np.where(has_integer, np.ceil(start), start)
    is_order = (members > 1) & ~group_any(line, has_other_use, size) & (end - start >= length * (1 - SAME))
    return Orders(is_order[line], line, start, spacing, guards.summed_into(line[before], size))
