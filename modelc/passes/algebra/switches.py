"""The switches of a form, as a form that is 0 or 1."""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.switches import bare_columns, is_literal, switched_terms
from modelc.passes.algebra.rewriter import Rewriter
from modelc.support.arrays import Bools, Ints


def as_literal(rewriter: Rewriter, forms: Forms) -> tuple[Bools, Forms]:
    """The multiples of `z` or of `1 - z`, and that 0 or 1; it is 1 for the other forms."""
    found = is_literal(forms, rewriter.model.is_declared_binary)
    return found, (forms / np.where(forms.constant == 0, forms.leading(), forms.constant)).where(found, 1.0)


def has_switch(rewriter: Rewriter, forms: Forms) -> Bools:
    """Whether each form is a switch, or a multiple of a term that has one."""
    return is_literal(forms, rewriter.model.is_declared_binary) | (switched_term_in(rewriter, forms) >= 0)


def switched_term_in(rewriter: Rewriter, forms: Forms) -> Ints:
    """The term with a switch of which each form is a multiple, or -1. Also -1 if the form is a switch itself."""
    model = rewriter.model
    column = bare_columns(forms)
    is_switched = switched_terms(model, model.definitions) & ~model.is_declared_binary
    return np.where(is_switched[column], column, -1)


def switch_of(rewriter: Rewriter, forms: Forms) -> Forms:
    """1 where all the switches of a form are on, otherwise 0."""
    _, on = as_literal(rewriter, forms)
    for positions, batch in list(rewriter.index.definitions(switched_term_in(rewriter, forms))):
        first, *others = (switch_of(rewriter, factor) for factor in batch.operator.factors(batch.arguments))
        own = both(rewriter, batch.column, first, others[0]) if others else first
        on = (on + (own - 1.0).summed_into(positions, len(on))).merged()
    return on


def is_same(a: Forms, b: Forms) -> Bools:
    factor, rest = a.multiple_of(b)
    is_same: Bools = (factor == 1) & (rest == 0)
    return is_same


def both(rewriter: Rewriter, origin: Ints, a: Forms, b: Forms) -> Forms:
    """The product of two forms that are 0 or 1."""
    return rewriter.product(origin, a, b.where(~is_same(a, b), 1.0))
