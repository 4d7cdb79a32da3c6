"""bisection: fixes a target for the objective, runs the passes again, asks only for feasibility, and bisects.

With the objective fixed, `cap` shrinks every big-M to what the target can use, and `cover` and `clip` round. An
infeasible target lowers the bound, a checked solution raises the incumbent, and a test left undecided proves nothing.
"""

from __future__ import annotations

from modelc.solving.gap import relative_gap
from modelc.solving.state import SolveState
from modelc.solving.strategies.feasibility import FeasibilityTests
from modelc.solving.strategies.objective_search import LONG, STEP, ObjectiveSearch
from modelc.solving.strategies.relaxation import optimize
from modelc.solving.strategies.targets import Answer, TargetSearch, between
from modelc.support.work import Turns

# Judgements, not tuned one by one. `benchmarks/solve.py` shows what a change does.
_MODEST = 1 / 32  # of the bound: a target that gives something to show, before the tests that may stay undecided
_MOST_UNDECIDED = 3  # targets, before the tests get more work


def start(state: SolveState) -> Turns[None] | None:
    search = state.shared(ObjectiveSearch)
    return _run(state, search) if search.is_wanted else None


def _run(state: SolveState, search: ObjectiveSearch) -> Turns[None]:
    if (tests := (yield from search.tests())) is None:
        return
    began_at_zero = state.score == 0
    yield from _ask_beyond_zero(state, tests)
    if search.folds and state.score == 0 and not state.finished:
        yield from tests.test(state.bound * _MODEST, STEP)
    if state.is_exact and not search.folds and not state.finished:
        yield from optimize(state, state.relaxation, STEP)
    yield from _WholeTargets(state, tests).bisect()
    if not began_at_zero:
        yield from _ask_beyond_zero(state, tests)
    if state.finished and not state.is_exact:
        state.polish()


def _ask_beyond_zero(state: SolveState, tests: FeasibilityTests) -> Turns[None]:
    """A relative gap never closes around 0, so only this question can prove it optimal."""
    if state.score == 0 and not state.finished and not state.settings.literal:
        yield from tests.test(0.0, LONG * STEP, strict=True)


class _WholeTargets(TargetSearch):
    near = 0.2

    def __init__(self, state: SolveState, tests: FeasibilityTests) -> None:
        super().__init__(state)
        self._tests = tests
        self._work = STEP  # of one test
        self._undecided: list[float] = []

    @property
    def reached(self) -> float:
        return self.state.score

    @property
    def ceiling(self) -> float:
        return min(self._open_targets(), default=self.state.bound)

    def _open_targets(self) -> list[float]:
        return [target for target in self._undecided if self.state.enough < target < self.state.bound]

    def ask(self, target: float, is_last: bool) -> Turns[Answer]:
        state = self.state
        halfway = (state.score + target) / 2
        status = yield from self._tests.test(target, self._work * (LONG if is_last else 1))
        if status == "optimal":
            return Answer.REACHED if state.score >= halfway or self._tests.refine() else Answer.GIVEN_UP
        if status == "infeasible":
            return Answer.MISSED
        self._undecided = [*self._open_targets(), target]
        if is_last or len(self._undecided) > _MOST_UNDECIDED:
            yield from self._lower_the_bound(max(self._undecided))
            if state.solver_limit:
                return Answer.GIVEN_UP  # more work would not help
            self._work *= 2
        return Answer.MISSED

    def _lower_the_bound(self, undecided: float) -> Turns[None]:
        """Targets near the optimum are out of reach; higher ones may not be."""
        state = self.state
        while not state.finished and relative_gap(undecided, state.bound) > self.near / 2:
            if (yield from self._tests.test(between(undecided, state.bound), self._work)) != "infeasible":
                return
