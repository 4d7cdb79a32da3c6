"""Variables that only name what a row says they are, as s does in `s = N / D`, and in `s <= N / D` if no other row
minds a larger s. Such a *quantity* may as well sit where its row is tight.

`inline` and `substitute` put the rest of the row in its place, and `loosen` frees one side of its equation. To
`continuous_columns` and to a split into blocks, it is decided by what decides the rest of its row.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.intervals import sweep
from modelc.ir.model import Model
from modelc.passes.analysis.locks import Locks
from modelc.support.arrays import Bools, Range
from modelc.support.tolerances import ROUNDING


def is_held_back_alone(forms: Forms, locks: Locks, rising: Bools | bool) -> Bools:
    """For each term, whether its row is all that keeps its column from `rising`, or else from falling."""
    is_alone: Bools = np.where(rising, locks.against_rising[forms.column], locks.against_falling[forms.column]) == 1
    return is_alone


def can_follow(forms: Forms, declared: Range, rising: Bools | bool) -> Bools:
    """For each term, whether its column can rise, or else fall, until its form is 0, whatever the other terms are."""
    roots = [forms.roots(terms) for terms in forms.term_ranges(*declared)]
    lower, upper = (bounds[forms.column] for bounds in declared)
    can_rise = np.maximum(*roots) <= upper + ROUNDING * np.abs(upper)
    can_fall = np.minimum(*roots) >= lower - ROUNDING * np.abs(lower)
    return np.where(rising, can_rise, can_fall)


def declared_ranges(model: Model) -> Range:
    """Ranges that rest on no row. A derived bound may come from the very row that names a quantity."""
    lower, upper = np.where(model.integer, (model.lower, model.upper), model.declared_bounds)
    sweep(model.definitions, lower, upper)
    return lower, upper
