"""clip: no integer's coefficient needs to exceed the most by which its row can be violated.

If `a x + rest <= b` can be violated by at most V < |a|, then one step of x from its worst bound satisfies the row
whatever the rest is, and so it does with |a| = V. The integer solutions stay the same; the relaxation shrinks.
A term that is whole at its true value counts as an integer. Only unguarded rows with one finite side are clipped.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, group_any
from modelc.support.tolerances import ROUNDING, SAME


def clipped(forms: Forms, lower: Floats, upper: Floats, integer: Bools) -> tuple[Forms, Bools, Floats]:
    """For forms that must be at most 0: the new forms, which of them changed, and the most that each can reach."""
    _, most = forms.term_ranges(lower, upper)
    violation = forms.at_most(most)
    limit = violation[forms.row]
    is_real = violation > ROUNDING * forms.size(most) + whole_slack(forms, integer)
    chosen = is_real[forms.row] & integer[forms.column] & (np.abs(forms.coefficient) > limit * (1 + SAME))
    coefficient = np.where(chosen, np.sign(forms.coefficient) * limit, forms.coefficient)
    changed = group_any(forms.row, chosen, len(forms))
    # With the chosen integers at their worst, the form is as before.
    constant = forms.at_least(np.where(chosen, most, 0.0))
    constant -= forms.sum_terms(np.where(chosen, most * (coefficient / forms.coefficient), 0.0))
    return (
        forms.with_coefficients(coefficient).with_constant(np.where(changed, constant, forms.constant)),
        changed,
        violation,
    )


def with_clipped_rows(
    rows: Forms, ends: tuple[Floats, Floats], wanted: Bools, lower: Floats, upper: Floats, integer: Bools
) -> tuple[Forms, tuple[Floats, Floats]]:
    """Clips some rows where they stand. `ends` are their lower and upper sides."""
    wanted = wanted & (np.isinf(ends[0]) != np.isinf(ends[1]))
    if not (wanted[rows.row] & integer[rows.column]).any():
        return rows, ends
    sign = np.where(ends[1] < np.inf, 1.0, -1.0)
    side = np.where(wanted, np.where(sign > 0, ends[1], ends[0]), sign * np.inf)
    forms, changed, _ = clipped((rows - side) * sign, lower, upper, integer)
    side = 0.0 - forms.constant * sign
    new_ends = np.where(changed & (sign < 0), side, ends[0]), np.where(changed & (sign > 0), side, ends[1])
    return rows.with_coefficients(forms.coefficient * sign[rows.row]), new_ends


def tighten_coefficients(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    forms, rows = model.inequalities()
    forms, changed, violation = clipped(forms, model.lower, model.upper, model.integer | model.whole)
    changed &= (np.isinf(model.row_lower) | np.isinf(model.row_upper))[rows]
    why = "coefficients of integers are clipped to {limit}, the most by which the row can be violated"
    family = Derived("clip", "clipped", why, rows[changed], from_rows=True, facts={"limit": violation[changed]})
    model.add_rows(family, forms.take(changed), upper=0.0)
    model.retire_rows(rows[changed])
    return model
