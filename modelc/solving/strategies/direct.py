"""Solves by optimizing the linearized model. An approximated one is refined until the gap closes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.gap import relative_gap
from modelc.solving.rays import find_ray
from modelc.solving.state import SolveState
from modelc.solving.strategies.leaks import branch_on_leaks, leaks
from modelc.support.tolerances import LEAST_EPS

_CAREFUL_EPS = 1e-4  # a finer approximation needs the solver's tight tolerances
_MAX_NARROWINGS = 8


def optimize(
    state: SolveState, lowered: Lowered, seconds: float, floor: float = -math.inf, careful: bool = False
) -> Outcome:
    """Solves a relaxation of all solutions that score at least `floor`, and takes its solutions and its bound."""
    sense, matrix = state.model.sense, lowered.matrix

    def report(outcome: Outcome) -> None:
        if outcome.values is not None:
            state.offer_values(lowered, outcome.values)
        if outcome.bound is not None and outcome.status != "optimal":
            state.prove(max(sense * outcome.bound, floor))

    gap = state.gap * (0.3 if lowered.model.is_approximate else 0.99)
    job = Job(matrix, seconds, gap, state.start_for(lowered) if floor == -math.inf else None, careful)
    # CBC calls an unbounded problem infeasible, or optimal.
    runs_away = state.solver.name == "cbc" and find_ray(matrix, min(seconds, state.left)) is not None
    outcome = Outcome("unbounded") if runs_away else state.run(job, report)
    if outcome.status == "unbounded":
        anywhere = replace(matrix, cost=np.zeros(len(matrix.cost)))
        outcome = replace(state.find(lowered, Job(anywhere, seconds)), bound=None)
        state.unbounded = state.best is not None and (runs_away or find_ray(matrix, state.left) is not None)
    elif outcome.status == "optimal" and outcome.bound is not None:
        state.prove(max(sense * outcome.bound, floor))
    if outcome.status == "infeasible":
        state.rule_out(floor)
    return outcome


def _narrowed(state: SolveState, passes: list[pipeline.Pass], settings: Settings) -> Lowered | None:
    """The solutions that are no worse than the best so far. None, and proved, if the passes find that there is none."""
    written, floor = state.model, state.floor
    lowered = state.lower(
        pipeline.with_floor(written, written.sense * floor) if state.best else written, passes, settings
    )
    if lowered is None:
        state.rule_out(floor)
    return lowered


def solve_exact(state: SolveState, lowered: Lowered, settings: Settings) -> None:
    """If the solver's optimum does not survive the check, it leaned on its tolerances.

    The best solution so far then rules out the large values, and with them the units that hid the small ones.
    """
    optimize(state, lowered, math.inf)
    for _ in range(_MAX_NARROWINGS):
        floor, passes = state.floor, pipeline.strengthening(settings, None)
        if state.finished or not (narrowed := _narrowed(state, passes, replace(settings, outer=True))):
            return
        optimize(state, narrowed, math.inf, floor, careful=True)
        if not state.finished and state.floor == floor:
            branch_on_leaks(state, narrowed, floor, to_the_end=True)
        if state.floor == floor:
            return


def solve_approximate(state: SolveState, settings: Settings) -> None:
    """The outer model gives the bound. Its solutions, repaired, and those of the inner model give the objective."""
    written, eps = state.model, settings.eps / 2
    passes = pipeline.plain(written, settings, loosen=True)
    while not state.finished:
        # Asking for no less than the best so far narrows the ranges, and with them the approximation.
        floor = state.floor
        if not (outer := _narrowed(state, passes, replace(settings, eps=eps, outer=True))):
            return
        seconds = max(state.left * (1.0 if state.best else 0.6), 1.0)
        outcome = optimize(state, outer, seconds, floor, careful=eps < _CAREFUL_EPS)
        if outcome.status == "infeasible":
            return
        state.polish()
        if not state.finished and (inner := state.lower(written, passes, replace(settings, eps=eps))):
            state.find(inner, Job(inner.matrix, max(state.left / 2, 1.0), proves="nothing"))
            state.polish()
        if not state.finished and outcome.status == "optimal" and leaks(outer.matrix, outcome.values).any():
            branch_on_leaks(state, outer, floor, to_the_end=False)
        if outcome.status == "optimal" or (outcome.unconfirmed and state.floor > floor):
            if eps <= LEAST_EPS:
                return
            reached = relative_gap(state.score, state.bound) if state.best and state.bound < math.inf else 1.0
            eps = max(eps * float(np.clip(state.gap / max(reached, state.gap) / 2, 1 / 16, 1 / 2)), LEAST_EPS)
        elif state.left == math.inf or outcome.unconfirmed:
            return  # the solver gave up, and would again
