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
from modelc.solving.scheduling.catalogue import is_bisection_asked_for
from modelc.solving.state import SolveState
from modelc.solving.steps import PRESOLVE
from modelc.solving.strategies.feasibility import FeasibilityTests
from modelc.solving.strategies.folding import fold
from modelc.support.work import Turns

STEP = 2.0  # the work of one step at first. A judgement; steps that stay undecided get ever more
LONG = 3  # times as much, for a step on which the rest depends


class ObjectiveSearch:
    def __init__(self, state: SolveState) -> None:
        self._state = state
        self._has_tried_to_bracket = False
        self._tests: FeasibilityTests | None = None
        self.is_wanted = is_bisection_asked_for(state) or _suits(state)

    @cached_property
    def folds(self) -> bool:
        """Whether the model is exact and has a much smaller folded relaxation."""
        state = self._state
        return state.is_exact and not state.settings.literal and fold(state.relaxation.matrix) is not None

    def tests(self) -> Turns[FeasibilityTests | None]:
        """None if there is no incumbent and bound to bisect between."""
        if not self._has_tried_to_bracket:
            with self._state.steps.step("bracket"):
                if (yield from _bracket(self._state)):
                    self._tests = FeasibilityTests(self._state, self.folds)
            self._has_tried_to_bracket = True
        return self._tests


def _suits(state: SolveState) -> bool:
    """Max-min and min-max: the objective is one column, and only rows or a `min` hold it back.

    Also curves of ratios of binaries, which enumeration decides far better than an LP. A model with terms of continuous
    variables suits only if it takes a target to make it convex, as with a max-min of ratios.
    """
    model = state.model
    lowered = state.relaxation
    has_ratio = any(batch.operator == RATIO for batch in state.base.definitions)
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
    for batch in model.definitions:
        if column in batch.column:
            return bool(batch.operator == (MIN if rises else MAX))
    with np.errstate(all="ignore"):
        locks, _ = trace_locks(model)
    return bool((locks.against_falling if rises else locks.against_rising)[column] == 1)


def _bracket(state: SolveState) -> Turns[bool]:
    """Finds some solution and some bound."""
    plain = state.relaxation
    matrix = state.relaxation.matrix
    state.offer_zeros()
    if state.incumbent is None:
        outcome = yield from state.find(plain, Job(replace(matrix, cost=np.zeros(len(matrix.cost))), work=LONG * STEP))
        if outcome.status == "infeasible":
            state.rule_out(-math.inf)
    bound = min(state.ceiling, state.bound)
    state.steps.credit(PRESOLVE)
    if bound == math.inf:
        relaxed = replace(matrix, integer=np.zeros(len(matrix.cost), bool))
        with state.steps.step("highs", is_worker=True):
            outcome = solve_here(Job(relaxed, state.left, careful=True, work=LONG * STEP))
        bound = math.inf if outcome.bound is None else state.model.sense * outcome.bound
    state.prove(bound)
    return state.incumbent is not None and bound < math.inf
