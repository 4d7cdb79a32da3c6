"""Finds the logarithms, powers and ratios of sums of exponentials, and makes terms of them that cannot overflow.

    log(exp(a) + exp(b) + ...)   log-sum-exp              r exp(a) / (exp(a) + exp(b))   r logistic(a - b)
    log(1 + exp(a))              softplus(a)              r exp(a) / S                   r exp(a - log S)
    log(logistic(a))             -softplus(-a)            S^k, for k below 1             exp(k log S)

A constant, and a positive factor, count as exponentials too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from modelc.expand.columns import Columns
from modelc.ir import hashing
from modelc.ir.forms import Forms
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.ir.operators.elementary import EXP
from modelc.ir.operators.exponential_sums import LOG_SUM_EXP, LOGISTIC, SOFTPLUS
from modelc.support.arrays import Bools, Floats, Ints, group_any, group_max, offsets, ordinals
from modelc.support.joins import distinct
from modelc.support.tolerances import ROUNDING

if TYPE_CHECKING:
    from modelc.expand.terms import Terms


_ROOM = 1.25  # above that bound, for rounding and for the error of a file's log-sum-exp


class _Summands(NamedTuple):
    """Form k is the sum of `factor * exp(exponent)` over the summands that it owns. They are sorted by owner."""

    owner: Ints
    factor: Forms
    exponent: Forms


def is_exponential_sum(columns: Columns, forms: Forms) -> Bools:
    """Of positive multiples of exponentials, and a constant that is not negative."""
    if not columns.has(EXP):
        return np.zeros(len(forms), bool)
    is_summand = columns.find(EXP, forms.column)[0] & (forms.coefficient > 0)
    return forms.every_term(is_summand) & (forms.counts > 0) & (forms.constant >= 0)


def is_logistic(columns: Columns, forms: Forms) -> Bools:
    """A positive multiple of the logistic function, or of 1 less it."""
    if not columns.has(LOGISTIC):
        return np.zeros(len(forms), bool)
    column, coefficient = forms.lone_term()
    is_mirrored = (forms.constant > 0) & np.isclose(forms.constant, -coefficient, rtol=ROUNDING, atol=0)
    is_multiple = (coefficient > 0) & (forms.constant == 0)
    return np.asarray(columns.find(LOGISTIC, column)[0] & (is_multiple | is_mirrored))


def _most_share(owner: Ints, exponent: Forms, below: Ints, exponents: Forms) -> Floats:
    """A bound on `exp(a) / S` where S has a multiple of `exp(a)` among its summands, which no range would show."""

    def keys(rows: Ints, forms: Forms) -> list[Ints]:
        bare = forms.merged().with_constant(np.zeros(len(forms)))
        return [rows, *(hashing.as_codes(hashing.of_forms(bare, None, salt)) for salt in hashing.SALTS)]

    first, which = distinct(
        list(map(np.append, keys(below, exponents), keys(owner, exponent))), len(below) + len(owner)
    )
    largest = group_max(which[: len(below)], exponents.constant, len(first))
    most: Floats = np.exp(exponent.constant - largest[which[len(below) :]]) * _ROOM
    return most


class Exponentials:
    """Each method takes a form for every row of the frame of `terms`, and all must be of its kind."""

    def __init__(self, terms: Terms, columns: Columns) -> None:
        self._terms = terms
        self._columns = columns

    def log_of_logistic(self, forms: Forms) -> Forms:
        (argument,) = self._columns.find(LOGISTIC, forms.column)[1]
        return -self._terms.curve(SOFTPLUS, argument * -np.sign(forms.coefficient)) + np.log(np.abs(forms.coefficient))

    def log_of_sum(self, forms: Forms) -> Forms:
        owner, exponents = self._exponents(forms)
        counts = np.bincount(owner, minlength=len(forms))
        first = exponents.take(offsets(counts)[:-1])
        is_softplus = (counts == 2) & (forms.constant > 0)
        is_long = (counts > 1) & ~is_softplus
        pairs = np.flatnonzero(is_softplus)
        long = np.flatnonzero(is_long)
        floor = np.log(forms.constant[pairs])
        softplus = self._terms.on(pairs).curve(SOFTPLUS, first.take(pairs) - floor) + floor
        numbers = np.searchsorted(long, owner[is_long[owner]])
        total = self._terms.on(long).define_over(LOG_SUM_EXP, exponents.take(is_long[owner]), numbers)
        parts = softplus.summed_into(pairs, len(forms)), total.summed_into(long, len(forms))
        return Forms.total([first.where(counts == 1), *parts]).merged()

    def ratio(self, top: Forms, bottom: Forms) -> Forms:
        owner, factor, exponent = self._summands(top)
        each = self._terms.repeated(owner, ordinals(np.bincount(owner, minlength=len(top))))
        below, exponents = self._exponents(bottom)
        counts = np.bincount(below, minlength=len(bottom))
        start = offsets(counts)[owner]
        is_pair = counts[owner] == 2
        one = exponents.take(start)
        other = exponents.take(start + is_pair)
        is_other = (exponent - other).merged().counts == 0
        one, other = other.where(is_other, one), one.where(is_other, other)
        excess = (exponent - one).merged()
        is_share = is_pair & (excess.counts == 0) & np.isfinite(np.exp(excess.constant))

        shares = np.flatnonzero(is_share)
        rest = np.flatnonzero(~is_share)
        logistic = each.on(shares).curve(LOGISTIC, (one - other).merged().take(shares))
        needed = np.flatnonzero(group_any(owner, ~is_share, len(top)))
        logarithm = Exponentials(self._terms.on(needed), self._columns).log_of_sum(bottom.take(needed))
        difference = exponent.take(rest) - logarithm.take(np.searchsorted(needed, owner[rest]))
        quotients = each.on(rest).curve(EXP, difference)
        most = _most_share(owner[rest], exponent.take(rest), below, exponents)[quotients.row]
        self._columns.upper[quotients.column] = np.minimum(self._columns.upper[quotients.column], most)
        values = (logistic * np.exp(excess.constant[shares])).summed_into(shares, len(owner))
        values += quotients.summed_into(rest, len(owner))
        return each.product(factor, values).summed_into(owner, len(top))

    def _exponents(self, forms: Forms) -> tuple[Ints, Forms]:
        """Of an exponential sum, with its factors inside them and its constant last."""
        (inner,) = self._columns.find(EXP, forms.column)[1]
        constants = np.flatnonzero(forms.constant > 0)
        owner = np.append(forms.row, constants)
        order = np.argsort(owner, kind="stable")
        exponents = Forms.stack([inner + np.log(forms.coefficient), Forms.constants(np.log(forms.constant[constants]))])
        return owner[order], exponents.take(order)

    def _summands(self, forms: Forms) -> _Summands:
        """Of any form. All that holds no exponential is one summand, with the exponent 0."""
        is_exponential, (exponent,) = self._columns.find(EXP, forms.column)
        factor = Forms.constants(is_exponential * 1.0)
        factors = self._columns.find(PRODUCT, forms.column, 2)[1]
        for one, other in (factors, factors[::-1]):
            column, scale = one.lone_term()
            fits, (inner,) = self._columns.find(EXP, np.where((one.constant == 0) & ~is_exponential, column, -1))
            exponent = inner.where(fits, exponent)
            factor = (other * scale).where(fits, factor)
            is_exponential |= fits
        plain = forms.only_terms(~is_exponential)
        rows = np.flatnonzero((plain.counts > 0) | (plain.constant != 0))
        owner = np.append(forms.row[is_exponential], rows)
        order = np.argsort(owner, kind="stable")
        factor = Forms.stack([(factor * forms.coefficient).take(is_exponential), plain.take(rows)])
        exponent = Forms.stack([exponent.take(is_exponential), Forms.zeros(len(rows))])
        return _Summands(owner[order], factor.take(order), exponent.take(order))
