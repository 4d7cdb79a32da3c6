"""The binaries that switch a term off: those that multiply it, or its numerator, at any depth."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Ints


def is_literal(forms: Forms, is_binary: Bools) -> Bools:
    """The multiples of `z` or of `1 - z`."""
    column, coefficient = forms.lone_term()
    found: Bools = (column >= 0) & is_binary[column] & ((forms.constant == 0) | (forms.constant == -coefficient))
    return found


def bare_columns(forms: Forms) -> Ints:
    """The column of which each form is a multiple, or -1."""
    return np.where(forms.constant == 0, forms.lone_term()[0], -1)


def switched_terms(model: Model, batches: Iterable[Definitions], off_at: Floats | None = None) -> Bools:
    """The columns of the terms that have a switch; with a point, one that is off there."""
    is_binary = model.is_declared_binary
    is_switched = np.zeros(len(model.lower) + 1, bool)  # one more, for the column -1
    for batch in batches:
        for factor in batch.operator.factors(batch.arguments):
            is_switch = is_literal(factor, is_binary)
            if off_at is not None:
                is_switch &= factor.value(off_at) == 0
            is_switched[batch.column] |= is_switch | is_switched[bare_columns(factor)]
    return is_switched[:-1]
