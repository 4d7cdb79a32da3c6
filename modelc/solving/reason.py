"""Why a solve that had time left proved no more, in the user's terms."""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import group_max, group_min
from modelc.support.tolerances import WIDE_ROW


def why_not_proved(model: Model, is_unconfirmed: bool) -> str:
    """`is_unconfirmed`: a solver did give a proof, and it was set aside."""
    widest = _widest(model)
    if is_unconfirmed:
        reason = "the numbers are badly conditioned, and a second solve did not confirm the first"
    elif widest:
        reason = "the numbers are badly conditioned, and the solver's best point does not hold in the model as written"
    else:
        return "the relaxation cannot be made tighter, and its best point is not a solution of the model as written"
    return f"{reason}; {widest}" if widest else reason


def _widest(model: Model) -> str | None:
    """The row, or the objective, whose terms differ most in size even with each variable in its own unit."""
    assert model.units
    forms = Forms.stack([model.rows, model.objective])
    size = np.abs(forms.coefficient) * model.units.typical[forms.column]
    spread = group_max(forms.row, size, len(forms), 0.0) / group_min(forms.row, size, len(forms))
    row = int(np.argmax(spread))
    if spread[row] <= WIDE_ROW:
        return None
    if row == len(model.rows) and model.objective_family:
        name, span = model.objective_family.name, model.objective_family.span
    else:
        name, span = model.describe(row, True), model.span_of(row, True)
    return f"the terms of {name} ({span.file_line}) differ by a factor of {spread[row]:.0e}"
