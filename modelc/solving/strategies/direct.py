"""direct: gives an exact model to the solver as it is.

If the solver's optimum does not survive the check, it leaned on its tolerances. The incumbent then rules out the large
values, and with them the units that hid the small ones. Branching on the rows that still leak comes last.
"""

from __future__ import annotations

from dataclasses import replace

from modelc.ir.matrix import Lowered, leak_ratio
from modelc.passes import purposes
from modelc.solving.state import SolveState
from modelc.solving.strategies.leaks import branch_on_leaks
from modelc.solving.strategies.relaxation import narrowed, optimize
from modelc.support.work import Turns

_WORTH_SHRINKING = 1e5  # a big-M at which CBC was seen to cut off the optimum of a power-control model
_MAX_NARROWINGS = 8  # each needs a better incumbent, so few are ever used


def start(state: SolveState) -> Turns[None]:
    if (yield from optimize(state, _with_small_big_ms(state))).limit:
        return  # the user has asked the solver to stop there
    settings = replace(state.settings, outer=True)
    for _ in range(_MAX_NARROWINGS):
        floor = state.floor
        if state.finished or not (problem := narrowed(state, purposes.STRONG_RELAXATION, settings)):
            return
        yield from optimize(state, problem, floor=floor, careful=True)
        if not state.finished and state.floor == floor:
            yield from branch_on_leaks(state, problem, floor, to_the_end=True)
        if state.floor == floor:
            return


def _with_small_big_ms(state: SolveState) -> Lowered:
    """`cap` and `clip` often bring a big-M of 1e9 down to the size of the data."""
    plain = state.relaxation
    settings = state.settings
    if settings.literal or not plain.matrix.integer.any() or leak_ratio(plain.matrix) < _WORTH_SHRINKING:
        return plain
    return state.lower(state.base, purposes.STRONG_RELAXATION, settings) or plain
