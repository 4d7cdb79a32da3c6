"""positive: what must be switched on for one row to hold strictly.

`r > 0` and `r <= c1 + c2` give `c1 + c2 > 0`. If one term is left, it is strictly off its bound, and the argument
goes on from there, through curves too: `sqrt(z) > 0` gives `z > 0`. If each term has a switch, one switch is on. The
new rows hold at every solution in which the strict row does, by however little. So if they leave no solution, the
row's bound is proved with no tolerance: this is how an optimum of 0 is proved.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.curve import Curve
from modelc.passes.analysis.probing import Implications, truth_of
from modelc.passes.settings import Settings
from modelc.support.arrays import Ints, group_any

_MAX_CHAIN = 20  # rounds, each one row further; a longer chain only loses strength


def add_strict_inequality_cuts(model: Model, settings: Settings) -> Model:
    if settings.strict_row is None:
        return model
    implications = Implications(model)
    model = model.copy()
    forms, rows = model.inequalities()
    ends, sides = _ends_of_arguments(model)
    is_given = rows == settings.strict_row
    forms = Forms.stack([forms, ends])
    rows = np.append(rows, np.full(len(ends), settings.strict_row))
    least, most = forms.term_ranges(model.lower, model.upper)
    rises = forms.coefficient > 0
    strict = np.zeros(2 * len(model.lower), bool)  # at 2 * column, it is off its lower bound; one further, its upper
    for _ in range(_MAX_CHAIN):
        pressed = strict[2 * forms.column + ~rises]
        reference = forms.at_least(np.where(pressed, least, most))
        asks = (group_any(forms.row, pressed, len(forms)) | np.append(is_given, strict[sides])) & (reference >= 0)
        asks &= np.isfinite(reference)
        helping = asks[forms.row] & ~pressed & (most > least)
        alone = forms.sole_term(helping)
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


def _ends_of_arguments(model: Model) -> tuple[Forms, Ints]:
    """Forms that are at most 0, and 0 only with a curve's argument at one end of its range, where the curve is on one
    of its bounds. Each is strict once the curve is off that bound, which is given as an index into `strict`."""
    forms = [Forms.zeros(0)]
    sides = [np.zeros(0, np.int64)]
    for batch in model.definitions:
        if isinstance(batch.operator, Curve):
            argument = batch.arguments[0]
            column = batch.column
            for sign, terms in zip((-1.0, 1.0), argument.term_ranges(model.lower, model.upper)):
                end = argument.constant + argument.sum_terms(terms)
                value = np.where(np.isfinite(end), batch.operator.at(end), np.nan)
                for side, is_on in enumerate((value <= model.lower[column], value >= model.upper[column])):
                    forms.append((argument.take(is_on) - end[is_on]) * sign)
                    sides.append(2 * column[is_on] + side)
    return Forms.stack(forms), np.concatenate(sides)
