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
    blocks = [
        block.where(np.all([digit_count(model, argument) == np.inf for argument in block.arguments], axis=0))
        for block in model.definitions
        if block.operator == PRODUCT and not any(model.whole[argument.column].all() for argument in block.arguments)
    ]
    if not sum(map(len, blocks)):
        return model
    block = Definitions.stack(blocks)
    activity = Activity(model)
    model = model.copy()
    ranges = [activity.of(argument) for argument in block.arguments]
    for word, sign, side, corners in (("le", 1.0, block.up, ABOVE), ("ge", -1.0, block.down, BELOW)):
        for number, corner in enumerate(corners, 1):
            a, b = (known[end] for known, end in zip(ranges, corner))
            own = side & np.isfinite(a * b)
            why = "the McCormick plane that is exact where a factor is {a} or {b}"
            facts = {"a": a[own], "b": b[own]}
            family = Derived("mccormick", f"{word}{number}", why, block.column[own], facts=facts, role=Role.RESTATEMENT)
            excess = (Forms.of(block.column) - plane(block, ranges, corner)).merged().take(own)
            model.add_rows(family, excess * sign, upper=0.0)
            if own.any():
                model.note(SmoothTerms())
    return model
