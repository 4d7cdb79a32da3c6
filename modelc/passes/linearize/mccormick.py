"""mccormick: the four planes around a product of continuous factors, which are exact wherever a factor is at a bound.

For `y = a b` with a in [La, Ua] and b in [Lb, Ub], `(a - La)(b - Lb) >= 0` gives `y >= La b + Lb a - La Lb`; the other
corners give the other three. They stand beside the squares of `rlt`, whose own LP relaxation is far weaker.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.passes.analysis.activity import Activity
from modelc.passes.linearize.rlt import digit_count
from modelc.passes.linearize.squares import ABOVE, BELOW, plane
from modelc.passes.presolve.scaling import SmoothTerms
from modelc.passes.settings import Settings


def add_mccormick_rows(model: Model, _settings: Settings) -> Model:
    batches = [
        batch.where(np.all([digit_count(model, argument) == np.inf for argument in batch.arguments], axis=0))
        for batch in model.definitions
        if batch.operator == PRODUCT and not any(model.whole[argument.column].all() for argument in batch.arguments)
    ]
    if not sum(map(len, batches)):
        return model
    batch = Definitions.stack(batches)
    activity = Activity(model)
    model = model.copy()
    ranges = [activity.of(argument) for argument in batch.arguments]
    for word, sign, side, corners in (("le", 1.0, batch.up, ABOVE), ("ge", -1.0, batch.down, BELOW)):
        for number, corner in enumerate(corners, 1):
            a, b = (known[end] for known, end in zip(ranges, corner))
            own = side & np.isfinite(a * b)
            why = "the McCormick plane that is exact where a factor is {a} or {b}"
            facts = {"a": a[own], "b": b[own]}
            family = Derived("mccormick", f"{word}{number}", why, batch.column[own], facts=facts, role=Role.RESTATEMENT)
            excess = (Forms.of(batch.column) - plane(batch, ranges, corner)).merged().take(own)
            model.add_rows(family, excess * sign, upper=0.0)
            if own.any():
                model.note(SmoothTerms())
    return model
