"""Solves a relaxation of the model, and takes its solutions and its bound. Several strategies do."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modelc.ir.capabilities import Capability
from modelc.ir.matrix import Lowered
from modelc.passes.contract import Purpose
from modelc.passes.reformulate.objective_limits import with_floor
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.rays import find_ray, search_for_ray
from modelc.solving.state import SolveState
from modelc.support.work import Turns

# Shares of the gap that the solver may leave. The approximation's error needs the rest.
_EXACT_SHARE = 0.99
_APPROXIMATE_SHARE = 0.3
_LEAST_PER_ENTRY = 1e-5  # of work: with less, a solver would overrun it before its first callback


def optimize(
    state: SolveState,
    lowered: Lowered,
    work: float = math.inf,
    floor: float = -math.inf,
    careful: bool = False,
    score_bound: Callable[[float], float] | None = None,
    is_rough: bool = False,
) -> Turns[Outcome]:
    """The relaxation must hold all solutions that score at least `floor`. `score_bound` maps its objective.

    A solve that `is_rough` is mainly for its solution, since the relaxation will be refined.
    """
    matrix = lowered.matrix

    def prove(bound: float) -> None:
        state.prove(score_bound(bound) if score_bound else max(state.model.sense * bound, floor))

    def report(outcome: Outcome) -> None:
        if outcome.values is not None:
            state.offer_values(lowered, outcome.values)
        if outcome.bound is not None and outcome.status != "optimal":
            prove(outcome.bound)

    gap = state.gap * (_APPROXIMATE_SHARE if lowered.model.is_approximate else _EXACT_SHARE)
    start = state.start_for(lowered) if floor == -math.inf else None
    job = Job(matrix, gap=gap, start=start, careful=careful, needs_bound=not is_rough, work=work)
    job = replace(job, is_thin=floor > state.score)
    if work < _LEAST_PER_ENTRY * matrix.size:
        return Outcome("stopped")
    runs_away = False
    if not state.can(Capability.RAYS):
        ray = search_for_ray(matrix, state.left, work)
        runs_away = ray.status == "unbounded"
        job = replace(job, may_be_unbounded=ray.status == "stopped")
    outcome = Outcome("unbounded") if runs_away else (yield from state.run(job, report))
    if outcome.status == "unbounded":
        anywhere = replace(matrix, cost=np.zeros(len(matrix.cost)))
        outcome = replace((yield from state.find(lowered, Job(anywhere, work=work))), bound=None)
        if state.incumbent and not state.is_exact:
            # A ray of the relaxation may bend away in a term. One that moves no term's argument is real.
            matrix = state.linear_part()
            runs_away = False
        if state.incumbent and (runs_away or find_ray(matrix, state.left) is not None):
            state.run_away()
        elif outcome.status == "optimal":
            outcome = Outcome("unbounded")
    elif outcome.status == "optimal" and outcome.bound is not None:
        prove(outcome.bound)
    if outcome.status == "infeasible":
        state.rule_out(floor)
    return outcome


def narrowed(state: SolveState, purpose: Purpose, settings: Settings) -> Lowered | None:
    """The solutions that are no worse than the incumbent. None, and proved, if the passes find that there is none."""
    written = state.base
    floor = state.floor
    lowered = state.lower(with_floor(written, written.sense * floor) if state.incumbent else written, purpose, settings)
    if lowered is None:
        state.rule_out(floor)
    return lowered
