"""envelope: the convex side of `min`, `max` and `abs`. Exact, and it needs no bounds and no binaries.

`y >= max(a, b)` is `y >= a` and `y >= b`; `y <= min(a, b)` likewise; `abs(a)` is `max(a, -a)`.
The other side is left to `logic`. A column that only stands for a sum gets its row here too.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.alias import ALIAS
from modelc.ir.operators.extremum import MAX, Extremum
from modelc.passes.linearize.sides import tie
from modelc.passes.settings import Settings
from modelc.support.arrays import ordinals


def expand_envelopes(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    batches = model.definitions
    model.definitions = []
    for batch in batches:
        if batch.operator == ALIAS:
            family = Derived("envelope", "sum", "the column stands for this sum", batch.column)
            tie(model, family, Forms.of(batch.column) - batch.arguments[0], batch.up, batch.down)
            continue
        if isinstance(batch.operator, Extremum):
            batch = batch.as_choice()
            is_max = batch.operator == MAX
            convex = batch.where(batch.down if is_max else batch.up)
            y = convex.column[convex.owner]
            why = f"the {batch.operator.name} is at {'least' if is_max else 'most'} each of its arguments"
            family = Derived("envelope", "arg", why, y, ordinal=1 + ordinals(np.bincount(convex.owner)))
            model.add_rows(family, (Forms.of(y) - convex.arguments[0]) * (1.0 if is_max else -1.0), lower=0.0)
            batch = replace(batch, up=batch.up & is_max, down=batch.down & (not is_max))
        model.define(batch.where(batch.up | batch.down))
    return model
