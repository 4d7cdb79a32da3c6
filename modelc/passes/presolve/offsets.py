"""Finds the variables that lie far from 0 beside the differences that their rows are about, as clock times do.

Each row, and each argument of a term, tells where its last unplaced variable must lie for it to be 0, and a variable
takes the middle one of those places. The model is then measured from there. A place counts as an offset only if it
is many of the variable's units from 0, in the model so measured.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.origin import follows_its_arguments, shifted
from modelc.ir.units import units_of
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Range, group_any, group_max, group_min, offsets
from modelc.support.tolerances import OFFSET

_FIRST_ROUNDS = 8  # each goes one row further; more follow only once an offset has shown
_MOST_WORK = 10**8  # nonzeros, over all rounds
_MOST_ENTRIES = 10**6  # of the table in which free variables are placed together
_BALANCING_ROUNDS = 8
_FAR_RANGE = 0.125  # its width, over its distance from 0
_LEAST_INTEGER = 2.0  # a shifted integer starts here, so that it never turns into a binary


def find_offsets(model: Model) -> Floats:
    """The offset of each column, or 0."""
    if model.origin is not None:
        return np.zeros(len(model.lower))
    with np.errstate(all="ignore"):
        places = _Places(model)
        is_done = places.spread(_FIRST_ROUNDS)
        origin = _best_of(model, places.guesses())
        if origin.any() and not is_done:
            places.spread(_MOST_WORK // max(len(places.forms.row), 1))
            origin = _best_of(model, places.guesses())
        return _harmless(model, places.forms, origin) if origin.any() else origin


class _Places:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._moves = model.is_variable & ~model.is_declared_binary
        sides, rows = model.inequalities(guarded_too=True)
        parts = [sides]
        for batch in model.definitions:
            if follows_its_arguments(batch.operator):
                self._moves[batch.column] = True
                parts.append(batch.arguments[0] - Forms.of(batch.column[batch.owner]))
            else:
                parts += batch.arguments
        self.forms = Forms.stack(parts).merged()
        self._is_one_sided = np.zeros(len(self.forms), bool)
        self._is_one_sided[: len(rows)] = (model.row_lower < model.row_upper)[rows]
        self._nearest = np.where(self._moves, np.clip(0.0, model.lower, model.upper), 0.0)
        self._place = np.where(self._moves, np.nan, 0.0)

    def spread(self, rounds: int) -> bool:
        """Whether no row has any more to tell."""
        return any(not self._place_more() for _ in range(rounds))

    def _place_more(self) -> bool:
        forms = self.forms
        model = self._model
        is_open = np.isnan(self._place)[forms.column]
        is_last = forms.sole_term(is_open)
        row = forms.row[is_last]
        column = forms.column[is_last]
        coefficient = forms.coefficient[is_last]
        value = -forms.value(np.nan_to_num(self._place))[row] / coefficient
        # A limit on how far from 0 a variable may go is often generous, and tells nothing.
        tells = np.isfinite(value) & ~(self._is_one_sided[row] & (coefficient * value >= 0))
        bounded = np.flatnonzero(np.isnan(self._place) & (self._nearest != 0))
        value = np.append(np.clip(value, model.lower[column], model.upper[column])[tells], self._nearest[bounded])
        column = np.append(column[tells], bounded)
        columns, counts = np.unique(column, return_counts=True)
        order = np.lexsort((np.abs(value), column))
        self._place[columns] = value[order][offsets(counts)[:-1] + counts // 2]
        return len(columns) > 0

    def guesses(self) -> Iterator[Floats]:
        """The variables that no row has placed go to their limits, or to where they fit their rows together."""
        model = self._model
        is_open = np.isnan(self._place)
        low, high = self._own_bounds()
        limit = np.where(np.abs(low) <= np.abs(high), low, high)
        limit = np.where(np.isfinite(limit), limit, np.nan)
        at_limits = copy.copy(self)
        at_limits._place = np.where(is_open, limit, self._place)
        if is_open.any():
            at_limits.spread(_FIRST_ROUNDS)
        yield (place := np.nan_to_num(at_limits._place))
        # A range far from 0 may have been read from its idle end, and the variables beside it from there.
        is_far = high - low < _FAR_RANGE * np.abs(limit)
        for end in (low, high):
            if (is_far & (end != place)).any():
                yield np.where(is_far | (limit == 0), np.where(is_far, end, 0.0), place)
        if (is_free := is_open & (limit != 0)).any():
            place = np.nan_to_num(self._place)
            place[is_free] = _least_squares(self.forms, place, is_free)
            yield np.where(is_free, np.clip(place, model.lower, model.upper), place)

    def _own_bounds(self) -> Range:
        """The bounds, with the rows that hold one variable alone."""
        model = self._model
        size = len(self._model.lower)
        own = self.forms.take(self._is_one_sided & (self.forms.counts == 1))
        value = -own.constant / own.coefficient
        is_upper = own.coefficient > 0
        low = np.maximum(model.lower, group_max(own.column[~is_upper], value[~is_upper], size))
        return low, np.minimum(model.upper, group_min(own.column[is_upper], value[is_upper], size))


def _least_squares(forms: Forms, place: Floats, is_free: Bools) -> Floats | float:
    """Where variables that share all their rows bring those nearest to 0."""
    forms = forms.with_constant(forms.value(place)).only_terms(is_free[forms.column])
    forms = forms.take(forms.counts > 1)
    count = int(is_free.sum())
    if not forms.constant.any() or len(forms) * count > _MOST_ENTRIES:
        return 0.0
    table = np.zeros((len(forms), count))
    table[forms.row, (np.cumsum(is_free) - 1)[forms.column]] = forms.coefficient
    target = -forms.constant
    unit = np.ones(count)
    for _ in range(_BALANCING_ROUNDS):
        by_row = np.abs(table).max(axis=1)
        table = table / by_row[:, None]
        target = target / by_row
        by_column = np.where(table.any(axis=0), np.abs(table).max(axis=0), 1.0)
        table = table / by_column
        unit = unit / by_column
    if not (np.isfinite(table).all() and np.isfinite(target).all()):
        return 0.0
    solution: Floats = np.linalg.lstsq(table, target)[0] * unit
    return solution


def _best_of(model: Model, guesses: Iterator[Floats]) -> Floats:
    return max((_far_ones(model, place) for place in guesses), key=lambda origin: int(np.count_nonzero(origin)))


def _far_ones(model: Model, place: Floats) -> Floats:
    """Rounded to a power of ten near the unit, so that the model's round numbers stay round."""
    is_whole = model.whole & (place != 0)
    place = np.where(is_whole, np.round(place), place)
    if not place.any():
        return place
    unit = units_of(shifted(model, place), "typical")
    step = 10.0 ** np.floor(np.log10(unit))
    origin = np.where(is_whole, place - _LEAST_INTEGER - 1, np.round(place / step) * step)
    origin = np.where(is_whole & (model.upper - model.lower <= 1), model.lower - _LEAST_INTEGER, origin)
    is_at_bound = ~is_whole & ((place == model.lower) | (place == model.upper))
    return np.where(np.abs(place) > OFFSET * unit, np.where(is_at_bound, place, origin), 0.0)


def _harmless(model: Model, forms: Forms, origin: Floats) -> Floats:
    """A variable that may also come near 0, and has a row about its small values, would lose digits there."""
    tight = tighten_bounds(replace(model, units=None), Settings())
    may_be_small = np.abs(origin) > 2 * np.abs(np.clip(0.0, tight.lower, tight.upper))
    while True:
        largest = group_max(forms.row, np.abs(forms.coefficient * origin[forms.column]), len(forms), 0.0)
        after = np.abs(forms.value(origin))
        has_grown = (after > OFFSET * np.abs(forms.constant)) & (after * OFFSET > largest)
        is_harmed = group_any(forms.column, has_grown[forms.row], len(origin)) & may_be_small & (origin != 0)
        if not is_harmed.any():
            return origin
        origin = np.where(is_harmed, 0.0, origin)
