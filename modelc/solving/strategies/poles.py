"""An objective that runs away as an argument nears a pole, as in `minimize log(x)`, is an error in the model."""

from __future__ import annotations

import numpy as np

from modelc.ir.evaluation import complete
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.units import unit_of
from modelc.passes.analysis.activity import refuse_pole
from modelc.passes.analysis.locks import trace_locks
from modelc.solving.state import SolveState
from modelc.support.tolerances import AT_THE_EDGE


def refuse_runaway(state: SolveState) -> None:
    """It has, if no bound is known and the incumbent has climbed a term right up to its pole."""
    if state.incumbent is None or state.bound < np.inf:
        return
    model, known = state.base, state.incumbent.point
    with np.errstate(all="ignore"):
        point = complete(model, np.append(known, np.zeros(len(model.lower) - len(known))))
        for block in trace_locks(model)[1]:
            if block.operator == RATIO or (isinstance(block.operator, Curve) and block.operator.has_pole()):
                last, value = block.arguments[-1], point[block.column]
                low, high = last.range(model.lower, model.upper)
                is_near = np.abs(last.value(point)) < AT_THE_EDGE * unit_of(model, last, (low, high))
                climbs = np.where(
                    value > 0,
                    block.up & (model.upper[block.column] == np.inf),
                    block.down & (model.lower[block.column] == -np.inf),
                )
                refuse_pole(model, block.column, (low <= 0) & (high >= 0) & is_near & climbs)
