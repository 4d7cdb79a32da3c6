"""A variable inside a term that gets ever better as it grows, as in `maximize log(x)`.

Solvers take 1e20 for infinity, and would prove that `log(x) <= 47`. Far below that, the missing bound is an error.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.activity import MissingBound, require_bound
from modelc.solving.check import Verdict
from modelc.support.tolerances import RUN_OFF


def run_off(base: Model, verdict: Verdict) -> MissingBound | None:
    """The error for a solution that lies so far out. `base` is its model after the identities."""
    written, point = verdict.model, verdict.point
    assert written.units
    is_open = np.where(point > 0, base.upper[: len(point)], -base.lower[: len(point)]) == np.inf
    is_far = np.zeros(len(base.lower), bool)
    is_far[: len(point)] = is_open & written.is_variable & (np.abs(point) > RUN_OFF * written.units.typical)
    for block in base.definitions if is_far.any() else ():
        for argument in block.arguments:
            if len(far := np.flatnonzero(is_far[argument.column])[:1]):
                column, terms = argument.column[far], block.column[block.owner[argument.row[far]]]
                try:
                    require_bound(base, Forms.of(column), np.full(1, np.inf), bool(point[column[0]] > 0), terms)
                except MissingBound as error:
                    return error
    return None
