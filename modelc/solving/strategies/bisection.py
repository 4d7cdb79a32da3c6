"""bisection: fixes a target for the objective, runs the passes again, asks only for feasibility, and bisects.

With the objective fixed, `cap` shrinks every big-M to what the target can use, and `cover` and `clip` round. An
infeasible target lowers the bound, a checked solution raises the incumbent, and a test that times out proves nothing.
"""

from __future__ import annotations

from modelc.solving.gap import relative_gap
from modelc.solving.state import SolveState
from modelc.solving.strategies.feasibility import FeasibilityTests, between
from modelc.solving.strategies.objective_search import LONG, ObjectiveSearch
from modelc.solving.strategies.relaxation import optimize
from modelc.solving.strategies.strategy import Strategy
from modelc.support.tolerances import LEAST_GAP

# Judgements, not tuned one by one. `benchmarks/solve.py` shows what a change does.
_NEAR = 0.2  # within this gap, try to close it at once
_MODEST = 1 / 32  # of the bound: a target that gives something to show, before the tests that may time out
_PROBABLY_ZERO = 1e-3  # of the first bound
_MOST_UNDECIDED = 3  # targets that timed out, before the steps get more time


class Bisection(Strategy):
    name = "bisection"

    def applies(self, state: SolveState) -> bool:
        return state.shared(ObjectiveSearch).is_wanted

    def run(self, state: SolveState) -> None:
        search = state.shared(ObjectiveSearch)
        if (tests := search.tests) is None:
            return
        began_at_zero = state.score == 0
        _ask_beyond_zero(state, tests, search.time_slice)
        if search.folds and state.score == 0 and not state.finished:
            tests.test(state.bound * _MODEST, search.time_slice)
        if state.is_exact and not search.folds and not state.finished:
            optimize(state, state.relaxation, search.time_slice)
        _bisect(state, tests, search.time_slice)
        if not began_at_zero:
            _ask_beyond_zero(state, tests, search.time_slice)
        if state.finished and not state.is_exact:
            state.polish()


def _ask_beyond_zero(state: SolveState, tests: FeasibilityTests, time_slice: float) -> None:
    """A relative gap never closes around 0, so only this question can prove it optimal."""
    if state.score == 0 and not state.finished and not state.settings.literal:
        tests.test(0.0, LONG * time_slice, strict=True)


def _bisect(state: SolveState, tests: FeasibilityTests, time_slice: float) -> None:
    undecided: list[float] = []
    status = "optimal"
    first_bound = state.bound
    first_range = state.bound - state.score
    while not state.finished:
        undecided = [target for target in undecided if state.enough < target < state.bound]
        ceiling = min(undecided, default=state.bound)
        before = state.score
        is_near = relative_gap(before, ceiling) < _NEAR and status != "optimal"
        target = state.enough if is_near else max(between(before, ceiling), state.enough)
        is_stuck = target - before <= LEAST_GAP * max(abs(before), _PROBABLY_ZERO * first_range)
        if is_stuck or (before == 0 and target < _PROBABLY_ZERO * first_bound):
            return  # probably 0, which no target above it can prove
        is_last = target == state.enough
        status = tests.test(target, time_slice * (LONG if is_last else 1))
        if status == "optimal" and state.score < (before + target) / 2 and not tests.refine():
            return
        if status not in ("optimal", "infeasible"):
            undecided.append(target)
            if is_last or len(undecided) > _MOST_UNDECIDED:
                _lower_the_bound(state, tests, max(undecided), time_slice)
                if state.is_exact and not state.finished:
                    optimize(state, state.relaxation, time_slice)
                if state.solver_limit:
                    return  # more time would not help
                time_slice *= 2


def _lower_the_bound(state: SolveState, tests: FeasibilityTests, undecided: float, seconds: float) -> None:
    """Targets near the optimum are out of reach; higher ones may not be."""
    while not state.finished and relative_gap(undecided, state.bound) > _NEAR / 2:
        if tests.test(between(undecided, state.bound), seconds) != "infeasible":
            return
