"""Interval evaluation of a small model at many partial assignments of its binaries at once."""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.intervals import DenseForms, sweep
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Ints, Range, group_max, group_min
from modelc.support.tolerances import ROUNDING, SAME


def _dense(forms: Forms, model: Model) -> DenseForms:
    """A fixed column counts as a constant."""
    is_fixed = (model.lower == model.upper)[forms.column]
    return DenseForms(forms.folded(is_fixed, model.lower))


def _rounding(forms: Forms, model: Model) -> Floats:
    """The most that rounding may cost each form, anywhere within the bounds."""
    return ROUNDING * forms.size(np.maximum(*np.abs(forms.term_ranges(model.lower, model.upper))))


class IntervalModel:
    """The model falls into parts, such as slots: `part` gives that of each column, or -1 for a fixed one.

    Each definition lies within one part. So do the local rows; the other rows link the parts. Arrays have a column
    for each assignment, and every column of the model that matters has finite bounds.
    """

    def __init__(self, model: Model, part: Ints, part_count: int) -> None:
        self._model = model
        self._part_count = part_count
        self._arguments = {batch: [_dense(forms, model) for forms in batch.arguments] for batch in model.definitions}
        self._rounding = {batch: _rounding(batch.arguments[0], model)[:, None] for batch in model.definitions}
        rows, _ = model.inequalities()
        rows = rows.take(rows.range(model.lower, model.upper)[1] > 0)
        least, most = rows.term_ranges(model.lower, model.upper)
        reach = np.abs(rows.constant) + group_max(rows.row, np.minimum(np.abs(least), np.abs(most)), len(rows), 0.0)
        step = group_min(rows.row, np.where(most > least, most - least, np.inf), len(rows))
        # Each row is divided by the size of its terms, so that one tolerance serves all.
        rows = rows / np.maximum(np.maximum(reach, np.where(step < np.inf, step, 0.0)), _rounding(rows, model) / SAME)
        is_open = (model.lower < model.upper)[rows.column] & (part[rows.column] >= 0)
        rows = rows.folded(~is_open, model.lower)

        is_term = model.is_term
        home = group_max(rows.row, part[rows.column], len(rows), -1.0).astype(np.int64)
        is_local = rows.every_term(~is_term[rows.column] & (part[rows.column] == home[rows.row])) & (home >= 0)
        local = rows.take(is_local)
        linking = rows.take(~is_local)
        self._local = _dense(local, model)
        self._least_step = group_min(local.row, np.abs(local.coefficient), len(local))[:, None]
        self.constant = linking.constant[:, None]
        share = part[linking.column] * len(linking) + linking.row
        self._shares = _dense(
            Forms(np.zeros(part_count * len(linking)), share, linking.column, linking.coefficient), model
        )
        # What can fail, in the order in which `test` stacks it.
        owners = np.concatenate([home[is_local], *(np.maximum(part[batch.column], 0) for batch in model.definitions)])
        self._owners = (owners == np.arange(part_count)[:, None]).astype(np.float32)

    def _argument_ranges(self, batch: Definitions, low: Floats, high: Floats) -> list[Range]:
        ranges = [argument.range(low, high) for argument in self._arguments[batch]]
        return [(ranges[0][0], ranges[0][1] + self._rounding[batch])] if batch.operator.is_step else ranges

    def test(self, low: Floats, high: Floats) -> tuple[Bools, Floats]:
        """Whether each part may still hold, and the least that it adds to each linking row. Narrows its arguments."""
        local = self._local
        model = self._model
        columns = self._local.columns
        tight = (SAME - local.least(low, high) < self._least_step) * 1.0
        is_open = low[columns] < high[columns]
        high[columns] -= is_open & (local.positive.T @ tight > 0)
        if local.has_negative:
            low[columns] += is_open & (local.negative.T @ tight < 0)
        fails = [local.least(low, high) > SAME]

        def within_bounds(batch: Definitions, allowed: Range) -> Range:
            least, most = allowed
            lower = model.lower[batch.column, None]
            upper = model.upper[batch.column, None]
            least = np.where(batch.down[:, None], np.maximum(least, lower), lower) if batch.down.any() else lower
            most = np.where(batch.up[:, None], np.minimum(most, upper), upper) if batch.up.any() else upper
            fails.append(least > most + SAME * (np.abs(lower) + np.abs(upper)))
            return least, most

        sweep(model.definitions, low, high, self._argument_ranges, within_bounds)
        shares = self._shares.least(low, high).reshape(self._part_count, len(self.constant), low.shape[1])
        return self._owners @ np.concatenate(fails).astype(np.float32) == 0, shares
