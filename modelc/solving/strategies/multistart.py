"""multistart and restarts: local solves on the true functions, first for a good incumbent and then beside the proof."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.model import Model
from modelc.solving.backends.job import Job
from modelc.solving.scheduling.catalogue import MULTISTART
from modelc.solving.state import SolveState
from modelc.solving.steps import PRESOLVE
from modelc.support.arrays import Floats
from modelc.support.work import Turns

# Judgements, not tuned.
_STARTS_PER_VARIABLE = 2  # on a non-convex model
_FEWEST_STARTS = 8
_MOST_STARTS = 24
_CONVEX_STARTS = 3  # one is enough, unless it fails
_WORK = 2.0  # of the first search, which thus ends within its head start, and of each later round
_IDLE_ROUNDS = 30  # of restarts that find nothing better


def start(state: SolveState) -> Turns[None] | None:
    return None if MULTISTART.name in state.tried else _first_search(state)


def _first_search(state: SolveState) -> Turns[None]:
    yield from find_point(state, _WORK)
    state.steps.credit(PRESOLVE)
    state.prove(state.ceiling)


def _corners(model: Model) -> tuple[Floats, Floats]:
    """As near 0 as may be; and the same with the integers at their upper bounds."""
    near = np.clip(0.0, model.lower, model.upper)
    return near, np.where(model.integer & (model.upper < np.inf), model.upper, near)


def _best_so_far(state: SolveState) -> Floats:
    return state.incumbent.point if state.incumbent else np.where(state.model.is_term, np.nan, _corners(state.model)[1])


def find_point(state: SolveState, work: float) -> Turns[None]:
    """The integers are tried at their upper bounds, at their lower ones, and as in any solution of the relaxation."""
    model = state.model
    budget = state.budget(work)
    near, far = _corners(model)
    has_integers = bool((state.base.integer & (state.base.lower < state.base.upper)).any())
    is_convex = not state.nonconvex.any()
    variables = int((model.is_variable & ~model.integer).sum())
    count = _CONVEX_STARTS if is_convex else min(max(_STARTS_PER_VARIABLE * variables, _FEWEST_STARTS), _MOST_STARTS)
    if state.start is not None:
        state.local.improve(state.start)
    with state.steps.step("all zeros", is_worker=True):
        state.offer(near)
    for point in (far, near) if has_integers else ():
        yield from state.local.scatter(np.where(model.is_term, np.nan, point), 1, budget)
    if has_integers and state.incumbent is None and not budget.is_spent:
        matrix = state.relaxation.matrix
        anywhere = replace(matrix, cost=np.zeros(len(matrix.cost)))
        yield from state.find(state.relaxation, Job(anywhere, proves="nothing", work=budget.left))
    if not (is_convex and has_integers):
        yield from state.local.scatter(_best_so_far(state), count // (1 + 3 * has_integers), budget, is_convex)


def restart(state: SolveState) -> Turns[None]:
    """With the incumbent's integers, which the other strategies may change between two rounds."""
    idle = 0
    while idle < _IDLE_ROUNDS and not state.finished:
        before = state.score
        yield from state.local.scatter(_best_so_far(state), _FEWEST_STARTS, state.budget(_WORK))
        idle = 0 if state.score > before else idle + 1
        yield
