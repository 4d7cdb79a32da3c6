"""Conditions on integers, in whole numbers: `0.2 x + 0.3 y >= 0.45` is `2 x + 3 y >= 5`, in any units."""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.support.arrays import Bools, Floats, group_max, group_min
from modelc.support.tolerances import ROUNDING, SAME_STEP, WHOLE_BOUND, WHOLE_DATA

_MOST_STEPS = 1e6  # in the largest coefficient; beyond it, a whole number of them means nothing
_FINEST = 1e4  # steps in the least coefficient; any numbers at all fit a step that is fine enough


def _steps(forms: Forms) -> Floats:
    """What all the coefficients of each form are whole multiples of, by Euclid's algorithm; or NaN."""
    size = np.abs(forms.coefficient)
    least = step = group_min(forms.row, size, len(forms))
    while True:
        multiple = size / step[forms.row]
        remainder = np.abs(multiple - np.round(multiple))
        misfit = group_max(forms.row, np.where(remainder > SAME_STEP * multiple, remainder, 0.0), len(forms), 0.0)
        if not (misfit > 0).any():
            return np.where(group_max(forms.row, multiple, len(forms)) <= _MOST_STEPS, step, np.nan)
        # A step divides the least coefficient, and taking it from there keeps rounding from piling up.
        parts = least / step
        parts = np.where(misfit > 0, parts * _denominator(misfit), parts)
        step = np.where(parts <= _FINEST, least / np.round(parts), np.nan)


def _denominator(fraction: Floats) -> Floats:
    """That of the simplest fraction near each value, from its continued fraction; above `_FINEST` if there is none."""
    before = np.zeros(len(fraction))
    now = np.ones(len(fraction))
    rest = fraction
    while (goes_on := (rest > WHOLE_BOUND) & (now <= _FINEST)).any():
        whole = np.floor(1 / rest + WHOLE_BOUND)
        before, now = np.where(goes_on, now, before), np.where(goes_on, whole * now + before, now)
        rest = np.where(goes_on, 1 / rest - whole, 0.0)
    return np.where(now > 1, now, np.inf)


def whole_slack(forms: Forms, whole: Bools) -> Floats:
    """By how much a sum of several integers may miss its side, where that side was computed from other numbers."""
    least = group_min(forms.row, np.abs(forms.coefficient), len(forms))
    return np.where(forms.every_term(whole[forms.column]) & (forms.counts > 1), WHOLE_DATA * least, 0.0)


def in_whole_steps(forms: Forms, whole: Bools) -> Forms:
    """Forms that are at least 0 at the same points, with whole numbers wherever the terms are on a lattice."""
    is_discrete = forms.every_term(whole[forms.column]) & (forms.counts > 0)
    if not is_discrete.any():
        return forms
    step = np.where(forms.has_whole_terms(whole), 1.0, np.nan)
    found = _steps(forms.take(is_discrete))
    step[is_discrete] = np.where(np.isnan(found), step[is_discrete], found)
    on_lattice = is_discrete & ~np.isnan(step)
    scaled = forms / np.where(on_lattice, step, 1.0)
    slack = np.minimum(WHOLE_DATA * np.abs(scaled.constant), WHOLE_BOUND)
    # One binary alone may be a big-M's switch, beside which a real constant is tiny.
    slack = np.where((forms.counts == 1) & (np.abs(scaled.constant) < 1.5), ROUNDING, slack)
    constant = np.where(on_lattice, np.floor(scaled.constant + slack * (np.abs(scaled.constant) > 0.5)), forms.constant)
    coefficient = np.where(on_lattice[forms.row], np.round(scaled.coefficient), forms.coefficient)
    return Forms(constant, forms.row, forms.column, coefficient)


def as_fraction(forms: Forms, whole: Bools) -> tuple[Forms, Floats]:
    """Whole forms and whole divisors, whose quotients have the same floors. Elsewhere the forms themselves, and NaN."""
    is_discrete = forms.every_term(whole[forms.column]) & (forms.counts > 0)
    divisor = np.where(is_discrete & forms.has_whole_terms(whole), 1.0, np.nan)
    with np.errstate(all="ignore"):
        if (has_fractions := is_discrete & np.isnan(divisor)).any():
            step = _steps(forms.take(has_fractions))
            is_a_part = np.abs(1 / step - np.round(1 / step)) <= SAME_STEP / step
            divisor[has_fractions] = np.where(is_a_part, np.round(1 / step), _denominator(np.nan_to_num(step % 1)))
        scaled = forms * divisor
        fits = scaled.every_term(
            np.abs(scaled.coefficient - np.round(scaled.coefficient)) <= SAME_STEP * np.abs(scaled.coefficient)
        )
        fits &= np.isfinite(divisor)
        constant = np.floor(scaled.constant + ROUNDING * np.abs(scaled.constant))
    coefficient = np.where(fits[forms.row], np.round(scaled.coefficient), forms.coefficient)
    return Forms(np.where(fits, constant, forms.constant), forms.row, forms.column, coefficient), np.where(
        fits, divisor, np.nan
    )


def least_positive(forms: Forms, whole: Bools, lower: Floats, upper: Floats) -> Floats:
    """What each form is at least, if it is above 0. That is 0 unless its terms are all whole."""
    is_discrete = forms.every_term(whole[forms.column]) & (forms.counts > 0)
    least = np.zeros(len(forms))
    if is_discrete.any():
        own = forms.take(is_discrete)
        step = _steps(own)
        on_lattice = own.constant - step * np.ceil(own.constant / step - 1 - WHOLE_DATA)
        from_corner = group_min(own.row, np.abs(own.coefficient), len(own)) * (own.range(lower, upper)[0] == 0)
        least[is_discrete] = np.fmax(on_lattice, from_corner)
    return least
