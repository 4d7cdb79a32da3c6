"""Objective search: fix a target, run the passes again, ask only for feasibility, and bisect.

With the objective fixed, `cap` shrinks every big-M to what the target can use, and `cover` and `clip` round. An
infeasible probe lowers the bound, a checked solution raises the objective, and a probe that times out proves nothing.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.ir.model import Model
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job
from modelc.solving.gap import relative_gap
from modelc.solving.repair import solve_here
from modelc.solving.state import SolveState
from modelc.solving.strategies.direct import optimize
from modelc.solving.strategies.feasibility import FeasibilityTests, between
from modelc.solving.strategies.folding import fold
from modelc.solving.strategies.symmetry_reduction import search_folded
from modelc.support.tolerances import LEAST_GAP

_NEAR = 0.2  # within this gap, try to close it at once
_MODEST = 32
_PROBABLY_ZERO = 1e-3  # of the first bound


def suits_search(model: Model, lowered: Lowered) -> bool:
    """Max-min and min-max: the objective is one column, and only rows or a `min` hold it back.

    Also curves of ratios of binaries, which enumeration decides far better than an LP.
    """
    has_ratio = any(block.operation == "ratio" for block in model.definitions)
    if has_ratio and lowered.model.is_approximate and len(model.objective.column) and _is_all_binary(model):
        return True
    if len(model.objective.column) != 1 or not lowered.matrix.integer.any():
        return False
    column, rises = int(model.objective.column[0]), model.sense * model.objective.coefficient[0] > 0
    for block in model.definitions:
        if column in block.column:
            return bool(block.operation == ("min" if rises else "max"))
    with np.errstate(all="ignore"):
        locks, _ = trace_locks(model)
    return bool((locks.up if rises else locks.down)[column] == 1)


def _is_all_binary(model: Model) -> bool:
    return all(model.binary[item.columns].all() for item in model.variables.values() if item.forms is None)


def search(state: SolveState, plain: Lowered, settings: Settings) -> bool:
    """False if the search cannot start or cannot finish, and plain optimization should take over."""
    time_slice = 4.0 if state.left == math.inf else max(state.left / 10, 1.0)
    if not _bracket(state, plain, 3 * time_slice) or state.finished:
        return state.finished
    tests, exact = FeasibilityTests(state, settings), not plain.model.is_approximate
    tests.folds = exact and not settings.literal and fold(plain.matrix) is not None
    if tests.folds:
        search_folded(state, tests, plain, time_slice)
    if state.score == 0 and not state.finished and not settings.literal:
        tests.probe(0.0, 3 * time_slice, strict=True)
    if tests.folds and state.score == 0 and not state.finished:
        tests.probe(state.bound / _MODEST, time_slice)  # something to show, before the probes that may time out
    if exact and not tests.folds and not state.finished:
        optimize(state, plain, time_slice)

    undecided: list[float] = []
    status, first_bound, first_range = "optimal", state.bound, state.bound - state.score
    while not state.finished:
        undecided = [target for target in undecided if state.enough < target < state.bound]
        ceiling, before = min(undecided, default=state.bound), state.score
        is_near = relative_gap(before, ceiling) < _NEAR and status != "optimal"
        target = state.enough if is_near else max(between(before, ceiling), state.enough)
        is_stuck = target - before <= LEAST_GAP * max(abs(before), _PROBABLY_ZERO * first_range)
        if is_stuck or (before == 0 and target < _PROBABLY_ZERO * first_bound):
            return False  # probably 0, which no target above it can prove
        is_last = target == state.enough
        status = tests.probe(target, time_slice * (3 if is_last else 1))
        if status == "optimal" and state.score < (before + target) / 2 and not tests.refine():
            return False
        if status not in ("optimal", "infeasible"):
            undecided.append(target)
            if is_last or len(undecided) > 3:
                _lower_the_bound(state, tests, max(undecided), time_slice)
                if exact and not state.finished:
                    optimize(state, plain, time_slice)
                time_slice *= 2
    return True


def _bracket(state: SolveState, plain: Lowered, seconds: float) -> bool:
    """Finds some solution and some bound."""
    model, matrix = plain.model, plain.matrix
    state.offer(np.zeros(len(state.model.lower)))
    if state.best is None:
        outcome = state.find(plain, Job(replace(matrix, cost=np.zeros(len(matrix.cost))), seconds))
        if outcome.status == "infeasible":
            state.rule_out(-math.inf)
    bound = float((model.objective * model.sense).range(model.lower, model.upper)[1][0])
    if bound == math.inf:
        relaxed = replace(matrix, integer=np.zeros(len(matrix.cost), bool))
        outcome = solve_here(Job(relaxed, min(seconds, state.left), careful=True))
        bound = math.inf if outcome.bound is None else model.sense * outcome.bound
    state.prove(bound)
    return state.best is not None and bound < math.inf


def _lower_the_bound(state: SolveState, tests: FeasibilityTests, undecided: float, seconds: float) -> None:
    """Targets near the optimum are out of reach; higher ones may not be."""
    while not state.finished and relative_gap(undecided, state.bound) > _NEAR / 2:
        if tests.probe(between(undecided, state.bound), seconds) != "infeasible":
            return
