"""floor: an integer within 1 below its argument. `ceil`, `round`, `trunc`, `div` and `mod` are made of it.

    y = floor(a)        y <= a,  a <= y + 1 - d

Where `a` takes only multiples of 1 / m, both rows are written in whole numbers and are exact. Otherwise `a < y + 1` has
no exact form, and d is eps / 500 in an inner model and 0 in an outer one.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.lattice import as_fraction
from modelc.ir.model import Model
from modelc.ir.operators.steps import Floor
from modelc.passes.linearize.inexact import note_margins
from modelc.passes.settings import Settings
from modelc.support.tolerances import LEAST_MARGIN, MARGIN_PER_EPS


def linearize_floors(model: Model, settings: Settings) -> Model:
    if not any(isinstance(batch.operator, Floor) for batch in model.definitions):
        return model
    model = model.copy()
    margin = max(settings.eps * MARGIN_PER_EPS, LEAST_MARGIN)
    for batch in model.take_definitions(Floor):
        numerator, denominator = as_fraction(batch.arguments[0], model.whole)
        is_exact = ~np.isnan(denominator)
        step = np.where(is_exact, denominator, 1.0)
        gap = np.where(is_exact, 1.0, 0.0 if settings.outer else margin)
        note_margins(model, np.full(len(batch), margin)[batch.down & ~is_exact])
        rest = (numerator - Forms.of(batch.column) * step).merged()
        up = batch.up
        down = batch.down
        why = "the floor is at most its argument"
        model.add_rows(Derived("floor", "below", why, batch.column[up]), rest.take(up), lower=0.0)
        why = "the argument stays below the next whole number, by {gap}"
        family = Derived("floor", "within", why, batch.column[down], facts={"gap": (gap / step)[down]})
        model.add_rows(family, rest.take(down), upper=(step - gap)[down])
    return model
