"""The one form in which a product, a ratio or a curve is made, so that equal terms are found and share a column.

Constant operands give plain forms, and constant factors move outside. The caller's `define` gives the terms columns.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import INVERSE
from modelc.ir.operators.operator import Operator
from modelc.support.arrays import Bools, Ints

Case = tuple[Bools, Callable[[Ints], Forms]]  # where it holds, and the forms for some of those rows


class Define(Protocol):
    def __call__(self, operator: Operator, rows: Ints, *arguments: Forms) -> Forms:
        """The terms at some rows of the arguments."""


def by_cases(size: int, *cases: Case) -> Forms:
    """Each row takes its form from the first case that holds there."""
    parts = [Forms.zeros(size)]
    left = np.ones(size, bool)
    for holds, build in cases:
        rows = np.flatnonzero(holds & left)
        if len(rows) == size:
            return build(rows)
        if len(rows):
            parts.append(build(rows).summed_into(rows, size))
            left[rows] = False
    return Forms.total(parts)


def product(define: Define, a: Forms, b: Forms, special: Sequence[Case] = ()) -> Forms:
    """Of merged forms. `2 x y` and `x (3 y)` are multiples of one term. `special` cases go before a new term."""
    a_scale, b_scale = (np.where((own.counts == 1) & (own.constant == 0), own.leading(), 1.0) for own in (a, b))
    return by_cases(
        len(a),
        (a.counts == 0, lambda rows: b.take(rows) * a.constant[rows]),
        (b.counts == 0, lambda rows: a.take(rows) * b.constant[rows]),
        *special,
        _otherwise(a, lambda rows: define(PRODUCT, rows, a / a_scale, b / b_scale) * (a_scale * b_scale)[rows]),
    )


def ratio(define: Define, a: Forms, b: Forms, may_invert: Bools, special: Sequence[Case] = ()) -> Forms:
    """Where it `may_invert`, a constant over `b` is a multiple of the curve `1 / b`."""
    return by_cases(
        len(a),
        ((b.counts == 0) & (b.constant != 0), lambda rows: a.take(rows) / b.constant[rows]),
        *special,
        ((a.counts == 0) & may_invert, lambda rows: define(INVERSE, rows, b) * a.constant[rows]),
        _otherwise(a, lambda rows: define(RATIO, rows, a, b)),
    )


def curve(define: Define, function: Curve, a: Forms, special: Sequence[Case] = ()) -> Forms:
    """A constant at which the curve has no value stays a term."""
    values = function.at(a.constant)
    return by_cases(
        len(a),
        ((a.counts == 0) & np.isfinite(values), lambda rows: Forms.constants(values[rows])),
        *special,
        _otherwise(a, lambda rows: define(function, rows, a)),
    )


def _otherwise(forms: Forms, build: Callable[[Ints], Forms]) -> Case:
    return np.ones(len(forms), bool), build
