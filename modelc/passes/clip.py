"""clip: no integer's coefficient needs to exceed the most by which its row can be violated.

If `a x + rest <= b` can be violated by at most V < |a|, then one step of x from its worst bound satisfies the row
whatever the rest is, and so it does with |a| = V. The integer solutions stay the same; the relaxation shrinks.
Only unguarded rows with one finite side are clipped.
"""

from __future__ import annotations

import numpy as np

from modelc.arrays import group_any
from modelc.ir.family import Derived
from modelc.ir.model import Model
from modelc.passes.settings import Settings


def clip_coefficients(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    forms, rows = model.inequalities()
    _, most = forms.term_ranges(model.lower, model.upper)
    violation = forms.constant + forms.sum_terms(most)
    noise = 1e-9 * (np.abs(forms.constant) + forms.sum_terms(np.abs(most)))
    eligible = (np.isinf(model.row_lower) | np.isinf(model.row_upper))[rows] & (violation > noise)
    limit = violation[forms.row]
    clipped = eligible[forms.row] & model.integer[forms.column] & (np.abs(forms.coefficient) > limit * (1 + 1e-6))
    coefficient = np.where(clipped, np.sign(forms.coefficient) * limit, forms.coefficient)
    shift = forms.sum_terms(np.where(clipped, most * (1 - coefficient / forms.coefficient), 0.0))
    changed = group_any(forms.row, clipped, len(forms))
    why = "coefficients of integers are clipped to {limit}, the most by which the row can be violated"
    family = Derived("clip", "clipped", why, rows[changed], from_rows=True, facts={"limit": violation[changed]})
    model.add_rows(family, (forms.with_coefficients(coefficient) + shift).take(changed), upper=0.0)
    model.retire_rows(rows[changed])
    return model
