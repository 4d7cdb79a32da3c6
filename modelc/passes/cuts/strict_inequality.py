"""positive: what must be switched on for one row to hold strictly.

`r > 0` and `r <= c1 + c2` give `c1 + c2 > 0`. If one term is left, it is strictly off its bound, and the argument
goes on from there; if each has a switch, one switch is on. The new rows hold at every solution in which the strict
row does, by however little. So if they leave no solution, the row's bound is proved with no tolerance: this is how
an optimum of 0 is proved.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.model import Model
from modelc.passes.analysis.probing import Implications, truth_of
from modelc.passes.settings import Settings
from modelc.support.arrays import group_any

_MAX_CHAIN = 20


def add_strict_inequality_cuts(model: Model, settings: Settings) -> Model:
    if settings.strict_row is None:
        return model
    model, implications = model.copy(), Implications(model)
    forms, rows = model.inequalities()
    least, most = forms.term_ranges(model.lower, model.upper)
    rises = forms.coefficient > 0
    strict = np.zeros(2 * len(model.lower), bool)  # at 2 * column, it is off its lower bound; one further, its upper
    for _ in range(_MAX_CHAIN):
        pressed = strict[2 * forms.column + ~rises]
        reference = forms.at_least(np.where(pressed, least, most))
        asks = (group_any(forms.row, pressed, len(forms)) | (rows == settings.strict_row)) & (reference >= 0)
        asks &= np.isfinite(reference)
        helping = asks[forms.row] & ~pressed & (most > least)
        alone = helping & (forms.sum_terms(helping) == 1)[forms.row]
        found = (2 * forms.column + rises)[alone]
        if strict[found].all():
            break
        strict[found] = True
    switch = implications.switches(forms.column[helping], rises[helping])
    row = forms.row[helping]
    asks &= ~group_any(row, switch < 0, len(forms))
    on = truth_of(np.maximum(switch, 0)).summed_into(row, len(forms)).merged()
    family = Derived("positive", "positive", "the objective gains only if one of these is on", rows[asks], True)
    model.add_rows(family, on.take(asks), lower=1.0)
    return model
