"""Solves by optimizing the linearized model. An approximated one is refined until the gap closes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.effort import Effort
from modelc.solving.gap import relative_gap
from modelc.solving.job import Job, Outcome
from modelc.solving.leaks import branch_on_leaks, leaks
from modelc.solving.rays import find_ray
from modelc.tolerances import LEAST_EPS

_CAREFUL_EPS = 1e-4  # a finer approximation needs the solver's tight tolerances
_MAX_NARROWINGS = 8


def optimize(
    effort: Effort, lowered: Lowered, seconds: float, floor: float = -math.inf, careful: bool = False
) -> Outcome:
    """Solves a relaxation of all solutions that score at least `floor`, and takes its solutions and its bound."""
    sense, matrix = effort.model.sense, lowered.matrix

    def report(outcome: Outcome) -> None:
        if outcome.values is not None:
            effort.offer_values(lowered, outcome.values)
        if outcome.bound is not None and outcome.status != "optimal":
            effort.prove(max(sense * outcome.bound, floor))

    gap = effort.gap * (0.3 if lowered.model.is_approximate else 0.99)
    job = Job(matrix, seconds, gap, effort.start_for(lowered) if floor == -math.inf else None, careful)
    # CBC calls an unbounded problem infeasible, or optimal.
    runs_away = effort.solver.name == "cbc" and find_ray(matrix, min(seconds, effort.left)) is not None
    outcome = Outcome("unbounded") if runs_away else effort.run(job, report)
    if outcome.status == "unbounded":
        anywhere = replace(matrix, cost=np.zeros(len(matrix.cost)))
        outcome = replace(effort.find(lowered, Job(anywhere, seconds)), bound=None)
        effort.unbounded = effort.best is not None and (runs_away or find_ray(matrix, effort.left) is not None)
    elif outcome.status == "optimal" and outcome.bound is not None:
        effort.prove(max(sense * outcome.bound, floor))
    if outcome.status == "infeasible":
        effort.rule_out(floor)
    return outcome


def _narrowed(effort: Effort, passes: list[pipeline.Pass], settings: Settings) -> Lowered | None:
    """The solutions that are no worse than the best so far. None, and proved, if the passes find that there is none."""
    written, floor = effort.model, effort.floor
    lowered = effort.lower(
        pipeline.with_floor(written, written.sense * floor) if effort.best else written, passes, settings
    )
    if lowered is None:
        effort.rule_out(floor)
    return lowered


def solve_exact(effort: Effort, lowered: Lowered, settings: Settings) -> None:
    """If the solver's optimum does not survive the check, it leaned on its tolerances.

    The best solution so far then rules out the large values, and with them the units that hid the small ones.
    """
    optimize(effort, lowered, math.inf)
    for _ in range(_MAX_NARROWINGS):
        floor, passes = effort.floor, pipeline.strengthening(settings, None)
        if effort.finished or not (narrowed := _narrowed(effort, passes, replace(settings, outer=True))):
            return
        optimize(effort, narrowed, math.inf, floor, careful=True)
        if not effort.finished and effort.floor == floor:
            branch_on_leaks(effort, narrowed, floor, to_the_end=True)
        if effort.floor == floor:
            return


def solve_approximate(effort: Effort, settings: Settings) -> None:
    """The outer model gives the bound. Its solutions, repaired, and those of the inner model give the objective."""
    written, eps = effort.model, settings.eps / 2
    passes = pipeline.plain(written, settings, loosen=True)
    while not effort.finished:
        # Asking for no less than the best so far narrows the ranges, and with them the approximation.
        floor = effort.floor
        if not (outer := _narrowed(effort, passes, replace(settings, eps=eps, outer=True))):
            return
        seconds = max(effort.left * (1.0 if effort.best else 0.6), 1.0)
        outcome = optimize(effort, outer, seconds, floor, careful=eps < _CAREFUL_EPS)
        if outcome.status == "infeasible":
            return
        effort.polish()
        if not effort.finished and (inner := effort.lower(written, passes, replace(settings, eps=eps))):
            effort.find(inner, Job(inner.matrix, max(effort.left / 2, 1.0), proves="nothing"))
            effort.polish()
        if not effort.finished and outcome.status == "optimal" and leaks(outer.matrix, outcome.values).any():
            branch_on_leaks(effort, outer, floor, to_the_end=False)
        if outcome.status == "optimal" or (outcome.unconfirmed and effort.floor > floor):
            if eps <= LEAST_EPS:
                return
            reached = relative_gap(effort.score, effort.bound) if effort.best and effort.bound < math.inf else 1.0
            eps = max(eps * float(np.clip(effort.gap / max(reached, effort.gap) / 2, 1 / 16, 1 / 2)), LEAST_EPS)
        elif effort.left == math.inf or outcome.unconfirmed:
            return  # the solver gave up, and would again
