"""Nonlinear operations on forms. Where an operand turns out to be a constant, no definition is made."""

from __future__ import annotations

import math

import numpy as np

from modelc.expand.columns import Columns
from modelc.expand.context import Context
from modelc.expand.exponentials import Exponentials, is_exponential_sum, is_logistic
from modelc.expand.frame import Frame
from modelc.ir import hashing, making
from modelc.ir.forms import Forms
from modelc.ir.lattice import as_fraction, in_whole_steps
from modelc.ir.making import Case, by_cases
from modelc.ir.operators.alias import ALIAS
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import EXP, INVERSE, LOG, SQUARE, Logarithm, Power, power
from modelc.ir.operators.extremum import ABS, MAX, MIN, Extremum
from modelc.ir.operators.operator import Operator
from modelc.ir.operators.steps import FLOOR, INDICATOR
from modelc.support.arrays import Array, Bools, Ints, group_any
from modelc.support.errors import Span

_HUGE = 1e300  # stands for Infinity in a comparison


class Terms:
    """The operations at one place of the source, over one frame."""

    def __init__(self, context: Context, columns: Columns, span: Span, frame: Frame) -> None:
        self._context = context
        self._columns = columns
        self._span = span
        self._frame = frame
        self._all = np.ones(frame.size, bool)

    def on(self, rows: Array) -> Terms:
        return Terms(self._context, self._columns, self._span, self._frame.select(rows))

    def repeated(self, rows: Ints, numbers: Ints) -> Terms:
        """For the parts of some rows. The numbers tell a row's parts apart, in the names of their terms."""
        frame = self._frame.repeated(rows)
        frame = frame.with_columns({"#part": numbers + 1}) if numbers.any() else frame
        return Terms(self._context, self._columns, self._span, frame)

    def _exponentials(self, rows: Ints) -> Exponentials:
        return Exponentials(self.on(rows), self._columns)

    def _refuse(self, faulty: Bools, message: str) -> None:
        self._context.refuse(faulty, message, self._span, self._frame)

    def _settled(self, forms: Forms) -> Forms:
        forms = forms.merged()
        self._refuse(~np.isfinite(forms.constant + forms.sum_terms(forms.coefficient * 0)), "this is not finite")
        return forms

    def _define(self, operator: Operator, rows: Ints, *arguments: Forms) -> Forms:
        taken = [argument.take(rows) for argument in arguments] if len(rows) < self._frame.size else list(arguments)
        return self._columns.define(operator, taken, self._span, self._frame.select(rows))

    def define_over(self, operator: Operator, arguments: Forms, owner: Ints) -> Forms:
        """A term for each row, of all the arguments that the row owns."""
        return self._columns.define(operator, [arguments], self._span, self._frame, owner)

    def product(self, a: Forms, b: Forms) -> Forms:
        a = self._settled(a)
        b = self._settled(b)
        is_square = a.counts == b.counts
        if is_square.any():
            is_square &= hashing.of_forms(a / a.leading()) == hashing.of_forms(b / b.leading())

        def square(rows: Ints) -> Forms:
            return self._define(SQUARE, rows, a) * (b.leading() / a.leading())[rows]

        return making.product(self._define, a, b, [(is_square, square)])

    def ratio(self, a: Forms, b: Forms) -> Forms:
        a = self._settled(a)
        b = self._settled(b)
        self._refuse((b.counts == 0) & (b.constant == 0), "division by zero")
        sign = np.sign(b.leading()) if self._columns.has(EXP) else np.ones(len(b))
        is_over_exponentials = is_exponential_sum(self._columns, b * sign) & ((a.counts > 0) | (a.constant != 0))

        def stable(rows: Ints) -> Forms:
            return self._exponentials(rows).ratio((a * sign).take(rows), (b * sign).take(rows))

        may_invert = ~b.every_term(self._columns.whole[b.column])
        return making.ratio(self._define, a, b, may_invert, [(is_over_exponentials, stable)])

    def curve(self, curve: Curve, a: Forms) -> Forms:
        a = self._settled(a)
        message = f"the argument of {curve.name} is a constant here, and not {curve.needs}"
        self._refuse((a.counts == 0) & ~np.isfinite(curve.at(a.constant)), message)
        return making.curve(self._define, curve, a, self._stable_cases(curve, a))

    def _stable_cases(self, curve: Curve, a: Forms) -> list[Case]:
        """Those in which the curve undoes the growth of exponentials in its argument."""

        def logarithm(rows: Ints) -> Forms:
            return self._exponentials(rows).log_of_sum(a.take(rows))

        def inverse(rows: Ints) -> Forms:
            return self._exponentials(rows).ratio(Forms.constants(np.ones(len(rows))), a.take(rows))

        if isinstance(curve, Logarithm):
            factor = 1 / math.log(curve.base)
            of_logistic = is_logistic(self._columns, a)
            return [
                (is_exponential_sum(self._columns, a), lambda rows: logarithm(rows) * factor),
                (of_logistic, lambda rows: self._exponentials(rows).log_of_logistic(a.take(rows)) * factor),
            ]
        if not isinstance(curve, Power) or curve.exponent > 1:
            return []
        raised = (
            inverse if curve == INVERSE else lambda rows: self.on(rows).curve(EXP, logarithm(rows) * curve.exponent)
        )
        return [(is_exponential_sum(self._columns, a), raised)]

    def power(self, base: Forms, exponent: Forms) -> Forms:
        base = self._settled(base)
        exponent = self._settled(exponent)
        fixed = exponent.counts == 0

        def raised_to(value: float) -> Case:
            def build(rows: Ints) -> Forms:
                if value in (0, 1):
                    return base.take(rows) * value + (1 - value)
                return self.on(rows).curve(power(value), base.take(rows))

            return fixed & (exponent.constant == value), build

        def through_logarithm(rows: Ints) -> Forms:
            part = self.on(rows)
            logarithm = part.curve(LOG, base.take(rows))
            return part.curve(EXP, part.product(exponent.take(rows), logarithm))

        values = np.unique(exponent.constant[fixed]).tolist()
        return by_cases(len(base), *map(raised_to, values), (self._all, through_logarithm))

    def absolute(self, a: Forms) -> Forms:
        a = self._settled(a)
        return by_cases(
            len(a),
            (a.counts == 0, lambda rows: Forms.constants(np.abs(a.constant[rows]))),
            (self._all, lambda rows: self._define(ABS, rows, a)),
        )

    def extremum(self, operator: Extremum, candidates: Forms, owner: Ints) -> Forms:
        """The least or greatest of the candidates that each row owns."""
        size = self._frame.size
        order = np.argsort(owner, kind="stable")
        candidates = candidates.merged().take(order)
        owner = owner[order]
        self._refuse(np.bincount(owner, minlength=size) == 0, f"{operator.name} over an empty set has no value")
        useful = candidates.constant != -operator.sense * np.inf
        candidates = candidates.take(useful)
        owner = owner[useful]
        counts = np.bincount(owner, minlength=size)
        broken = ~np.isfinite(candidates.value(np.zeros(self._columns.families.size)))
        self._refuse((counts == 0) | group_any(owner, broken, size), "this is not finite")
        constant = operator.value([candidates.constant], owner, candidates.constant)

        def define(rows: Ints) -> Forms:
            kept = np.isin(owner, rows)
            return self.on(rows).define_over(operator, candidates.take(kept), np.searchsorted(rows, owner[kept]))

        return by_cases(
            size,
            (~group_any(owner, candidates.counts > 0, size), lambda rows: Forms.constants(constant[rows])),
            (counts == 1, lambda rows: candidates.take(np.searchsorted(owner, rows))),
            (self._all, define),
        )

    def nonnegative(self, a: Forms) -> Forms:
        """1 where `a >= 0`, otherwise 0."""
        a = self._settled(a.with_constant(np.clip(a.constant, -_HUGE, _HUGE)))
        columns = self._columns
        is_infinite = np.abs(a.constant) == _HUGE
        a = in_whole_steps(a, columns.whole)
        low, high = a.range(columns.lower, columns.upper)
        column, step = a.lone_term()
        on_binary = column >= 0
        lone = column[on_binary]
        on_binary[on_binary] = columns.integer[lone] & (columns.lower[lone] == 0) & (columns.upper[lone] == 1)
        settled = (a.counts == 0) | on_binary
        # The bounds decide only a test of one binary: any other bound may be lifted when a conflict is looked for.
        return by_cases(
            len(a),
            (is_infinite, lambda rows: Forms.constants(a.constant[rows] > 0)),
            (settled & ((low >= 0) | (high < 0)), lambda rows: Forms.constants(low[rows] >= 0)),
            (on_binary, lambda rows: Forms.of(column[rows]) * np.sign(step[rows]) + (step[rows] < 0)),
            (self._all, lambda rows: self._define(INDICATOR, rows, a)),
        )

    def floor(self, a: Forms) -> Forms:
        a = self._settled(a)
        numerator, denominator = as_fraction(a, self._columns.whole)
        # Half a step of the lattice changes no floor, and keeps rounding from doing so: 49 * (1 / 49) is below 1.
        centred = ((numerator + 0.5) / np.nan_to_num(denominator, nan=1.0)).where(denominator > 1, a)
        return by_cases(
            len(a),
            (a.counts == 0, lambda rows: Forms.constants(np.floor(a.constant[rows]))),
            (denominator == 1, numerator.take),
            (self._all, lambda rows: self._define(FLOOR, rows, centred)),
        )

    def _floor_of_ratio(self, a: Forms, b: Forms) -> Forms:
        """Between integers, half a step more changes no floor, and keeps the ratio off the jumps."""
        a = self._settled(a)
        b = self._settled(b)
        columns = self._columns
        is_whole = a.is_whole(columns.whole) & b.is_whole(columns.whole) & (b.counts > 0)
        if is_whole.any():
            sign = self.nonnegative(b.where(is_whole & (b.range(columns.lower, columns.upper)[0] < 0))) * 2.0 - 1.0
            a += (sign * 0.5).where(is_whole)
        return self.floor(self.ratio(a, b))

    def quotient(self, a: Forms, b: Forms) -> Forms:
        """`a / b` cut towards 0: the floor where that is not negative, and otherwise the ceiling."""
        both = np.tile(np.arange(len(a)), 2)
        below_zero = self.extremum(MIN, Forms.stack([-self._floor_of_ratio(-a, b), Forms.zeros(len(a))]), both)
        return self.extremum(MAX, Forms.stack([self._floor_of_ratio(a, b), below_zero]), both)

    def remainder(self, a: Forms, b: Forms) -> Forms:
        """With the sign of `b`. As for constants, `a mod 0` is `a`."""
        b = self._settled(b)
        is_zero = (b.counts == 0) & (b.constant == 0)
        times = self._floor_of_ratio(self._settled(a).where(~is_zero), b + is_zero)
        # As a plain factor, a binary would switch off the quotient that it leaves without a value.
        column = b.lone_term()[0]
        columns = self._columns
        is_wide = columns.upper[column] - columns.lower[column] > 1
        may_switch = (column >= 0) & (columns.find(PRODUCT, column)[0] | (columns.integer[column] & ~is_wide))
        may_switch |= columns.find(RATIO, column)[0]
        factor = by_cases(len(b), (may_switch, lambda rows: self._define(ALIAS, rows, b)), (self._all, b.take))
        return a - self.product(factor, times)

    def is_partial(self, a: Forms) -> Bools:
        return a.any_term(self._columns.is_partial[a.column])

    def only_if(self, truth: Forms, a: Forms) -> Forms:
        """`truth * a`. Where `a` may have no value, the factor is one binary, which then switches it off."""
        truth = truth.merged()
        is_sum = self.is_partial(a) & (truth.counts > 1)
        return self.product(
            self.nonnegative((truth - 1.0).where(is_sum)).where(is_sum, truth) if is_sum.any() else truth, a
        )

    def choose(self, truth: Forms, then: Forms, otherwise: Forms) -> Forms:
        """One product does, unless the branch that is not taken may have no value."""
        is_apart = self.is_partial(otherwise)
        if not is_apart.any():
            return otherwise + self.only_if(truth, then - otherwise)
        shared = otherwise.where(~is_apart)
        return shared + self.only_if(truth, then - shared) + self.only_if(-truth + 1.0, otherwise.where(is_apart))

    def choose_truth(self, truth: Forms, then: Forms, otherwise: Forms) -> Forms:
        """`truth ==> then else otherwise`, all of which are 0 or 1."""
        if (self.is_partial(then) | self.is_partial(otherwise)).any():
            return self.nonnegative(self.choose(truth, then, otherwise) - 1.0)
        if not len(otherwise.row) and otherwise.constant.all():
            return self.nonnegative(then - truth)
        return self.nonnegative(self.nonnegative(then - truth) + self.nonnegative(otherwise + truth - 1.0) - 2.0)

    def compare(self, word: str, difference: Forms) -> Forms:
        """The truth of `difference <word> 0`."""
        if word in ("=", "!="):
            equal = self.nonnegative(difference) + self.nonnegative(-difference) - 1.0
            return equal if word == "=" else -equal + 1.0
        weak = self.nonnegative(difference if word in (">=", "<") else -difference)
        return weak if word in (">=", "<=") else -weak + 1.0
