"""A variable inside a term that gets ever better as it grows, as in `maximize log(x)`.

Solvers take 1e20 for infinity, and would prove that `log(x) <= 47`. Well below that, the missing bound is an error.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.activity import MissingBound, require_bound
from modelc.solving.check import Verdict, evaluate
from modelc.solving.gap import Score
from modelc.support.tolerances import FAR_VALUE, RUN_OFF

_STEP = 1e3


def run_off(base: Model, verdict: Verdict) -> MissingBound | None:
    """The error for a solution that lies so far out. `base` is its model after the identities."""
    written = verdict.model
    point = verdict.point
    assert written.units
    is_open = np.where(point > 0, base.upper[: len(point)], -base.lower[: len(point)]) == np.inf
    size = np.where(is_open & written.is_variable, np.abs(point), 0.0) / written.units.typical
    if not (size > FAR_VALUE).any():
        return None
    # A CPU's 1e9 Hz may well be the optimum, and a variable that no longer matters may be anywhere.
    nearer, further = (evaluate(written, np.where(size > FAR_VALUE, point * k, point)) for k in (1 / _STEP, _STEP))
    least = Score(verdict).floor
    is_idle, goes_on = (other.holds() and written.sense * other.objective >= least for other in (nearer, further))
    if is_idle or not (goes_on or (size > RUN_OFF).any()):
        return None
    is_far = np.append(size > FAR_VALUE, np.zeros(len(base.lower) - len(point), bool))
    for batch in base.definitions:
        for argument in batch.arguments:
            if len(far := np.flatnonzero(is_far[argument.column])[:1]):
                column = argument.column[far]
                terms = batch.column[batch.owner[argument.row[far]]]
                try:
                    require_bound(base, Forms.of(column), np.full(1, np.inf), bool(point[column[0]] > 0), terms)
                except MissingBound as error:
                    return error
    return None
