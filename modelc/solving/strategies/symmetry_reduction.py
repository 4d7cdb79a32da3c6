"""symmetry reduction: bisects on the folded relaxation of a symmetric model, then unfolds its best solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.ir.model import replaced
from modelc.solving.backends.job import Job
from modelc.solving.lp import solve_lp
from modelc.solving.state import SolveState
from modelc.solving.strategies.feasibility import FeasibilityTests
from modelc.solving.strategies.folding import fold, limited_to
from modelc.solving.strategies.objective_search import STEP, ObjectiveSearch
from modelc.solving.strategies.targets import Answer, TargetSearch
from modelc.support.arrays import Floats, Ints
from modelc.support.tolerances import OBJECTIVE_SLACK
from modelc.support.work import Turns

# Judgements, not tuned one by one. The wlan and mimo suites of `benchmarks/solve.py` show what a change does.
_STEPS = 4  # of work, for all the folded problems together
_UNFOLDINGS = 2  # of the best folded solutions
Sums = tuple[Ints, Ints, Floats]  # the user's integer columns, the class of each, and its share of the class's sum


def start(state: SolveState) -> Turns[None] | None:
    search = state.shared(ObjectiveSearch)
    return _run(state, search) if search.is_wanted and search.folds else None


def _run(state: SolveState, search: ObjectiveSearch) -> Turns[None]:
    if (tests := (yield from search.tests())) is None:
        return
    targets = _FoldedTargets(state, tests)
    yield from targets.bisect()
    for score, sums in targets.found[::-1][:_UNFOLDINGS]:
        if score > state.score and not state.finished:
            yield from _unfold(state, tests, score, sums)


class _FoldedTargets(TargetSearch):
    near = 0.1

    def __init__(self, state: SolveState, tests: FeasibilityTests) -> None:
        super().__init__(state)
        self.found: list[tuple[float, Sums]] = []
        self._tests = tests
        self._first_score = state.score
        self._budget = state.budget(_STEPS * STEP)

    @property
    def reached(self) -> float:
        return self.found[-1][0] if self.found else self._first_score

    def ask(self, target: float, is_last: bool) -> Turns[Answer]:
        state = self.state
        if (lowered := self._tests.symmetric_problem(target)) is not None:
            if self._budget.is_spent or (folded := fold(lowered.matrix)) is None:
                return Answer.GIVEN_UP
            with state.steps.step(f"target {state.model.sense * target:.6g}"):
                outcome = yield from state.run(Job(folded.matrix, work=STEP))
            if outcome.values is not None:
                is_integer = state.model.integer
                columns = np.flatnonzero(is_integer & lowered.columns[: len(is_integer)])
                at = lowered.positions()[columns]
                sums = columns, folded.classes[at], folded.average(outcome.values)[at]
                self.found.append((max(target, _worth(state, state.relaxation, sums)), sums))
                return Answer.REACHED
            if outcome.status != "infeasible":
                return Answer.GIVEN_UP
        state.prove(target)
        return Answer.MISSED


def _worth(state: SolveState, plain: Lowered, sums: Sums) -> float:
    """The score that the sums would have if they could be unfolded."""
    columns, _, average = sums
    at = plain.positions()[columns]
    matrix = plain.matrix
    lower, upper = (replaced(bound, at[at >= 0], average[at >= 0]) for bound in (matrix.lower, matrix.upper))
    values = solve_lp(replace(matrix, lower=lower, upper=upper, integer=np.zeros(len(lower), bool)), state.left)
    if values is None or (matrix.integer & (lower < upper)).any():
        return -np.inf
    return min(state.model.sense * (float(matrix.cost @ values) + matrix.offset), state.bound)


def _unfold(state: SolveState, tests: FeasibilityTests, score: float, sums: Sums) -> Turns[None]:
    if lowered := tests.symmetric_problem(score - OBJECTIVE_SLACK * abs(score)):
        at = lowered.positions()[sums[0]]
        limited = limited_to(lowered.matrix, at[at >= 0], sums[1][at >= 0], sums[2][at >= 0])
        with state.steps.step("unfolding"):
            yield from state.find(lowered, Job(limited, proves="nothing", work=2 * STEP))
