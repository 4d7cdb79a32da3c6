"""The unit of each column: a power of two near the values that the model gives it.

An integer's unit is 1. A row that holds a constant or an integer tells how large its continuous terms are, and each
column takes the median of what its rows tell, so one stray entry decides nothing. The units found then size further
rows. Rows that only cap their columns are heard later, and bounds last, because both are often a generous big-M.
Every step compares like with like, so multiplying a row or a column by a constant changes no normalized number.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.operators.exponential_sums import LogSumExp
from modelc.ir.operators.extremum import Extremum
from modelc.support.arrays import Bools, Floats, Ints, Range, group_any, group_max, group_min, offsets
from modelc.support.tolerances import LARGE_VALUE

if TYPE_CHECKING:
    from modelc.ir.model import Model

# Where the evidence disagrees: its median, the least of it, or the most that the bounds allow.
View = Literal["typical", "fine", "coarse"]
_MAX_ROUNDS = 64  # each takes the units one row further
_FARTHEST = 500  # octaves, so that the product of two units stays in floating point
_ORDINARY = 5  # a unit within this many octaves of 1 is 1


class Units:
    """Those of one model's columns, each found once, when it is first needed.

    The model keeps the user's numbers. Whatever needs a size, such as the margin of a strict inequality or the error of
    a curve near 0, takes it from here.
    """

    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def typical(self) -> Floats:
        return units_of(self._model, "typical")

    @cached_property
    def fine(self) -> Floats:
        return units_of(self._model, "fine")


def units_of(model: Model, view: View) -> Floats:
    """The parts of a term's argument are of like size, so each argument counts as a row."""
    parts = [Forms.zeros(0)]
    for batch in model.definitions:
        is_like_arguments = isinstance(batch.operator, Extremum | LogSumExp)
        parts += [a - Forms.of(batch.column[batch.owner]) if is_like_arguments else a for a in batch.arguments]
    arguments = Forms.stack(parts).merged()
    rows = Forms.stack([model.rows, arguments.with_constant(np.zeros(len(arguments)))])
    ends = np.append(model.row_lower, -arguments.constant), np.append(model.row_upper, -arguments.constant)
    cost = np.zeros(len(model.lower))
    cost[model.objective.column] = model.objective.coefficient
    return find_units(rows, ends, model.lower, model.upper, model.integer, cost, view)


def as_in_file(unit: Floats) -> Floats:
    """A file keeps a variable of up to millions in the user's unit, and its errors are small against that."""
    return np.where(unit <= LARGE_VALUE, np.minimum(unit, 1.0), unit)


def unit_of(model: Model, forms: Forms, known: Range | None = None) -> Floats:
    """That of each form's largest term, and no more than the width of its range."""
    assert model.units
    unit = np.append(model.units.typical, np.full(len(model.lower) - len(model.units.typical), np.inf))
    unit = np.minimum(unit, model.upper - model.lower)
    largest = group_max(forms.row, np.abs(forms.coefficient) * unit[forms.column], len(forms), 0.0)
    width = np.inf if known is None else np.where(known[1] > known[0], known[1] - known[0], np.inf)
    sizes = np.minimum(largest, width)
    return ordinary_as_one(sizes)


def ordinary_as_one(sizes: Floats) -> Floats:
    """The nearest power of two, or 1 if that is near enough or there is none."""
    with np.errstate(all="ignore"):
        octaves = np.round(np.log2(sizes))
    octaves = np.where(np.isfinite(octaves) & (np.abs(octaves) > _ORDINARY), octaves, 0.0)
    return np.exp2(np.clip(octaves, -_FARTHEST, _FARTHEST))


def one_step(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Finite bounds for integers: a missing one lies a step from the other."""
    low = np.where(lower > -np.inf, lower, np.minimum(upper, 0.0) - 1)
    return low, np.where(upper < np.inf, upper, np.maximum(lower, 0.0) + 1)


def demands(rows: Forms, ends: tuple[Floats, Floats], lower: Floats, upper: Floats, settled: Bools) -> Floats:
    """How far each row is from its side with the `settled` columns at their worst and the others at 0.

    A big-M that switches the row off does not show in this. It is 0 where the row has no such scale.
    """
    own = rows.only_terms(settled[rows.column])
    low, high = one_step(lower, upper)
    below = own.with_constant(-np.where(ends[0] > -np.inf, ends[0], 0.0)).range(low, high)[0]
    above = own.with_constant(-np.where(ends[1] < np.inf, ends[1], 0.0)).range(low, high)[1]
    return np.maximum(np.where(ends[0] > -np.inf, np.abs(below), 0.0), np.where(ends[1] < np.inf, np.abs(above), 0.0))


def find_units(
    rows: Forms, ends: tuple[Floats, Floats], lower: Floats, upper: Floats, integer: Bools, cost: Floats, view: View
) -> Floats:
    """`ends` are the lower and upper sides of the rows."""
    settled = integer | (lower == upper)
    if settled.all():
        return np.ones(len(integer))
    tells = ~rows.every_term(settled[rows.column])
    rows = rows.take(tells)
    ends = (ends[0][tells], ends[1][tells])
    with np.errstate(all="ignore"):
        sizes = _Survey(rows, ends, lower, upper, settled, view).sizes(np.abs(cost))
    return np.where(integer, 1.0, ordinary_as_one(sizes))


class _Survey:
    def __init__(
        self, rows: Forms, ends: tuple[Floats, Floats], lower: Floats, upper: Floats, settled: Bools, view: View
    ) -> None:
        self._view = view
        self._terms = rows.only_terms(~settled[rows.column])
        self._size = np.where(settled, np.where(lower == upper, np.abs(lower), 1.0), np.nan)
        self._nearest = np.abs(np.clip(0.0, lower, upper))
        own = rows.only_terms(settled[rows.column])
        steps = np.abs(own.coefficient) * self._size[own.column]
        demand = demands(rows, ends, lower, upper, settled)
        if view == "fine":
            least = group_min(own.row, np.where(steps > 0, steps, np.inf), len(rows))
            self._row_size = np.nan_to_num(np.minimum(np.where(demand > 0, demand, np.inf), least), posinf=0.0)
        else:
            self._row_size = np.where(demand > 0, demand, group_max(own.row, steps, len(rows), 0.0))
        self._is_live = (ends[0] > -np.inf) | (ends[1] < np.inf)

        terms = self._terms
        self._reach = np.maximum(np.abs(lower), np.abs(upper))
        sign = np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))[terms.column] * np.sign(terms.coefficient)
        least, most = own.range(lower, upper)
        self._only_caps = np.zeros(len(rows), bool)
        for side, room, other in ((1, ends[1] - least, ends[0]), (-1, most - ends[0], ends[1])):
            caps = terms.every_term(sign == side) & (room < np.inf)
            self._only_caps |= caps & np.isinf(other)
            limit = np.where(caps & (room > 0), room, np.inf)[terms.row] / np.abs(terms.coefficient)
            self._reach = np.minimum(self._reach, group_min(terms.column, limit, len(lower)))

    def sizes(self, cost: Floats) -> Floats:
        bounded = np.flatnonzero(np.isnan(self._size) & (self._reach < np.inf))
        if self._view == "coarse":
            self._settle(bounded, self._reach[bounded])
        elif self._view == "typical":
            self._spread(self._is_live & ~self._only_caps, prefer_larger=True)
        self._spread(self._is_live, prefer_larger=False)
        for seed in (np.where(self._reach < np.inf, self._reach, self._nearest), None):
            seed = self._worth_as_much(cost) if seed is None else seed
            if len(columns := np.flatnonzero(np.isnan(self._size) & (seed > 0) & (seed < np.inf))):
                self._settle(columns, seed[columns])
                self._spread(self._is_live, prefer_larger=False)
        return self._size

    def _worth_as_much(self, cost: Floats) -> Floats:
        """The size at which each column costs as much as the others do."""
        known = cost * self._size
        known = known[known > 0]
        result: Floats = (np.median(known) if len(known) else 1.0) / cost
        return result

    def _settle(self, columns: Ints, sizes: Floats) -> None:
        self._size[columns] = np.minimum(np.maximum(sizes, self._nearest[columns]), self._reach[columns])

    def _spread(self, heard: Bools, prefer_larger: bool) -> None:
        for _ in range(_MAX_ROUNDS):
            terms = self._terms
            known = ~np.isnan(self._size[terms.column])
            values = np.abs(terms.coefficient[known]) * self._size[terms.column[known]]
            largest = group_max(terms.row[known], values, len(terms), 0.0)
            keeps_own = (self._view == "fine") & (self._row_size > 0)
            self._row_size = np.where(keeps_own, self._row_size, np.maximum(self._row_size, largest))
            terms = self._terms = terms.only_terms(~known)
            tells = (heard & (self._row_size > 0))[terms.row]
            if not tells.any():
                return
            column = terms.column[tells]
            votes = self._row_size[terms.row[tells]] / np.abs(terms.coefficient[tells])
            columns = np.flatnonzero(group_any(column, tells[tells], len(self._size)))
            counts = np.bincount(column)[columns]
            rank = {"fine": 0 * counts, "coarse": counts - 1, "typical": (counts - 1 + prefer_larger) // 2}[self._view]
            self._settle(columns, votes[np.lexsort((votes, column))][offsets(counts)[:-1] + rank])
