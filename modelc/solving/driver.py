"""Runs the strategies that apply, and turns whatever they reached into a result."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.solving.alarm import OutOfTime, alarm
from modelc.solving.reason import why_not_proved
from modelc.solving.result import Result, solution
from modelc.solving.state import Plan, SolveState
from modelc.solving.strategies.bisection import Bisection
from modelc.solving.strategies.direct import Direct
from modelc.solving.strategies.refinement import Refinement
from modelc.solving.strategies.strategy import Strategy
from modelc.solving.strategies.symmetry_reduction import SymmetryReduction
from modelc.support.errors import SolverError

# Each runs if it applies and the gap is still open.
STRATEGIES: list[Strategy] = [SymmetryReduction(), Bisection(), Refinement(), Direct()]


def run_strategies(state: SolveState) -> None:
    with suppress(OutOfTime), alarm(state.deadline):
        state.begin()
        for strategy in STRATEGIES:
            if not state.finished and strategy.applies(state):
                with state.steps.step(strategy.name):
                    strategy.run(state)


def solve_model(model: Model, settings: Settings, plan: Plan) -> Result:
    state, interrupted, reason = SolveState(model, settings, plan), False, None
    try:
        run_strategies(state)
    except KeyboardInterrupt:
        interrupted = True
    except SolverError as error:
        if state.incumbent is None:
            raise
        reason = str(error)
        plan.notify(f"{error}; this is the best checked solution before that")
    bound = model.sense * state.bound + 0.0 if math.isfinite(state.bound) else None
    if state.unbounded or state.infeasible:
        result = Result("unbounded" if state.unbounded else "infeasible")
    elif state.incumbent is None:
        result = Result("no_solution", bound=bound)
    else:
        result = solution(model, state.incumbent, bound, state.gap)
    gave_up = state.left > 0 and not interrupted
    if result.status in ("feasible", "no_solution") and (state.unconfirmed or gave_up):
        result = replace(result, reason=reason or why_not_proved(state.model, state.unconfirmed))
    return replace(result, interrupted=interrupted, decided_by=state.decided_by)
