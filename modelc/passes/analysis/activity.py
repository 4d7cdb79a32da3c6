"""The range of an affine form: by interval arithmetic, sharpened by rows that hold several of its terms.

With `z1 + z2 + z3 <= 4` and each z in [0, 4], intervals give `z1 + z2 <= 8`; the row gives 4.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import RATIO
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, Range, first_true, group_argmax, group_max, group_min, group_sum
from modelc.support.errors import ModelError
from modelc.support.joins import KeyIndex
from modelc.support.rounding import rounded_up
from modelc.support.tolerances import SAME

CAN_OVERFLOW = "can pass 1e308, the largest number in floating point"
_TERMS_AT_A_TIME = 1 << 14
_PAIRS_PER_TERM = 128


class Activity:
    def __init__(self, model: Model) -> None:
        self._lower = model.lower
        self._upper = model.upper
        self._width = model.upper - model.lower
        rows = model.source_inequalities()
        least, most = rows.range(model.lower, model.upper)
        useful = np.isfinite(least) & (most > 0) & (rows.counts > 1)
        self._rows = rows.take(useful)
        self._slack = np.maximum(-least[useful], 0.0)
        self._index = KeyIndex([2 * self._rows.column + (self._rows.coefficient > 0)], len(self._rows.row))

    def of(self, forms: Forms, for_big_m: bool = False) -> Range:
        """For a big-M, an end at 0 is good enough as it is."""
        low, high = forms.range(self._lower, self._upper)
        for end, sign in ((low, -1.0), (high, 1.0)):
            several = np.flatnonzero((forms.counts > 1) & ~((end == 0) & for_big_m))
            for part in np.array_split(several, 1 + forms.counts[several].sum() // _TERMS_AT_A_TIME):
                if len(part):
                    signed = forms.take(part) * sign
                    if (saving := self._saving(signed)).any():
                        size = signed.size(signed.term_ranges(self._lower, self._upper)[1]) + saving
                        end[part] = np.where(saving > 0, sign * rounded_up(sign * end[part] - saving, size), end[part])
        low += 0.0
        return low, np.maximum(low, high)

    def of_ratio(self, w: Forms, t: Forms) -> Range:
        """That of `w / t` where t is above 0. In `b + g p` over b, the part b is 1 whatever the bounds are."""
        start, rest = w.without_multiple_of(t)
        least, most = self.of(t)
        whole, part = (RATIO.range([self.of(top), (np.maximum(least, 0.0), most)]) for top in (w, rest))
        return np.maximum(whole[0], part[0] + start), np.minimum(whole[1], part[1] + start)

    def _saving(self, forms: Forms) -> Floats:
        """How far below its interval bound each form must stay. Each term is charged to one row."""
        width = self._width[forms.column]
        keys = np.where(np.isfinite(width), 2 * forms.column + (forms.coefficient > 0), -1)
        term, entry = self._index.join([keys], len(keys), _PAIRS_PER_TERM * max(len(keys), _TERMS_AT_A_TIME))
        saving = np.zeros(0)
        for regrouping in (True, False):
            if not len(term):
                return np.zeros(len(forms))
            form = forms.row[term]
            row = self._rows.row[entry]
            first, group = _runs_of_equal(form * len(self._rows) + row)
            gain = np.abs(forms.coefficient[term])
            weight = np.abs(self._rows.coefficient[entry])
            full = group_sum(group, gain * width[term], len(first))
            saving = np.zeros(len(first))
            # Any multiple of the row gives a valid bound; the two extreme ratios cover packing and covering rows.
            for multiple in (pick(group, gain / weight, len(first)) for pick in (group_max, group_min)):
                rest = group_sum(group, np.maximum(gain - multiple[group] * weight, 0) * width[term], len(first))
                saving = np.maximum(saving, full - rest - multiple * self._slack[row[first]])
            saving[saving < SAME * full] = 0.0
            if regrouping:
                best = group_argmax(term, saving[group], len(keys))
                best = best[best >= 0]
                best = best[saving[group[best]] > 0]
                term = term[best]
                entry = entry[best]
        return group_sum(form[first], saving, len(forms))


def _runs_of_equal(keys: Ints) -> tuple[Ints, Ints]:
    """As `keys.distinct`, and faster on keys that are nearly sorted."""
    order = np.argsort(keys, kind="stable")
    is_first = np.append(True, np.diff(keys[order]) != 0)
    which = np.empty(len(keys), np.int64)
    which[order] = np.cumsum(is_first) - 1
    return order[is_first], which


class MissingBound(ModelError):
    """Some terms cannot be linearized within the bounds at hand. Tighter ones may do."""

    model: Model
    numbers: Ints  # of all the columns, or rows, that fail in this way
    is_row: bool
    is_pole: bool  # an argument comes near 0, where the term has no limit


def missing_bound(
    model: Model, numbers: Ints, message: str, hint: str, is_row: bool = False, is_pole: bool = False
) -> MissingBound:
    span = model.span_of(int(numbers[0]), is_row)
    what = f"the constraint {model.describe(int(numbers[0]), True)}" if is_row else span.text
    error = MissingBound(f"cannot linearize {what}: {message}", span, hint)
    error.model = model
    error.numbers = numbers
    error.is_row = is_row
    error.is_pole = is_pole
    return error


def variables_in(model: Model, forms: Forms, position: int) -> str:
    """A few of the user's variables behind a form, by name."""
    columns = forms.take(np.array([position])).column
    columns = columns[np.argsort(model.whole[columns], kind="stable")][:3].tolist()
    return ", ".join(dict.fromkeys(model.describe(model.variable_behind(column)) for column in columns))


def pole_error(model: Model, numbers: Ints, term: int, is_row: bool = False) -> MissingBound:
    name = model.describe(model.variable_behind(term))
    text = model.span_of(term).text
    for batch in model.terms:
        if len(own := batch.take(np.flatnonzero(batch.column == term))):
            name = variables_in(model, own.arguments[-1], 0)
    subject = "it" if not is_row and model.span_of(int(numbers[0])).text == text else text
    message = f"{subject} has no limit where its argument or its denominator nears 0, and nothing keeps it from there"
    return missing_bound(model, numbers, message, f"bound {name} so that this stays away from 0", is_row, is_pole=True)


def refuse_pole(model: Model, terms: Ints, faulty: Bools) -> None:
    if faulty.any():
        raise pole_error(model, terms[faulty], int(terms[faulty][0]))


def tighter_bounds(model: Model, term: int) -> str:
    """The hint for a term that leaves floating point."""
    return f"give {model.describe(model.variable_behind(term))} tighter bounds"


def _unbounded_variable(model: Model, forms: Forms, position: int, upper: bool) -> tuple[int, bool]:
    """Or the term whose pole is the cause."""
    terms = slice(forms.starts[position], forms.starts[position + 1])
    columns = forms.column[terms]
    sides = (forms.coefficient[terms] > 0) == upper
    widest = int(np.argmax(np.abs(np.where(sides, model.upper[columns], model.lower[columns]))))
    column = int(columns[widest])
    for batch in model.terms:
        for number in np.flatnonzero(batch.column[batch.owner] == column).tolist():
            for argument in batch.arguments:
                low, high = argument.take(np.array([number])).range(model.lower, model.upper)
                if np.isinf([low, high]).any():
                    return _unbounded_variable(model, argument, number, bool(np.isinf(high[0])))
    return column, bool(sides[widest])


def require_bound(
    model: Model,
    forms: Forms,
    bound: Floats,
    upper: bool,
    terms: Ints,
    needed: Bools | bool = True,
    is_row: bool = False,
) -> None:
    """Refuses the terms, or rows, one of whose forms has no bound on one side."""
    faulty = ~np.isfinite(bound) & needed
    if (position := first_true(faulty)) is None:
        return
    column, side = _unbounded_variable(model, forms, position, upper)
    family, _ = model.source_of(column)
    if family.role is not Role.VARIABLE:
        if any(column in batch.column and not batch.operator.is_partial for batch in model.terms):
            message = f"{model.span_of(column).text} {CAN_OVERFLOW}"
            raise missing_bound(model, terms[faulty], message, tighter_bounds(model, column), is_row)
        raise pole_error(model, terms[faulty], column, is_row)
    fix = f"declare {family.name} with '{'<=' if side else '>='} ...', at {family.span.file_line}, or bound it in a row"
    message = f"{model.describe(column)} has no {'upper' if side else 'lower'} bound"
    raise missing_bound(model, terms[faulty], message, fix, is_row)


def require_room(model: Model, settings: Settings, terms: Ints, nonzeros: Ints) -> None:
    """Refuses a rewrite that would give some terms more nonzeros, together, than the size limit."""
    if (total := int(nonzeros.sum())) > settings.max_size:
        family, _ = model.source_of(int(terms[np.argmax(nonzeros)]))
        message = (
            f"linearizing '{family.name.partition('.')[0]}' needs {total:,} nonzeros,"
            f" more than the size limit of {settings.max_size:,}"
        )
        raise ModelError(message, family.span, "raise --eps, use smaller sets, or raise the limit with --max-size")


def require_range(model: Model, forms: Forms, values: Range, terms: Ints) -> None:
    require_bound(model, forms, values[1], True, terms)
    require_bound(model, forms, values[0], False, terms)
