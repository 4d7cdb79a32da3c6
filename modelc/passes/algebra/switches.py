"""The binaries that switch a term off: those that multiply it, or its numerator, at any depth."""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.passes.algebra.rewriter import Rewriter
from modelc.support.arrays import Bools, Ints


def as_literal(rewriter: Rewriter, forms: Forms) -> tuple[Bools, Forms]:
    """The multiples of `z` or of `1 - z`, and that 0 or 1; it is 1 for the other forms."""
    column, coefficient = forms.lone_term()
    found = (
        (column >= 0)
        & rewriter.model.is_declared_binary[column]
        & ((forms.constant == 0) | (forms.constant == -coefficient))
    )
    return found, (forms / np.where(forms.constant == 0, coefficient, forms.constant)).where(found, 1.0)


def _lone_columns(forms: Forms) -> Ints:
    return np.where(forms.constant == 0, forms.lone_term()[0], -1)


def has_switch(rewriter: Rewriter, forms: Forms) -> Bools:
    is_switched = np.zeros(len(rewriter.model.lower) + 1, bool)
    for block in rewriter.model.definitions:
        for factor in block.operator.factors(block.arguments):
            is_switched[block.column] |= as_literal(rewriter, factor)[0] | is_switched[_lone_columns(factor)]
    return as_literal(rewriter, forms)[0] | is_switched[_lone_columns(forms)]


def switch_of(rewriter: Rewriter, forms: Forms) -> Forms:
    """1 where all the switches of a form are on, otherwise 0."""
    is_literal, on = as_literal(rewriter, forms)
    inner = np.where(has_switch(rewriter, forms) & ~is_literal, _lone_columns(forms), -1)
    for positions, block in list(rewriter.index.definitions(inner)):
        first, *others = (switch_of(rewriter, factor) for factor in block.operator.factors(block.arguments))
        own = both(rewriter, block.column, first, others[0]) if others else first
        on = (on + (own - 1.0).summed_into(positions, len(on))).merged()
    return on


def is_same(a: Forms, b: Forms) -> Bools:
    factor, rest = a.multiple_of(b)
    is_same: Bools = (factor == 1) & (rest == 0)
    return is_same


def both(rewriter: Rewriter, origin: Ints, a: Forms, b: Forms) -> Forms:
    """The product of two forms that are 0 or 1."""
    return rewriter.product(origin, a, b.where(~is_same(a, b), 1.0))
