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
from modelc.passes.polarity import trace_pressure
from modelc.passes.settings import Settings
from modelc.solving.direct import optimize
from modelc.solving.effort import Effort
from modelc.solving.fold import fold
from modelc.solving.folded_search import search_folded
from modelc.solving.gap import relative_gap
from modelc.solving.job import Job
from modelc.solving.probe import Prober, between
from modelc.solving.repair import solve_here
from modelc.tolerances import LEAST_GAP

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
        pressure, _ = trace_pressure(model)
    return bool((pressure.up if rises else pressure.down)[column] == 1)


def _is_all_binary(model: Model) -> bool:
    return all(model.binary[item.columns].all() for item in model.variables.values() if item.forms is None)


def search(effort: Effort, plain: Lowered, settings: Settings) -> bool:
    """False if the search cannot start or cannot finish, and plain optimization should take over."""
    patience = 4.0 if effort.left == math.inf else max(effort.left / 10, 1.0)
    if not _bracket(effort, plain, 3 * patience) or effort.finished:
        return effort.finished
    prober, exact = Prober(effort, settings), not plain.model.is_approximate
    prober.folds = exact and not settings.literal and fold(plain.matrix) is not None
    if prober.folds:
        search_folded(effort, prober, plain, patience)
    if effort.score == 0 and not effort.finished and not settings.literal:
        prober.probe(0.0, 3 * patience, strict=True)
    if prober.folds and effort.score == 0 and not effort.finished:
        prober.probe(effort.bound / _MODEST, patience)  # something to show, before the probes that may time out
    if exact and not prober.folds and not effort.finished:
        optimize(effort, plain, patience)

    undecided: list[float] = []
    status, first_bound, first_range = "optimal", effort.bound, effort.bound - effort.score
    while not effort.finished:
        undecided = [target for target in undecided if effort.enough < target < effort.bound]
        ceiling, before = min(undecided, default=effort.bound), effort.score
        is_near = relative_gap(before, ceiling) < _NEAR and status != "optimal"
        target = effort.enough if is_near else max(between(before, ceiling), effort.enough)
        is_stuck = target - before <= LEAST_GAP * max(abs(before), _PROBABLY_ZERO * first_range)
        if is_stuck or (before == 0 and target < _PROBABLY_ZERO * first_bound):
            return False  # probably 0, which no target above it can prove
        is_last = target == effort.enough
        status = prober.probe(target, patience * (3 if is_last else 1))
        if status == "optimal" and effort.score < (before + target) / 2 and not prober.refine():
            return False
        if status not in ("optimal", "infeasible"):
            undecided.append(target)
            if is_last or len(undecided) > 3:
                _lower_the_bound(effort, prober, max(undecided), patience)
                if exact and not effort.finished:
                    optimize(effort, plain, patience)
                patience *= 2
    return True


def _bracket(effort: Effort, plain: Lowered, seconds: float) -> bool:
    """Finds some solution and some bound."""
    model, matrix = plain.model, plain.matrix
    effort.offer(np.zeros(len(effort.model.lower)))
    if effort.best is None:
        outcome = effort.find(plain, Job(replace(matrix, cost=np.zeros(len(matrix.cost))), seconds))
        if outcome.status == "infeasible":
            effort.rule_out(-math.inf)
    bound = float((model.objective * model.sense).range(model.lower, model.upper)[1][0])
    if bound == math.inf:
        relaxed = replace(matrix, integer=np.zeros(len(matrix.cost), bool))
        outcome = solve_here(Job(relaxed, min(seconds, effort.left), careful=True))
        bound = math.inf if outcome.bound is None else model.sense * outcome.bound
    effort.prove(bound)
    return effort.best is not None and bound < math.inf


def _lower_the_bound(effort: Effort, prober: Prober, undecided: float, seconds: float) -> None:
    """Targets near the optimum are out of reach; higher ones may not be."""
    while not effort.finished and relative_gap(undecided, effort.bound) > _NEAR / 2:
        if prober.probe(between(undecided, effort.bound), seconds) != "infeasible":
            return
