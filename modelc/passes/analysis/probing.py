"""What fixing one binary does to the bounds of other columns, as far as one or two rows show it.

A literal is `2 * column + value`: the statement that a binary column has that value.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Array, Bools, Floats, Ints, Range, group_argmax, group_max, group_min, owners, runs
from modelc.support.joins import KeyIndex, affordable, distinct
from modelc.support.rounding import cancelled, rounded_down, rounded_up
from modelc.support.tolerances import SAME, WHOLE_BOUND

MAX_PAIRS = 2_000_000  # in any one join; what is left out only makes a rewrite less tight
_MAX_ROW_PAIRS = 200_000  # of a binary and another term of its row, plus one for each term; long rows go first


def truth_of(literal: Ints) -> Forms:
    """1 where the literal holds, otherwise 0."""
    value = literal % 2
    return Forms.of(literal // 2) * (2.0 * value - 1) + (1.0 - value)


def literal_of(model: Model, forms: Forms) -> Ints:
    """The literal whose truth each form is, or -1."""
    column, coefficient = forms.lone_term()
    is_literal = (column >= 0) & (np.abs(coefficient) == 1) & (forms.constant == (coefficient < 0))
    is_literal[is_literal] = model.binary[column[is_literal]]
    return np.where(is_literal, 2 * column + (coefficient > 0), -1)


class Implications:
    """A table: if `literal[k]` holds, then `column[k]` lies in [`low[k]`, `high[k]`]."""

    def __init__(self, model: Model) -> None:
        self._lower = model.lower
        self._upper = model.upper
        binaries = np.flatnonzero(model.binary)
        own = np.concatenate([2 * binaries, 2 * binaries + 1])
        forms = model.source_inequalities()
        self._links = forms.take((forms.counts == 2) & forms.every_term(~model.integer[forms.column]))
        self._store((own, own // 2, own % 2 * 1.0, own % 2 * 1.0), _from_rows(model, forms))
        self._follow_links()

    def _store(self, *parts: tuple[Array, ...]) -> None:
        literal, column, low, high = (np.concatenate(same) for same in zip(*parts))
        first, which = distinct([literal, column], len(literal))
        self.literal: Ints = literal[first]
        self.column: Ints = column[first]
        self.low: Floats = group_max(which, low, len(first))
        self.high: Floats = group_min(which, high, len(first))
        self._by_pair = KeyIndex([self.literal, self.column], len(first))
        self._by_column = KeyIndex([self.column], len(first))

    def add(self, literal: Ints, column: Ints, low: Floats, high: Floats) -> None:
        self._store((self.literal, self.column, self.low, self.high), (literal, column, low, high))
        self._follow_links()

    def _follow_links(self) -> None:
        """One step further, through rows of two continuous columns, such as `c <= 2 y`."""
        links = self._links
        term, entry = self.about(links.column)
        least = links.coefficient[term] * np.where(links.coefficient[term] > 0, self.low[entry], self.high[entry])
        column = links.column[term ^ 1]
        coefficient = links.coefficient[term ^ 1]
        lower = self._lower[column]
        upper = self._upper[column]
        constant = links.constant[links.row[term]]
        limit = np.clip(-rounded_down(constant + least, np.abs(constant) + np.abs(least)) / coefficient, lower, upper)
        low = np.where(coefficient > 0, lower, limit)
        high = np.where(coefficient > 0, limit, upper)
        if (new := (low > lower) | (high < upper)).any():
            found = self.literal[entry[new]], column[new], low[new], high[new]
            self._store((self.literal, self.column, self.low, self.high), found)

    def about(self, columns: Ints) -> tuple[Ints, Ints]:
        """Pairs (position among the columns, entry of the table)."""
        return self._by_column.join([columns], len(columns), MAX_PAIRS)

    def bounds_given(self, literal: Ints, columns: Ints) -> Range:
        entry = self._by_pair.find([literal, columns], len(columns))
        low = self._lower[columns]
        high = self._upper[columns]
        found = entry >= 0
        low[found] = self.low[entry[found]]
        high[found] = self.high[entry[found]]
        return low, high

    def range_given(self, literal: Ints, forms: Forms, known: Range | None = None) -> Range:
        """The range of form k if `literal[k]` holds; -1 stands for no condition."""
        ends = [end * forms.coefficient for end in self.bounds_given(literal[forms.row], forms.column)]
        low = forms.at_least(np.minimum(*ends))
        high = forms.at_most(np.maximum(*ends))
        return (low, high) if known is None else (np.maximum(low, known[0]), np.minimum(high, known[1]))

    def excludes(self, literal: Ints, other: Ints) -> Bools:
        low, high = self.bounds_given(literal, other // 2)
        return np.where(other % 2 == 1, high < 1, low > 0)

    def holding(self, columns: Ints, at_upper: Bools) -> tuple[Ints, Ints]:
        """Pairs (position, literal) where the literal holds that column at its upper or lower bound."""
        position, entry = self.about(columns)
        column = columns[position]
        held = np.where(
            at_upper[position], self.low[entry] >= self._upper[column], self.high[entry] <= self._lower[column]
        )
        return position[held], self.literal[entry[held]]

    def switches(self, columns: Ints, at_upper: Bools) -> Ints:
        """For each column, a literal that must hold for it to leave that bound, or -1.

        A binary is its own switch. Otherwise "on" is preferred to "not that other one".
        """
        position, literal = self.holding(columns, at_upper)
        merit = 2.0 * (literal // 2 == columns[position]) + (literal % 2 == 0)
        best = group_argmax(position, merit, len(columns))
        return np.append(literal ^ 1, -1)[best]

    def pinning(self, forms: Forms) -> tuple[Ints, Floats]:
        """For each form, a literal that leaves it one value, or -1; and that value. "Off" is preferred to "on"."""
        is_open = (self._lower < self._upper)[forms.column]
        last = group_argmax(
            forms.row, np.where(is_open, (self._upper - self._lower)[forms.column] != 1, -1), len(forms)
        )
        has_terms = np.flatnonzero(last >= 0)
        position, entry = self.about(forms.column[last[has_terms]])
        is_fixed = self.low[entry] >= self.high[entry]
        which = has_terms[position[is_fixed]]
        literal = self.literal[entry[is_fixed]]
        few = affordable(forms.counts[which], MAX_PAIRS)
        which = which[few]
        literal = literal[few]
        tried = forms.take(which)
        low, high = self.bounds_given(literal[tried.row], tried.column)
        pins = tried.every_term(low >= high)
        best = group_argmax(which[pins], literal[pins] % 2 == 0, len(forms))
        terms = tried.coefficient * low
        value = cancelled(tried.constant + tried.sum_terms(terms), tried.size(terms))
        return np.append(literal[pins], -1)[best], np.append(value[pins], np.nan)[best]


def _from_rows(model: Model, forms: Forms) -> tuple[Array, ...]:
    least, _ = forms.term_ranges(model.lower, model.upper)
    size = np.abs(forms.coefficient)
    reach = group_max(forms.row, size * (model.upper - model.lower)[forms.column], len(forms))
    rest, rest_size = forms.others(least)
    # The row's slack once this term has moved by 1.
    left = rounded_up(-rest - (least + size), rest_size + np.abs(least + size))
    triggers = np.flatnonzero(model.binary[forms.column] & (left < reach[forms.row]))
    counts = forms.counts[forms.row[triggers]]
    counts *= affordable(counts, _MAX_ROW_PAIRS + len(forms.row))
    trigger = triggers[owners(counts)]
    term = runs(forms.starts[forms.row[triggers]], counts)
    column = forms.column[term]
    step = np.maximum(left[trigger], 0.0) / size[term]
    step = np.where(model.whole[column], np.floor(step + WHOLE_BOUND), step)
    lower = model.lower[column]
    upper = model.upper[column]
    rises = forms.coefficient[term] > 0
    keep = (trigger != term) & (step < (upper - lower) * (1 - SAME))
    literal = 2 * forms.column[trigger] + (forms.coefficient[trigger] > 0)
    low = np.where(rises, lower, rounded_down(upper - step, np.abs(upper) + step))
    high = np.where(rises, rounded_up(lower + step, np.abs(lower) + step), upper)
    return literal[keep], column[keep], low[keep], high[keep]
