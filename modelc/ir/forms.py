"""A list of affine expressions, stored as one table of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelc.support import arrays
from modelc.support.arrays import NO_FLOATS, NO_INTS, Array, Bools, Floats, Ints
from modelc.support.rounding import cancelled, rounded_down, rounded_up
from modelc.support.tolerances import ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class Forms:
    """Form k is `constant[k]` plus `coefficient * column` over the terms whose `row` is k.

    Arithmetic only piles terms up. `merged` sorts them and adds repeats; every form in a model is merged.
    Constants and coefficients that cancel but for rounding become 0.
    """

    constant: Floats
    row: Ints
    column: Ints
    coefficient: Floats

    @staticmethod
    def constants(values: Array) -> Forms:
        return Forms(np.asarray(values, np.float64), NO_INTS, NO_INTS, NO_FLOATS)

    @staticmethod
    def zeros(size: int) -> Forms:
        return Forms.constants(np.zeros(size))

    @staticmethod
    def of(columns: Ints) -> Forms:
        size = len(columns)
        return Forms(np.zeros(size), np.arange(size), columns, np.ones(size))

    @staticmethod
    def from_table(coefficients: Floats, columns: Ints) -> Forms:
        """A form for each row of a table, which has a coefficient for each of the columns."""
        row, place = np.nonzero(coefficients)
        return Forms(np.zeros(len(coefficients)), row, columns[place], coefficients[row, place])

    @staticmethod
    def stack(parts: Sequence[Forms]) -> Forms:
        if len(parts) == 1:
            return parts[0]
        starts = arrays.offsets(np.array([len(part) for part in parts], np.int64))
        row = np.concatenate([NO_INTS, *(part.row for part in parts)])
        ends = arrays.offsets(np.array([len(part.row) for part in parts], np.int64)).tolist()
        for start, first, last in zip(starts.tolist(), ends, ends[1:]):
            row[first:last] += start
        return Forms(
            np.concatenate([NO_FLOATS, *(part.constant for part in parts)]),
            row,
            np.concatenate([NO_INTS, *(part.column for part in parts)]),
            np.concatenate([NO_FLOATS, *(part.coefficient for part in parts)]),
        )

    @staticmethod
    def total(parts: Sequence[Forms]) -> Forms:
        constants = [part.constant for part in parts if part.constant.any()] or [parts[0].constant]
        constant = sum(constants[1:], constants[0])
        if len(constants) > 1:
            constant = cancelled(constant, sum(map(np.abs, constants[1:]), np.abs(constants[0])))
        parts = [part for part in parts if len(part.row)] or parts[:1]
        if len(parts) == 1:
            return parts[0].with_constant(constant)
        return Forms(
            constant,
            np.concatenate([part.row for part in parts]),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.coefficient for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Forms | Array | float) -> Forms:
        return Forms.total([self, other]) if isinstance(other, Forms) else self.with_constant(self.constant + other)

    def __sub__(self, other: Forms | Array | float) -> Forms:
        return self + (-other)

    def __neg__(self) -> Forms:
        return self * -1.0

    def __mul__(self, factor: Array | float) -> Forms:
        per_term = factor.take(self.row) if isinstance(factor, np.ndarray) else factor
        return Forms(self.constant * factor, self.row, self.column, self.coefficient * per_term)

    def __truediv__(self, divisor: Array) -> Forms:
        return Forms(self.constant / divisor, self.row, self.column, self.coefficient / divisor[self.row])

    def with_constant(self, constant: Floats) -> Forms:
        return Forms(constant, self.row, self.column, self.coefficient)

    def with_coefficients(self, coefficient: Floats) -> Forms:
        return Forms(self.constant, self.row, self.column, coefficient)

    def only_terms(self, keep: Array) -> Forms:
        return Forms(self.constant, self.row[keep], self.column[keep], self.coefficient[keep])

    def folded(self, terms: Bools, point: Floats) -> Forms:
        """Some of the terms become part of the constant, at their values in a point."""
        return self.only_terms(~terms).with_constant(self.only_terms(terms).value(point))

    def summed_into(self, target: Ints, size: int) -> Forms:
        """Adds form k to form `target[k]` of a new list."""
        return Forms(_group_total(target, self.constant, size), target[self.row], self.column, self.coefficient)

    def spread(self, chosen: Bools) -> Forms:
        """A list with these forms at the chosen positions, in order, and 0 at the others."""
        return self.summed_into(np.flatnonzero(chosen), len(chosen))

    def replaced(self, chosen: Bools, others: Forms) -> Forms:
        """With one of the others at each of the chosen positions."""
        return others.spread(chosen).where(chosen, self)

    def renumbered(self, place: Ints) -> Forms:
        """Each column becomes the one at its `place`."""
        return Forms(self.constant, self.row, place[self.column], self.coefficient)

    def substituted(self, place: Ints, values: Forms) -> Forms:
        """Each column whose `place` is not -1 is replaced by the form at that place of `values`."""
        hit = place[self.column] >= 0
        if not hit.any():
            return self
        inserted = values.take(place[self.column[hit]]) * self.coefficient[hit]
        return (self.only_terms(~hit) + inserted.summed_into(self.row[hit], len(self))).merged()

    def merged(self) -> Forms:
        forms = self
        if len(self.row) > 1:
            key = self.row * (int(self.column.max()) + 1)
            key += self.column
            if not (key[1:] > key[:-1]).all():
                order = np.argsort(key, kind="stable")
                key = key[order]
                is_first = np.append(True, key[1:] != key[:-1])
                del key
                forms = self.only_terms(order)
                if not is_first.all():
                    sums = _group_total(np.cumsum(is_first) - 1, forms.coefficient, 0)
                    forms = forms.only_terms(is_first).with_coefficients(sums)
        return forms if forms.coefficient.all() else forms.only_terms(forms.coefficient != 0)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.row, minlength=len(self))

    @cached_property
    def starts(self) -> Ints:
        """Where each form's terms start. Needs merged forms."""
        return arrays.offsets(np.bincount(self.row, minlength=len(self)))

    def take(self, which: Array) -> Forms:
        """The forms at some positions, or under a mask. Needs merged forms."""
        if which.dtype == bool:
            if which.all():
                return self
            which = np.flatnonzero(which)
        counts = self.counts[which]
        terms = arrays.runs(self.starts[which], counts)
        return Forms(self.constant[which], arrays.owners(counts), self.column[terms], self.coefficient[terms])

    def sum_terms(self, values: Array) -> Floats:
        return arrays.group_sum(self.row, values, len(self))

    def every_term(self, flags: Bools) -> Bools:
        return ~arrays.group_any(self.row, ~flags, len(self))

    def value(self, point: Floats) -> Floats:
        return self.constant + self.sum_terms(self.coefficient * point[self.column])

    def term_ranges(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        at_lower = self.coefficient * lower[self.column]
        at_upper = self.coefficient * upper[self.column]
        return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = self.term_ranges(lower, upper)
        return self.at_least(least), self.at_most(most)

    def size(self, terms: Floats) -> Floats:
        """The sizes of the constant and of these values of the terms, added up: what rounding is measured against."""
        return np.abs(self.constant) + self.sum_terms(np.abs(terms))

    def at_least(self, terms: Floats) -> Floats:
        """The constant plus these values of the terms, as a lower bound that rounding has not raised."""
        return rounded_down(self.constant + self.sum_terms(terms), self.size(terms))

    def at_most(self, terms: Floats) -> Floats:
        return rounded_up(self.constant + self.sum_terms(terms), self.size(terms))

    def others(self, terms: Floats) -> tuple[Floats, Floats]:
        """For each term, the constant plus the values of the other terms of its form; and the size of that sum.

        Values may be infinite, all with one sign.
        """
        infinite = np.isinf(terms)
        finite = np.where(infinite, 0.0, terms)
        size = np.abs(finite)
        rest = (self.constant + self.sum_terms(finite))[self.row] - finite
        rest_size = self.size(finite)[self.row] - size
        # Taking a dominant term off the total would leave its rounding behind.
        if (dominant := size > 2 * rest_size).any():
            minor = np.where(dominant, 0.0, finite)
            rows = self.row[dominant]
            rest[dominant] = (self.constant + self.sum_terms(minor))[rows]
            rest_size[dominant] = self.size(minor)[rows]
        if infinite.any():
            rest[self.sum_terms(infinite)[self.row] > infinite] = terms[np.argmax(infinite)]
        return rest, rest_size

    def roots(self, terms: Floats, widen: bool = True) -> Floats:
        """For each term, the value of its column at which its form is 0, given these values of the other terms.

        Rounding is allowed for towards the side on which the form is positive; without `widen`, towards the other.
        """
        rest, size = self.others(terms)
        return -(rounded_down if widen else rounded_up)(rest, size) / self.coefficient

    def solved_for(self, terms: Ints) -> Forms:
        """For some of the terms, what the column must be for its form to be 0. Needs merged forms."""
        return (self.take(self.row[terms]) / -self.coefficient[terms] + Forms.of(self.column[terms])).merged()

    def sole_term(self, flags: Bools) -> Bools:
        """The flagged terms that are the only flagged one of their form."""
        is_sole: Bools = flags & (self.sum_terms(flags) == 1)[self.row]
        return is_sole

    def has_whole_terms(self, whole: Bools) -> Bools:
        """Whether each form, less its constant, takes only whole values."""
        return self.every_term(whole[self.column] & (self.coefficient == np.round(self.coefficient)))

    def is_whole(self, whole: Bools) -> Bools:
        result: Bools = self.has_whole_terms(whole) & (self.constant == np.round(self.constant))
        return result

    def leading(self) -> Floats:
        """The first coefficient of each form; 1 if it has none."""
        leading = np.ones(len(self))
        leading[self.row[::-1]] = self.coefficient[::-1]
        return leading

    def any_term(self, flags: Bools) -> Bools:
        return arrays.group_any(self.row, flags, len(self))

    def where(self, chosen: Bools, others: Forms | float = 0.0) -> Forms:
        """These forms at the chosen positions, and the others elsewhere."""
        own = self.only_terms(chosen[self.row]).with_constant(np.where(chosen, self.constant, 0.0))
        return (own + (others.where(~chosen) if isinstance(others, Forms) else others * ~chosen)).merged()

    def multiple_of(self, other: Forms) -> tuple[Floats, Floats]:
        """The numbers k and c with `self = k other + c`, or NaN where there are none. Needs merged forms."""
        factor = self.leading() / other.leading()
        alike = (self.counts == other.counts) & (self.counts > 0)
        mine = self.take(alike)
        theirs = other.take(alike)
        same = np.isclose(mine.coefficient, theirs.coefficient * factor[alike][mine.row], rtol=ROUNDING, atol=0)
        alike[alike] = mine.every_term(same & (mine.column == theirs.column))
        rest = self.constant - factor * other.constant
        rest = np.where(np.abs(rest) <= ROUNDING * np.abs(self.constant), 0.0, rest)
        return np.where(alike, factor, np.nan), np.where(alike, rest, np.nan)

    def without_multiple_of(self, other: Forms) -> tuple[Floats, Forms]:
        """k and `self - k other`, for the k that cancels the first term of `other`, or 0. Needs merged forms."""
        first = np.full(len(self), -1)
        first[other.row[::-1]] = other.column[::-1]
        factor = self.sum_terms(self.coefficient * (self.column == first[self.row])) / other.leading()
        rest = (self - other * factor).merged()
        kept = np.abs(rest.coefficient) > ROUNDING * np.abs(self.at(rest.row, rest.column))
        is_noise = np.abs(rest.constant) <= ROUNDING * np.abs(self.constant)
        return factor, rest.only_terms(kept).with_constant(np.where(is_noise, 0.0, rest.constant))

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """The coefficients at these places. Needs merged forms."""
        width = max(self.column.max(initial=0), columns.max(initial=0)) + 1
        keys = np.append(self.row * width + self.column, -1)
        wanted = rows * width + columns
        place = np.searchsorted(keys[:-1], wanted)
        return np.where(keys[place] == wanted, np.append(self.coefficient, 0.0)[place], 0.0)

    def lone_term(self) -> tuple[Ints, Floats]:
        """Column and coefficient of each form that has one term; -1 and 0 for the others."""
        column = np.full(len(self), -1)
        coefficient = np.zeros(len(self))
        lone = self.counts[self.row] == 1
        column[self.row[lone]] = self.column[lone]
        coefficient[self.row[lone]] = self.coefficient[lone]
        return column, coefficient


def _group_total(group: Ints, values: Floats, size: int) -> Floats:
    total = arrays.group_sum(group, values, size)
    has_both_signs = values.min(initial=0.0) < 0 < values.max(initial=0.0)
    return cancelled(total, arrays.group_sum(group, np.abs(values), size)) if has_both_signs else total
