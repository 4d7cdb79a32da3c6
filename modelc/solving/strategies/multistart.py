"""multistart: local solves on the true functions, for a good incumbent before any relaxation is solved."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from modelc.solving.backends.job import Job
from modelc.solving.state import SolveState
from modelc.solving.strategies.strategy import Strategy

# Judgements, not tuned.
_STARTS_PER_VARIABLE, _STARTS = 2, (8, 24)  # and the least and the most in all, on a non-convex model
_CONVEX_STARTS = 3  # one is enough, unless it fails
_SECONDS, _SHARE = 3.0, 0.15  # at most, and of the time that is left


class Multistart(Strategy):
    name = "multistart"

    def applies(self, state: SolveState) -> bool:
        return state.local.applies and not state.shared(_Runs).count

    def run(self, state: SolveState) -> None:
        state.shared(_Runs).count += 1
        seconds = min(_SECONDS, _SHARE * state.left)
        find_point(state, time.monotonic() + seconds)
        state.steps.worker = "presolve"
        state.prove(state.ceiling)


class _Runs:
    def __init__(self, _state: SolveState) -> None:
        self.count = 0


def find_point(state: SolveState, deadline: float) -> None:
    """The integers are tried at their lower bounds, at their upper ones, and as in any solution of the relaxation."""
    model = state.model
    near = np.clip(0.0, model.lower, model.upper)
    has_integers = bool((state.base.integer & (state.base.lower < state.base.upper)).any())
    far = np.where(model.integer & (model.upper < np.inf), model.upper, near)
    variables = int((model.is_variable & ~model.integer).sum())
    count = int(np.clip(_STARTS_PER_VARIABLE * variables, *_STARTS)) if state.nonconvex.any() else _CONVEX_STARTS
    if state.start is not None:
        state.local.improve(state.start, deadline)
    with state.steps.step("all zeros", is_worker=True):
        state.offer(near)
    for point in (far, near) if has_integers else ():
        state.local.scatter(np.where(model.is_term, np.nan, point), 1, deadline)
    if has_integers and state.incumbent is None and (left := deadline - time.monotonic()) > 0:
        matrix = state.relaxation.matrix
        state.find(state.relaxation, Job(replace(matrix, cost=np.zeros(len(matrix.cost))), left, proves="nothing"))
    if state.nonconvex.any() or not has_integers:
        point = state.incumbent.point if state.incumbent else np.where(model.is_term, np.nan, far)
        state.local.scatter(point, count // (1 + 3 * has_integers), deadline, until_found=not state.nonconvex.any())
