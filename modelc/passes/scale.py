"""scale: rows with extreme coefficients are multiplied by a power of two, which changes no digit and no solution.

Solvers drop coefficients below about 1e-9 and accept violations of about 1e-6, whatever a row's size. So a row of
small numbers is scaled up until its largest is near 1, and further, by up to 1e6, while its smallest is below 1e-6.
A row of large numbers is scaled down, but its smallest never below 1: that would widen its tolerance.
"""

from __future__ import annotations

import numpy as np

from modelc.arrays import Floats, group_max, group_min
from modelc.ir.family import Written
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.settings import Settings


def scale_factors(rows: Forms) -> Floats:
    size = np.abs(rows.coefficient)
    largest, smallest = group_max(rows.row, size, len(rows), 0.0), group_min(rows.row, size, len(rows))
    with np.errstate(all="ignore"):
        factor = np.where(largest < 1e-2, 1 / largest, np.where(smallest > 1e4, 1 / smallest, 1.0))
        factor = np.maximum(factor, np.where(smallest < 1e-6, np.minimum(1e-6 / smallest, 1e6 / largest), 0.0))
        return np.where(largest > 0, np.exp2(np.round(np.log2(factor))), 1.0)


def scale_rows(model: Model, _settings: Settings) -> Model:
    """Rows that the user wrote stay as written."""
    model, factor = model.copy(), scale_factors(model.rows)
    for family, rows in model.row_families:
        if isinstance(family, Written):
            factor[rows] = 1.0
    if (factor != 1).any():
        model.row_blocks = [model.rows * factor]
        model.row_lower, model.row_upper = model.row_lower * factor, model.row_upper * factor
    return model
