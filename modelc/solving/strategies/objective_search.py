"""What the two bisecting strategies share: whether to search at all, a first bracket, and the feasibility tests."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.operators.extremum import MAX, MIN
from modelc.passes import purposes
from modelc.passes.analysis.convexity import smooth_terms
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.contract import Aim, Stage
from modelc.passes.reformulate.objective_limits import with_target
from modelc.solving.backends.job import Job
from modelc.solving.lp import solve_here
from modelc.solving.state import SolveState
from modelc.solving.strategies.feasibility import FeasibilityTests
from modelc.solving.strategies.folding import fold

# Seconds for one step: without a time limit, and with one. A judgement; steps that time out get ever more.
_FIRST_SLICE = 4.0
_SLICE_SHARE = 0.1
_LEAST_SLICE = 1.0
LONG = 3  # slices, for a step on which the rest depends


class ObjectiveSearch:
    def __init__(self, state: SolveState) -> None:
        self._state = state
        asked = state.plan.search
        has_objective = len(state.model.objective.row) > 0
        self.is_wanted = _suits(state) if asked is None else asked and has_objective
        self.time_slice = _FIRST_SLICE if state.left == math.inf else max(state.left * _SLICE_SHARE, _LEAST_SLICE)

    @cached_property
    def folds(self) -> bool:
        """Whether the model is exact and has a much smaller folded relaxation."""
        state = self._state
        return state.is_exact and not state.settings.literal and fold(state.relaxation.matrix) is not None

    @cached_property
    def tests(self) -> FeasibilityTests | None:
        """None if there is no incumbent and bound to bisect between."""
        with self._state.steps.step("bracket"):
            is_bracketed = _bracket(self._state, LONG * self.time_slice)
        return FeasibilityTests(self._state, self.folds) if is_bracketed else None


def _suits(state: SolveState) -> bool:
    """Max-min and min-max: the objective is one column, and only rows or a `min` hold it back.

    Also curves of ratios of binaries, which enumeration decides far better than an LP. A model with terms of continuous
    variables suits only if it takes a target to make it convex, as with a max-min of ratios.
    """
    model = state.model
    lowered = state.relaxation
    has_ratio = any(block.operator == RATIO for block in state.base.definitions)
    is_binary = model.binary[model.is_variable].all()
    if has_ratio and is_binary and lowered.model.is_approximate and len(model.objective.column):
        return True
    if len(model.objective.column) != 1 or not _is_max_min(model):
        return False
    if state.nonconvex.any() and not state.settings.literal:
        target = with_target(state.base, model.sense * (state.enough if state.incumbent else 0.0))
        capped = state.rewrite(
            target,
            purposes.STRONG_RELAXATION.only(Stage.SIDES).aiming(Aim.CONVEXITY),
            replace(state.settings, outer=True),
        )
        with np.errstate(all="ignore"):
            return capped is None or not smooth_terms(capped)[1].any()
    return bool(lowered.matrix.integer.any()) and not state.smooth.any()


def _is_max_min(model: Model) -> bool:
    column = int(model.objective.column[0])
    rises = model.sense * model.objective.coefficient[0] > 0
    for block in model.definitions:
        if column in block.column:
            return bool(block.operator == (MIN if rises else MAX))
    with np.errstate(all="ignore"):
        locks, _ = trace_locks(model)
    return bool((locks.against_falling if rises else locks.against_rising)[column] == 1)


def _bracket(state: SolveState, seconds: float) -> bool:
    """Finds some solution and some bound."""
    plain = state.relaxation
    model = state.relaxation.model
    matrix = state.relaxation.matrix
    state.offer_zeros()
    if state.incumbent is None:
        outcome = state.find(plain, Job(replace(matrix, cost=np.zeros(len(matrix.cost))), seconds))
        if outcome.status == "infeasible":
            state.rule_out(-math.inf)
    bound = min(float((model.objective * model.sense).range(model.lower, model.upper)[1][0]), state.bound)
    state.steps.worker = "presolve" if bound < math.inf else "highs"
    if bound == math.inf:
        relaxed = replace(matrix, integer=np.zeros(len(matrix.cost), bool))
        outcome = solve_here(Job(relaxed, min(seconds, state.left), careful=True))
        bound = math.inf if outcome.bound is None else model.sense * outcome.bound
    state.prove(bound)
    return state.incumbent is not None and bound < math.inf
