"""Bisects on the folded relaxation of a symmetric model, then unfolds its best solution."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from modelc.arrays import Floats, Ints
from modelc.ir.matrix import Lowered
from modelc.ir.model import replaced
from modelc.solving.effort import Effort
from modelc.solving.fold import fold, limited_to
from modelc.solving.gap import relative_gap
from modelc.solving.job import Job
from modelc.solving.probe import Prober, between
from modelc.solving.repair import solve_lp
from modelc.tolerances import OBJECTIVE_SLACK

_NEAR = 0.1
Sums = tuple[Ints, Ints, Floats]  # the user's integer columns, the class of each, and its share of the class's sum


def search_folded(effort: Effort, prober: Prober, plain: Lowered, patience: float) -> None:
    reached, found, status = effort.score, list[tuple[float, Sums]](), "optimal"
    deadline, first_bound = time.monotonic() + 4 * patience, effort.bound
    while not effort.finished and relative_gap(reached, effort.bound) > effort.gap:
        enough = effort.enough_for(reached)
        is_near = relative_gap(reached, effort.bound) < _NEAR and status == "infeasible"
        target = enough if is_near else max(between(reached, effort.bound), enough)
        if reached == 0 and effort.bound < first_bound / 200:
            break  # probably 0, which only a strict probe can prove
        lowered = prober.symmetric_problem(target)
        if lowered is None:
            status = "infeasible"
        elif (folded := fold(lowered.matrix)) is None or time.monotonic() > deadline or target <= reached:
            break
        else:
            outcome = effort.run(Job(folded.matrix, patience))
            status = outcome.status
            if outcome.values is not None:
                written = effort.model
                columns = np.flatnonzero(written.integer & lowered.columns[: len(written.integer)])
                at = lowered.positions()[columns]
                sums = columns, folded.classes[at], folded.average(outcome.values)[at]
                reached = max(target, _worth(effort, plain, sums))
                found.append((reached, sums))
            elif status != "infeasible":
                break
        if status == "infeasible":
            effort.prove(target)
    for score, sums in found[::-1][:2]:
        if score > effort.score and not effort.finished:
            _unfold(effort, prober, score, sums, 2 * patience)


def _worth(effort: Effort, plain: Lowered, sums: Sums) -> float:
    """The score that the sums would have if they could be unfolded."""
    columns, _, average = sums
    at, matrix = plain.positions()[columns], plain.matrix
    lower, upper = (replaced(bound, at[at >= 0], average[at >= 0]) for bound in (matrix.lower, matrix.upper))
    values = solve_lp(replace(matrix, lower=lower, upper=upper, integer=np.zeros(len(lower), bool)), effort.left)
    if values is None or (matrix.integer & (lower < upper)).any():
        return -np.inf
    return min(effort.model.sense * (float(matrix.cost @ values) + matrix.offset), effort.bound)


def _unfold(effort: Effort, prober: Prober, score: float, sums: Sums, seconds: float) -> None:
    if lowered := prober.symmetric_problem(score - OBJECTIVE_SLACK * abs(score)):
        at = lowered.positions()[sums[0]]
        limited = limited_to(lowered.matrix, at[at >= 0], sums[1][at >= 0], sums[2][at >= 0])
        effort.find(lowered, Job(limited, seconds, proves="nothing"))
