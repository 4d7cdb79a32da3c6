"""Chooses how to solve, and turns whatever was reached into a result."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from modelc.ir.matrix import Lowered, leak_ratio
from modelc.ir.model import Model
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.alarm import OutOfTime, alarm
from modelc.solving.backends.process import Solver
from modelc.solving.reason import why_not_proved
from modelc.solving.result import Result, solution
from modelc.solving.state import Progress, SolveState
from modelc.solving.strategies.bisection import search, suits_search
from modelc.solving.strategies.direct import solve_approximate, solve_exact
from modelc.support.arrays import Floats
from modelc.support.errors import SolverError
from modelc.support.tolerances import EXACT_GAP, LEAST_GAP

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


def pursue(state: SolveState, settings: Settings, plan: Plan) -> None:
    model = state.model
    with suppress(OutOfTime), alarm(state.deadline):
        if plan.start is not None:
            state.offer(plan.start)
            if state.best is None:
                plan.notify("the starting solution does not hold in this model, and is not used")
        plain = state.lower(model, pipeline.plain(model, settings, loosen=True), replace(settings, outer=True))
        if plain is None:
            state.infeasible = state.best is None
            return
        approximate = plain.model.is_approximate
        state.gap = plan.gap if plan.gap is not None else settings.eps if approximate else EXACT_GAP
        state.gap = max(state.gap, LEAST_GAP)
        wanted = suits_search(model, plain) if plan.search is None else plan.search and len(model.objective.row) > 0
        if wanted and search(state, plain, settings):
            if approximate:
                state.polish()
        elif approximate:
            solve_approximate(state, settings)
        else:
            solve_exact(state, _with_small_big_ms(state, plain, settings), settings)


def _with_small_big_ms(state: SolveState, plain: Lowered, settings: Settings) -> Lowered:
    """`cap` and `clip` often bring a big-M of 1e9 down to the size of the data."""
    if settings.literal or not plain.matrix.integer.any() or leak_ratio(plain.matrix) < _WORTH_SHRINKING:
        return plain
    return state.lower(state.model, pipeline.strengthening(settings, None), settings) or plain


def solve_model(model: Model, settings: Settings, plan: Plan) -> Result:
    state, interrupted = SolveState(model, plan.solver, plan.deadline, plan.progress), False
    reason = None
    try:
        pursue(state, settings, plan)
    except KeyboardInterrupt:
        interrupted = True
    except SolverError as error:
        if state.best is None:
            raise
        reason = str(error)
        plan.notify(f"{error}; this is the best checked solution before that")
    bound = model.sense * state.bound + 0.0 if math.isfinite(state.bound) else None
    if state.unbounded or state.infeasible:
        result = Result("unbounded" if state.unbounded else "infeasible")
    elif state.best is None:
        result = Result("no_solution", bound=bound)
    else:
        result = solution(model, state.best, bound, state.gap)
    gave_up = state.left > 0 and not interrupted
    if result.status in ("feasible", "no_solution") and (state.unconfirmed or gave_up):
        result = replace(result, reason=reason or why_not_proved(state.model, state.unconfirmed))
    return replace(result, interrupted=interrupted)
