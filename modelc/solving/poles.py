"""An objective that improves without end as a denominator, or the argument of a logarithm, nears 0.

Solvers keep a little away from a pole, and would search beside it for ever or prove the value that they find there.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from modelc.ir.evaluation import blur, enclose
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.units import unit_of
from modelc.passes.analysis.activity import MissingBound, pole_error
from modelc.passes.analysis.locks import trace_locks
from modelc.solving.check import Verdict
from modelc.solving.gap import Score
from modelc.solving.local.correction import corrected
from modelc.solving.local.repair import Repairer
from modelc.support.arrays import Ints
from modelc.support.tolerances import NEAR_POLE

_MOST_TERMS = 3  # that are followed, the nearest first
_LONGEST_STEP = 1e6  # the ratio of two distances from the pole
_ABOVE_ROUNDING = 16.0


def run_into_pole(verdict: Verdict, repairer: Repairer, seconds: Callable[[], float]) -> MissingBound | None:
    """The error for a solution that lies beside such a pole."""
    model = verdict.model
    point = verdict.point
    with np.errstate(all="ignore"):
        batches = [batch for batch in trace_locks(model)[1] if batch.operator.has_pole()]
        if not batches:
            return None
        terms = np.concatenate([batch.column for batch in batches])
        below = Forms.stack([batch.arguments[-1] for batch in batches])
        distance = np.abs(below.value(point)) / unit_of(model, below)
        is_near = (distance > 0) & (distance < NEAR_POLE) & ~below.every_term(model.whole[below.column])
        for k in np.flatnonzero(is_near)[np.argsort(distance[is_near])][:_MOST_TERMS].tolist():
            if _gains_without_end(verdict, terms[k : k + 1], below.take(np.array([k])), repairer, seconds):
                return pole_error(model, terms[k : k + 1], int(terms[k]))
    return None


def _gains_without_end(
    verdict: Verdict, term: Ints, below: Forms, repairer: Repairer, seconds: Callable[[], float]
) -> bool:
    """Three solutions, each nearer by one factor, and the last as near as floating point allows.

    An objective that has a limit gains far less by the second step than by the first.
    """
    model = verdict.model
    point = verdict.point
    value = float(below.value(point)[0])
    unit = float(unit_of(model, below)[0])
    low, high = below.range(*enclose(model, point, blur(model, point, 0.0)))
    nearest = max(_ABOVE_ROUNDING * float(high[0] - low[0]), abs(value) / _LONGEST_STEP**3)
    factor = float(np.clip(np.sqrt(abs(value) / nearest), 4.0, _LONGEST_STEP))
    batches = trace_locks(model)[1]
    scores = []
    for distance in (nearest * factor**2, nearest * factor, nearest):
        held = model.copy()
        held.add_rows(Derived("pole", "near", "", term), below - np.copysign(distance, value), 0.0, 0.0)
        moved = corrected(held, batches, point, seconds()) if distance < unit else None
        if not (found := repairer.repair(point if moved is None else moved)):
            return False
        point = found.point
        scores.append(Score(found))
    first = scores[1].value - scores[0].value
    second = scores[2].value - scores[1].value
    return first > scores[0].slack and second > first / 2
