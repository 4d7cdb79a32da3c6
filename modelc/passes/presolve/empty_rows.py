"""prune: a row that has no terms and holds, such as `0 <= 1` from a sum over nothing, is left out.

One that fails stays, so that the file is plainly infeasible.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.matrix import folded_columns, shifted_sides
from modelc.ir.model import Model
from modelc.passes.settings import Settings


def drop_empty_rows(model: Model, _settings: Settings) -> Model:
    folded = folded_columns(model) & (not model.kept)
    model = model.copy()
    empty = np.flatnonzero(model.live_rows() & model.rows.every_term(folded[model.rows.column]))
    ends = (model.row_lower[empty], model.row_upper[empty])
    values = np.where(folded, model.lower, 0.0)
    low, high = shifted_sides(model.rows.take(empty), ends, values, model.whole, ends[0] < ends[1])
    model.retire_rows(empty[(low <= 0) & (high >= 0)])
    return model
