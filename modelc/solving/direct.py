"""Solves by optimizing the linearized model. An approximated one is refined until the gap closes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.arrays import Floats, group_max
from modelc.ir.matrix import Lowered, Matrix
from modelc.ir.model import replaced
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.effort import Effort
from modelc.solving.job import Job, Outcome
from modelc.solving.rays import find_ray
from modelc.solving.result import relative_gap

LEAST_EPS = 1e-7
_MAX_LEAK_BRANCHES = 200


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
    outcome = effort.run(job, report)
    if outcome.status == "infeasible" and matrix.cost.any() and find_ray(matrix, effort.left) is not None:
        outcome = Outcome("unbounded")  # CBC says infeasible for either
    if outcome.values is not None and np.abs(outcome.values).max(initial=0) >= 1e9:
        outcome = outcome if find_ray(matrix, effort.left) is None else Outcome("unbounded")  # or stops at 1e10
    if outcome.status == "unbounded":
        outcome = effort.find(lowered, seconds, replace(matrix, cost=np.zeros(len(matrix.cost))))
        effort.unbounded = effort.best is not None and find_ray(matrix, effort.left) is not None
    elif outcome.status == "optimal" and outcome.bound is not None:
        effort.prove(max(sense * outcome.bound, floor))
    if outcome.status == "infeasible":
        rule_out(effort, floor)
    return outcome


def rule_out(effort: Effort, floor: float) -> None:
    """No solution scores `floor` or more."""
    if floor > -math.inf:
        effort.prove(floor)
    else:
        effort.infeasible = effort.best is None


def solve_exact(effort: Effort, lowered: Lowered) -> None:
    """If the solver's optimum does not survive the check, it leaned on its tolerances."""
    outcome = optimize(effort, lowered, math.inf)
    if not effort.finished:
        outcome = optimize(effort, lowered, math.inf, careful=True)
    if not effort.finished and outcome.status == "optimal":
        _branch_on_leaks(effort, lowered)


def _branch_on_leaks(effort: Effort, lowered: Lowered) -> None:
    """Branches on the integer whose tiny fraction, times its big-M, matters most. A fixed column cannot leak."""
    whole, sense = lowered.matrix, effort.model.sense
    weight = group_max(whole.rows.column, np.abs(whole.rows.coefficient), len(whole.cost), 0.0) * whole.integer
    pending, bound = [whole], -math.inf
    for _ in range(_MAX_LEAK_BRANCHES):
        matrix = pending.pop()
        outcome = effort.find(lowered, math.inf, matrix, careful=True)
        if outcome.status == "optimal" and outcome.values is not None and outcome.bound is not None:
            values = np.clip(outcome.values, matrix.lower, matrix.upper)
            leak = weight * np.abs(values - np.round(values))
            if sense * outcome.bound > effort.enough and leak.max() > 0:
                pending += _branches(matrix, int(np.argmax(leak)), values)
            else:
                bound = max(bound, sense * outcome.bound)
        elif outcome.status != "infeasible":
            return
        if not pending:
            rule_out(effort, bound)
            return


def _branches(matrix: Matrix, column: int, values: Floats) -> list[Matrix]:
    at, below = np.array([column]), math.floor(values[column])
    return [
        replace(matrix, upper=replaced(matrix.upper, at, below)),
        replace(matrix, lower=replaced(matrix.lower, at, below + 1)),
    ]


def solve_approximate(effort: Effort, settings: Settings) -> None:
    """The outer model gives the bound. Its solutions, repaired, and those of the inner model give the objective."""
    written, eps = effort.model, settings.eps / 2
    passes = pipeline.plain(written, settings, loosen=True)
    while not effort.finished:
        floor = effort.score
        # Asking for no less than the best so far narrows the ranges, and with them the approximation.
        floor -= 1e-6 * abs(floor) + 1e-9
        model = pipeline.with_floor(written, written.sense * floor) if effort.best else written
        outer = effort.lower(model, passes, replace(settings, eps=eps, outer=True))
        if outer is None:
            rule_out(effort, max(floor, effort.score))
            return
        outcome = optimize(effort, outer, max(effort.left * (1.0 if effort.best else 0.6), 1.0), floor, eps < 1e-4)
        if outcome.status == "infeasible":
            rule_out(effort, effort.score)
            return
        _polish(effort)
        if not effort.finished and (inner := effort.lower(written, passes, replace(settings, eps=eps))):
            effort.find(inner, max(effort.left / 2, 1.0))
            _polish(effort)
        if outcome.status == "optimal":
            if eps <= LEAST_EPS:
                return
            reached = relative_gap(effort.score, effort.bound) if effort.best and effort.bound < math.inf else 1.0
            eps = max(eps * float(np.clip(effort.gap / max(reached, 1e-12) / 2, 1 / 16, 1 / 2)), LEAST_EPS)
        elif effort.left == math.inf:
            return  # the solver gave up, and would again


def _polish(effort: Effort) -> None:
    if effort.best:
        effort.accept(effort.repairer.polish(effort.best))
