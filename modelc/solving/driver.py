"""Chooses how to solve, and turns whatever was reached into a result."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from modelc.arrays import Floats
from modelc.errors import SolverError
from modelc.ir.matrix import Lowered, leak_ratio
from modelc.ir.model import Model
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.alarm import OutOfTime, alarm
from modelc.solving.direct import solve_approximate, solve_exact
from modelc.solving.doubt import why_not_proved
from modelc.solving.effort import Effort, Progress
from modelc.solving.process import Solver
from modelc.solving.result import Result, solution
from modelc.solving.search import search, suits_search
from modelc.tolerances import EXACT_GAP, LEAST_GAP

_WORTH_SHRINKING = 1e5


@dataclass(frozen=True, eq=False)
class Plan:
    solver: Solver
    deadline: float = math.inf  # on the monotonic clock
    gap: float | None = None
    search: bool | None = None  # None: where it suits the model
    start: Floats | None = None
    progress: Progress | None = None
    notify: Callable[[str], None] = lambda _: None


def pursue(effort: Effort, settings: Settings, plan: Plan) -> None:
    model = effort.model
    with suppress(OutOfTime), alarm(effort.deadline):
        if plan.start is not None:
            effort.offer(plan.start)
            if effort.best is None:
                plan.notify("the starting solution does not hold in this model, and is not used")
        plain = effort.lower(model, pipeline.plain(model, settings, loosen=True), replace(settings, outer=True))
        if plain is None:
            effort.infeasible = effort.best is None
            return
        approximate = plain.model.is_approximate
        effort.gap = plan.gap if plan.gap is not None else settings.eps if approximate else EXACT_GAP
        effort.gap = max(effort.gap, LEAST_GAP)
        wanted = suits_search(model, plain) if plan.search is None else plan.search and len(model.objective.row) > 0
        if wanted and search(effort, plain, settings):
            if approximate:
                effort.polish()
        elif approximate:
            solve_approximate(effort, settings)
        else:
            solve_exact(effort, _with_small_big_ms(effort, plain, settings), settings)


def _with_small_big_ms(effort: Effort, plain: Lowered, settings: Settings) -> Lowered:
    """`cap` and `clip` often bring a big-M of 1e9 down to the size of the data."""
    if settings.literal or not plain.matrix.integer.any() or leak_ratio(plain.matrix) < _WORTH_SHRINKING:
        return plain
    return effort.lower(effort.model, pipeline.strengthening(settings, None), settings) or plain


def solve_model(model: Model, settings: Settings, plan: Plan) -> Result:
    effort, interrupted = Effort(model, plan.solver, plan.deadline, plan.progress), False
    reason = None
    try:
        pursue(effort, settings, plan)
    except KeyboardInterrupt:
        interrupted = True
    except SolverError as error:
        if effort.best is None:
            raise
        reason = str(error)
        plan.notify(f"{error}; this is the best checked solution before that")
    bound = model.sense * effort.bound + 0.0 if math.isfinite(effort.bound) else None
    if effort.unbounded or effort.infeasible:
        result = Result("unbounded" if effort.unbounded else "infeasible")
    elif effort.best is None:
        result = Result("no_solution", bound=bound)
    else:
        result = solution(model, effort.best, bound, effort.gap)
    gave_up = effort.left > 0 and not interrupted
    if result.status in ("feasible", "no_solution") and (effort.unconfirmed or gave_up):
        result = replace(result, reason=reason or why_not_proved(effort.model, effort.unconfirmed))
    return replace(result, interrupted=interrupted)
