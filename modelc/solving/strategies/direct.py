"""direct: gives an exact model to the solver as it is.

If the solver's optimum does not survive the check, it leaned on its tolerances. The incumbent then rules out the large
values, and with them the units that hid the small ones. Branching on the rows that still leak comes last.
"""

from __future__ import annotations

import math
from dataclasses import replace

from modelc.ir.matrix import Lowered, leak_ratio
from modelc.passes import purposes
from modelc.solving.state import SolveState
from modelc.solving.strategies.leaks import branch_on_leaks
from modelc.solving.strategies.relaxation import narrowed, optimize
from modelc.solving.strategies.strategy import Strategy

_WORTH_SHRINKING = 1e5  # a big-M at which CBC was seen to cut off the optimum of a power-control model
_MAX_NARROWINGS = 8  # each needs a better incumbent, so few are ever used


class Direct(Strategy):
    name = "direct"

    def applies(self, state: SolveState) -> bool:
        return state.is_exact

    def run(self, state: SolveState) -> None:
        if optimize(state, _with_small_big_ms(state), math.inf).limit:
            return  # the user has asked the solver to stop there
        for _ in range(_MAX_NARROWINGS):
            floor = state.floor
            settings = replace(state.settings, outer=True)
            if state.finished or not (problem := narrowed(state, purposes.STRONG_RELAXATION, settings)):
                return
            optimize(state, problem, math.inf, floor, careful=True)
            if not state.finished and state.floor == floor:
                branch_on_leaks(state, problem, floor, to_the_end=True)
            if state.floor == floor:
                return


def _with_small_big_ms(state: SolveState) -> Lowered:
    """`cap` and `clip` often bring a big-M of 1e9 down to the size of the data."""
    plain = state.relaxation
    settings = state.settings
    if settings.literal or not plain.matrix.integer.any() or leak_ratio(plain.matrix) < _WORTH_SHRINKING:
        return plain
    return state.lower(state.base, purposes.STRONG_RELAXATION, settings) or plain
