"""Lists the patterns of a block: each choice of its integers that its rows allow, with the value of every term.

The integers are fixed one at a time, for all the choices so far at once, and a choice is dropped as soon as intervals
show that a row cannot hold. Only the last test, of complete patterns, is exact.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.intervals import DenseForms, sweep
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.support import limits
from modelc.support.arrays import NO_INTS, Array, Bools, Floats, Ints, Range, group_min
from modelc.support.tolerances import ROUNDING, SAME

# These keep a refusal at the default limit to about a second, and one at a lower limit to that much less.
_CHOICES_PER_PATTERN = 4  # rows that bind late may still drop this many for each one that they keep
_WORK_PER_PATTERN = 3000  # values that are written, over all the steps
_LEAST_WORK = 3_000_000
_MULTIPLICATIONS_PER_VALUE = 20  # in a matrix product, in the same time
_WORK_PER_CELL = 6  # of the dense matrix of the block's rows
_TERMS_AT_A_TIME = 1 << 20


class TooManyPatterns(Exception):
    pass


class UndefinedTerm(Exception):
    def __init__(self, column: int) -> None:
        self.column = column


@dataclass(frozen=True, eq=False)
class Block:
    """Every other column of its definitions and rows is fixed."""

    integers: Ints
    definitions: list[Definitions]
    rows: Forms  # each must be at most 0 where its guard is 1
    guards: Forms


@dataclass(frozen=True, eq=False)
class Table:
    columns: Ints  # sorted
    values: Floats  # a row for each column, and in it a value for each pattern

    @property
    def count(self) -> int:
        return int(self.values.shape[1])

    def place(self, columns: Ints) -> Ints:
        return np.searchsorted(self.columns, columns)

    def of(self, columns: Ints) -> Floats:
        return self.values[self.place(columns)]

    def where(self, keep: Bools) -> Table:
        return Table(self.columns, self.values[:, keep])


def list_patterns(model: Model, block: Block, most: int = limits.MAX_PATTERNS) -> Table:
    """In the order of binary numbers whose last digit is the first integer."""
    forms = [block.rows, block.guards, *(argument for batch in block.definitions for argument in batch.arguments)]
    terms = [batch.column for batch in block.definitions]
    columns = np.unique(np.concatenate([block.integers, *terms, *(own.column for own in forms)]))
    budget = max(most * _WORK_PER_PATTERN, _LEAST_WORK) - _WORK_PER_CELL * len(columns) * sum(map(len, forms))
    if budget < 0:
        raise TooManyPatterns
    sieve = _Sieve(model, block, columns, budget)
    choices = sieve.choices(most * _CHOICES_PER_PATTERN)
    parts = []
    count = 0
    if choices.shape[1] > most and not sieve.has_rows_of_terms:
        raise TooManyPatterns
    sieve.spend(work := choices.shape[1] * sum(len(own.row) for own in forms))
    for piece in np.array_split(choices, 1 + work // _TERMS_AT_A_TIME, axis=1):
        parts.append(_completed(model, block, Table(columns, sieve.bounds(piece)[0])).values)
        if (count := count + parts[-1].shape[1]) > most:
            raise TooManyPatterns
    return Table(columns, np.concatenate(parts, axis=1))


class _Sieve:
    """A choice gives, for each of the first integers, its steps above its lower bound.

    Here the block's columns are numbered from 0.
    """

    def __init__(self, model: Model, block: Block, columns: Ints, budget: int) -> None:
        place = model.places(columns)
        self._lower = model.lower[columns]
        self._upper = model.upper[columns]
        self._integers = place[block.integers]
        self._rows = block.rows.renumbered(place)
        self._guards = block.guards.renumbered(place)
        self._definitions = [batch.renumbered(place) for batch in block.definitions]
        self._arguments = {batch: list(map(DenseForms, batch.arguments)) for batch in self._definitions}
        self._uses = np.zeros((len(block.rows), len(columns)), bool)
        for forms in (self._rows, self._guards):
            self._uses[forms.row, forms.column] = True
        terms = np.concatenate([NO_INTS, *(batch.column for batch in self._definitions)])
        self._has_terms = np.asarray(self._uses[:, terms].any(axis=1))
        self.has_rows_of_terms = bool(self._has_terms.any())
        self._budget = budget

    def spend(self, work: int) -> None:
        self._budget -= work
        if self._budget < 0:
            raise TooManyPatterns

    def choices(self, most: int) -> Array:
        choices = np.zeros((0, 1), np.uint8)
        tested = 0
        for integer in self._integers.tolist():
            steps = np.arange(max(int(self._upper[integer] - self._lower[integer]) + 1, 0), dtype=np.uint8)
            choices = np.vstack([np.tile(choices, len(steps)), steps.repeat(choices.shape[1])])
            choices = choices[:, self._may_hold(choices, self._uses[:, integer] & ~self._has_terms)]
            # Terms are costly, so they are looked at only when the list has grown.
            if self.has_rows_of_terms and most >= choices.shape[1] > 1.5 * tested:
                choices = choices[:, self._may_hold(choices, self._has_terms)]
                tested = choices.shape[1]
            self.spend(choices.size // 4)  # these are bytes
            if choices.shape[1] > most:
                raise TooManyPatterns
        return choices

    def bounds(self, choices: Array, places: Ints | slice = slice(None)) -> Range:
        """Of some of the columns, for each choice."""
        low, high = (np.repeat(end[places, None], choices.shape[1], axis=1) for end in (self._lower, self._upper))
        step = np.full(len(self._lower), -1)
        step[self._integers[: len(choices)]] = np.arange(len(choices))
        chosen = np.flatnonzero(step[places] >= 0)
        high[chosen] = low[chosen] = low[chosen] + choices[step[places][chosen]]
        return low, high

    def _may_hold(self, choices: Array, rows: Bools) -> Bools:
        with_terms = bool(self._has_terms[rows].any())
        is_needed = self._uses[rows].any(axis=0) | with_terms
        places = np.flatnonzero(is_needed)
        position = np.cumsum(is_needed) - 1
        body, guards = (DenseForms(forms.take(rows).renumbered(position)) for forms in (self._rows, self._guards))
        count = int(rows.sum())
        forms = count + with_terms * sum(
            2 * len(argument) for batch in self._definitions for argument in batch.arguments
        )
        self.spend(choices.shape[1] * (len(places) + forms + len(places) * forms // _MULTIPLICATIONS_PER_VALUE))
        pieces = 1 + choices.shape[1] * (count + len(places) + 1) // _TERMS_AT_A_TIME
        holds = []
        for piece in np.array_split(choices, pieces, axis=1):
            low, high = self.bounds(piece, places)
            if with_terms:
                sweep(self._definitions, low, high, self._argument_ranges, self._within_bounds)
            holds.append(~((_least(body, low, high) > 0) & (_least(guards, low, high) > 0.5)).any(axis=0))
        return np.concatenate(holds)

    def _argument_ranges(self, batch: Definitions, low: Floats, high: Floats) -> list[Range]:
        return [(_least(forms, low, high), _most(forms, low, high)) for forms in self._arguments[batch]]

    def _within_bounds(self, batch: Definitions, allowed: Range) -> Range:
        lower = self._lower[batch.column, None]
        upper = self._upper[batch.column, None]
        return np.fmin(np.fmax(allowed[0], lower), upper), np.fmax(np.fmin(allowed[1], upper), lower)


def _least(forms: DenseForms, low: Floats, high: Floats) -> Floats:
    """A safe lower bound of each form, for each choice; NaN if a column has none."""
    return forms.least(low, high) - _doubt(forms, low, high)


def _most(forms: DenseForms, low: Floats, high: Floats) -> Floats:
    return forms.least(high, low) + _doubt(forms, high, low)


def _doubt(forms: DenseForms, low: Floats, high: Floats) -> Floats | float:
    return SAME * forms.size(low, high) if len(forms.columns) else 0.0


def _at_patterns(forms: Forms, table: Table) -> tuple[Forms, Floats]:
    """The forms repeated for every pattern, and the values of their terms."""
    repeated = forms.take(np.tile(np.arange(len(forms)), table.count))
    return repeated, (table.of(forms.column).T * forms.coefficient).ravel()


def _holding(model: Model, block: Block, rows: Bools, table: Table) -> Table:
    """As in the check, rounding may cost a row a little, but never a whole term."""
    forms, terms = _at_patterns(block.rows.take(rows), table)
    guards, truths = _at_patterns(block.guards.take(rows), table)
    least = group_min(forms.row, np.where(terms != 0, np.abs(terms), np.inf), len(forms))
    slack = np.minimum(ROUNDING * forms.size(terms) + whole_slack(forms, model.whole), least / 4)
    fails = (forms.constant + forms.sum_terms(terms) > slack) & (guards.constant + guards.sum_terms(truths) > 0.5)
    return table.where(fails.reshape(table.count, int(rows.sum())).sum(axis=1) == 0)


def _completed(model: Model, block: Block, table: Table) -> Table:
    """Works out the terms, and keeps the patterns in which all rows hold."""
    terms = np.concatenate([block.integers[:0], *(batch.column for batch in block.definitions)])
    is_plain = [forms.every_term(~np.isin(forms.column, terms)) for forms in (block.rows, block.guards)]
    table = _holding(model, block, is_plain[0] & is_plain[1], table)
    for batch in block.definitions:
        arguments = [_at_patterns(argument, table) for argument in batch.arguments]
        owner = (batch.owner + len(batch) * np.arange(table.count)[:, None]).ravel()
        everywhere = replace(batch, column=np.tile(batch.column, table.count), owner=owner)
        sums = [forms.constant + forms.sum_terms(values) for forms, values in arguments]
        true = everywhere.value(sums, arguments[0][0].at_most(arguments[0][1])).reshape(table.count, len(batch)).T
        if not np.isfinite(true).all():
            raise UndefinedTerm(int(batch.column[np.argmin(np.isfinite(true).all(axis=1))]))
        # A bound may be all that is left of a row. One on the side that is not pushed only caps the term.
        low = model.lower[batch.column, None]
        high = model.upper[batch.column, None]
        slack = SAME * np.abs(true) + ROUNDING * np.abs(true).max(axis=1, initial=0.0, keepdims=True)
        fails = (batch.up[:, None] & (true < low - slack)) | (batch.down[:, None] & (true > high + slack))
        table.values[table.place(batch.column)] = np.clip(true, low, high)
        table = table.where(~fails.any(axis=0))
    return _holding(model, block, ~(is_plain[0] & is_plain[1]), table)
