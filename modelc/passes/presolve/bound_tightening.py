"""bounds: interval propagation through rows and definitions.

A row `a x + rest <= b` gives `x <= (b - min rest) / a`. A definition passes the range of its arguments forwards to
its column, and that of its column backwards where the operator can be inverted. Nothing is inferred from a
function's domain, so a logarithm never clips its argument. The feasible set does not change.
The columns' units are found from these bounds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.bounds import BoundKind, BoundRecords
from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.intervals import sweep
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.perspective import Perspective
from modelc.ir.units import Units
from modelc.passes.analysis.activity import Activity
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats, Ints, Range, group_any, group_argmax, group_max, group_min
from modelc.support.rounding import rounded_down
from modelc.support.tolerances import OVERFLOW, ROUNDING, SAME, UNDERFLOW, WHOLE_BOUND

_SHRINKING_ROUNDS = 12  # bounds can shrink for ever, by ever less
_MAX_ROUNDS = 1000  # a chain of rows may hand a first finite bound on, one link a round
_WORTHWHILE = 1e-3  # share of the range that a continuous bound must gain


class _Propagation:
    def __init__(self, model: Model, only_missing: bool) -> None:
        self.model = model
        self._only_missing = only_missing
        self._records = model.notes[BoundRecords].extended(model.lower, model.upper)
        model.note(self._records)
        model.lower = model.lower.copy()
        model.upper = model.upper.copy()
        self.changed = self.became_finite = False
        # Beside a pole, a bound counts by its distance from 0 and not by the width of the range.
        self._divides = np.zeros(len(model.lower), bool)
        for batch in model.definitions:
            if batch.operator.is_partial:
                lone = batch.arguments[-1].lone_term()[0]
                self._divides[lone[(lone >= 0) & (batch.arguments[-1].constant == 0)]] = True

    def tighten(
        self, columns: Ints, values: Floats, is_upper: bool, rows: Ints | None = None, margin: Floats | float = 0.0
    ) -> None:
        """The values come from these rows, or else from definitions. A lower bound is negated, to read as an upper."""
        model = self.model
        sign = 1.0 if is_upper else -1.0
        own, opposite = (model.upper, model.lower) if is_upper else (model.lower, model.upper)
        new = sign * values
        old = sign * own[columns]
        floor = sign * opposite[columns]
        new = np.where(model.whole[columns], np.floor(new + WHOLE_BOUND), new)
        scale = np.where(np.isfinite(old - floor), old - floor, np.abs(new))
        scale = np.where(self._divides[columns] & (old <= 0), np.minimum(scale, np.abs(new) / _WORTHWHILE / 2), scale)
        better = np.flatnonzero((new < old - margin * scale * ~model.whole[columns]) & (new > -np.inf))
        if self._only_missing:
            better = better[np.isinf(old[better]) & (new[better] >= floor[better])]
        if not len(better) or model.infeasible:
            return
        if (new[better] < floor[better] - SAME * np.abs(new[better])).any():
            model.infeasible = True
            return
        best = group_argmax(columns[better], -new[better], len(own))
        better = better[best[best >= 0]]
        self.changed = True
        self.became_finite |= bool(np.isinf(old[better]).any())
        own[columns[better]] = sign * np.maximum(new[better], floor[better]) + 0.0
        record = self._records.side(is_upper)
        record.kind[columns[better]] = BoundKind.FROM_DEFINITION if rows is None else BoundKind.FROM_ROW
        record.row[columns[better]] = -1 if rows is None else rows[better]

    def through(self, forms: Forms, rows: Ints | None) -> None:
        """Uses that each form is at most 0."""
        least, _ = forms.term_ranges(self.model.lower, self.model.upper)
        limits = forms.roots(least)
        margin = _WORTHWHILE * (forms.counts > (rows is not None))[forms.row]
        for is_upper in (True, False):
            terms = np.flatnonzero((forms.coefficient > 0) == is_upper)
            sources = None if rows is None else rows[forms.row[terms]]
            self.tighten(forms.column[terms], limits[terms], is_upper, sources, margin[terms])

    def narrow(self, batch: Definitions, allowed: Range) -> Range:
        """On the sides that are enforced. Returns the terms' bounds."""
        low, high = allowed
        self.tighten(batch.column[batch.down], low[batch.down], is_upper=False)
        self.tighten(batch.column[batch.up], high[batch.up], is_upper=True)
        return self.model.lower[batch.column], self.model.upper[batch.column]

    def backwards(self, batch: Definitions, ranges: list[Range]) -> None:
        low = np.where(batch.up, self.model.lower[batch.column], -np.inf)[batch.owner]
        high = np.where(batch.down, self.model.upper[batch.column], np.inf)[batch.owner]
        # A value that has underflowed, or overflowed, says nothing about its arguments.
        if (is_faint := np.maximum(np.abs(low), np.abs(high)) < UNDERFLOW).any():
            is_faint &= np.all([(least > 0) | (most < 0) for least, most in ranges], axis=0)
        low = np.where(is_faint, -np.inf, np.minimum(low, OVERFLOW))
        high = np.where(is_faint, np.inf, np.maximum(high, -OVERFLOW))
        needs = batch.operator.inverse_range((low, high), ranges)
        for argument, known, (least, most) in zip(batch.arguments, ranges, needs):
            above = most + SAME * np.abs(most) < known[1]
            below = least - SAME * np.abs(least) > known[0]
            if above.any() or below.any():
                sides = excess(argument.take(above), most[above]), excess(-argument.take(below), -least[below])
                self.through(Forms.stack(sides), None)


def excess(forms: Forms, limit: Floats) -> Forms:
    """`forms - limit`, where the limit was computed and may be a little low."""
    return forms.with_constant(rounded_down(forms.constant - limit, np.abs(forms.constant) + np.abs(limit)))


def tighten_bounds(model: Model, _settings: Settings) -> Model:
    result = _propagate(model, only_missing=False)
    if result.infeasible or (model.lower > model.upper).any():
        # Its file must still be written, and bounds that chase a contradiction are of no use to the other passes.
        result = _propagate(model, only_missing=True)
        result.infeasible = True
    result.units = model.units or Units(result.copy())
    return result


def with_units(model: Model) -> Model:
    """The model as written, with the units that this pass would give it."""
    if model.units or not model.definitions:
        return replace(model, units=model.units or Units(model))
    with np.errstate(all="ignore"):
        return replace(model, units=tighten_bounds(model, Settings()).units)


def _propagate(model: Model, only_missing: bool) -> Model:
    model = model.copy()
    state = _Propagation(model, only_missing)
    inequalities, rows = model.inequalities()

    def settle() -> None:
        for round_number in range(_MAX_ROUNDS):
            state.changed = state.became_finite = False
            ranges = sweep(model.definitions, model.lower, model.upper, settle=state.narrow)
            state.through(inequalities, rows)
            for batch, known in zip(model.definitions[::-1], ranges[::-1]):
                state.backwards(batch, known)
            if not state.changed or (round_number >= _SHRINKING_ROUNDS and not state.became_finite):
                break

    settle()
    # `rlt` sharpens a product's range itself; here that is worth the time only if another term takes it further.
    is_argument = np.zeros(len(model.lower), bool)
    for batch in model.definitions:
        for argument in batch.arguments:
            is_argument[argument.column] = True
    batches = [batch for batch in model.definitions if batch.operator != PRODUCT or is_argument[batch.column].any()]
    if batches:
        sharper = Activity(model)
        state.changed = False
        for batch in batches:
            state.narrow(batch, batch.range([sharper.of(argument) for argument in batch.arguments]))
            if batch.operator == RATIO and not model.whole[batch.arguments[1].column].all():
                state.narrow(batch, _mediant_range(model, batch))
            if isinstance(batch.operator, Perspective):
                t = batch.arguments[1].range(model.lower, model.upper)
                values = batch.operator.curve.range([sharper.of_ratio(*batch.arguments)])
                state.narrow(batch, PRODUCT.range([(np.maximum(t[0], 0.0), t[1]), values]))
        if state.changed:
            settle()
    return model


def _mediant_range(model: Model, batch: Definitions) -> Range:
    """With no term below 0, `(a x + b y) / (c x + d y)` lies between `a / c` and `b / d`. So a share is at most 1."""
    top, bottom = batch.arguments
    size = len(batch)
    row = np.append(top.row, bottom.row)
    column = np.append(top.column, bottom.column)
    above = np.append(top.at(row, column), top.constant)
    below = np.append(bottom.at(row, column), bottom.constant)
    row = np.append(row, np.arange(size))
    is_signed = np.append(model.lower[column] < 0, np.zeros(size, bool))
    # A numerator that may be switched off makes the ratio 0 even over 0.
    is_plain = ~(model.is_term | model.integer)[top.column]
    fits = ~group_any(row, is_signed | (below < 0), size) & ((top.counts > 1) | top.every_term(is_plain))
    quotient = above / (below + 0.0)
    counts = (above != 0) | (below != 0)
    low, high = (pick(row[counts], quotient[counts], size) for pick in (group_min, group_max))
    return np.where(fits, low - ROUNDING * np.abs(low), -np.inf), np.where(fits, high + ROUNDING * np.abs(high), np.inf)
