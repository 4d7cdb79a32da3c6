"""symmetry reduction: bisects on the folded relaxation of a symmetric model, then unfolds its best solution."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.ir.model import replaced
from modelc.solving.backends.job import Job
from modelc.solving.gap import relative_gap
from modelc.solving.lp import solve_lp
from modelc.solving.state import SolveState
from modelc.solving.strategies.feasibility import FeasibilityTests, between
from modelc.solving.strategies.folding import fold, limited_to
from modelc.solving.strategies.objective_search import ObjectiveSearch
from modelc.solving.strategies.strategy import Strategy
from modelc.support.arrays import Floats, Ints
from modelc.support.tolerances import OBJECTIVE_SLACK

# Judgements, not tuned one by one. The wlan and mimo suites of `benchmarks/solve.py` show what a change does.
_NEAR = 0.1  # within this gap, try to close it at once
_SLICES = 4  # of time, for all the folded problems together
_PROBABLY_ZERO = 1 / 200  # of the first bound
_UNFOLDINGS = 2  # of the best folded solutions
Sums = tuple[Ints, Ints, Floats]  # the user's integer columns, the class of each, and its share of the class's sum


class SymmetryReduction(Strategy):
    name = "symmetry reduction"

    def applies(self, state: SolveState) -> bool:
        search = state.shared(ObjectiveSearch)
        return search.is_wanted and search.folds

    def run(self, state: SolveState) -> None:
        search = state.shared(ObjectiveSearch)
        if search.tests and not state.finished:
            _bisect_folded(state, search.tests, state.relaxation, search.time_slice)


def _bisect_folded(state: SolveState, tests: FeasibilityTests, plain: Lowered, time_slice: float) -> None:
    reached = state.score
    found = list[tuple[float, Sums]]()
    status = "optimal"
    deadline = time.monotonic() + _SLICES * time_slice
    first_bound = state.bound
    while not state.finished and relative_gap(reached, state.bound) > state.gap:
        enough = state.enough_for(reached)
        is_near = relative_gap(reached, state.bound) < _NEAR and status == "infeasible"
        target = enough if is_near else max(between(reached, state.bound), enough)
        if reached == 0 and state.bound < first_bound * _PROBABLY_ZERO:
            break  # probably 0, which only a strict test can prove
        lowered = tests.symmetric_problem(target)
        if lowered is None:
            status = "infeasible"
        elif (folded := fold(lowered.matrix)) is None or time.monotonic() > deadline or target <= reached:
            break
        else:
            with state.steps.step(f"target {state.model.sense * target:.6g}"):
                outcome = state.run(Job(folded.matrix, time_slice))
            status = outcome.status
            if outcome.values is not None:
                written = state.model
                columns = np.flatnonzero(written.integer & lowered.columns[: len(written.integer)])
                at = lowered.positions()[columns]
                sums = columns, folded.classes[at], folded.average(outcome.values)[at]
                reached = max(target, _worth(state, plain, sums))
                found.append((reached, sums))
            elif status != "infeasible":
                break
        if status == "infeasible":
            state.prove(target)
    for score, sums in found[::-1][:_UNFOLDINGS]:
        if score > state.score and not state.finished:
            _unfold(state, tests, score, sums, 2 * time_slice)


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


def _unfold(state: SolveState, tests: FeasibilityTests, score: float, sums: Sums, seconds: float) -> None:
    if lowered := tests.symmetric_problem(score - OBJECTIVE_SLACK * abs(score)):
        at = lowered.positions()[sums[0]]
        limited = limited_to(lowered.matrix, at[at >= 0], sums[1][at >= 0], sums[2][at >= 0])
        with state.steps.step("unfolding"):
            state.find(lowered, Job(limited, seconds, proves="nothing"))
