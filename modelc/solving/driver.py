"""Runs the strategies that apply, and turns whatever they reached into a result."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.solving.alarm import alarm
from modelc.solving.gap import relative_gap
from modelc.solving.lp import solve_lp
from modelc.solving.reason import why_not_proved
from modelc.solving.result import GapTerm, Result, solution
from modelc.solving.state import Plan, Proved, SolveState
from modelc.solving.strategies.benders.strategy import Benders
from modelc.solving.strategies.bisection import Bisection
from modelc.solving.strategies.direct import Direct
from modelc.solving.strategies.multistart import Multistart
from modelc.solving.strategies.pattern_counts import PatternCounts
from modelc.solving.strategies.refinement import Refinement
from modelc.solving.strategies.spatial import SpatialBranching
from modelc.solving.strategies.strategy import Strategy
from modelc.solving.strategies.symmetry_reduction import SymmetryReduction
from modelc.solving.term_errors import terms_in_error
from modelc.support.errors import ModelError, SolverError
from modelc.support.limits import OutOfTime
from modelc.support.tolerances import EXACT_GAP

# Each runs if it applies and the gap is still open.
STRATEGIES: list[Strategy] = [
    Multistart(),
    PatternCounts(),
    Benders(),
    SymmetryReduction(),
    Bisection(),
    SpatialBranching(),
    Refinement(),
    Direct(),
    SpatialBranching(as_last_resort=True),
]

# With no gap asked for, the exact one gets this many seconds more, or as long again as the solve has taken.
_EXTRA_SECONDS = 2.0
_EXTRA_SHARE = 0.5  # but no more than this of the time that is left
_QUICK_LP, _QUICK_SECONDS = 100_000, 0.3  # nonzeros and time, for an LP after the time limit


def run_strategies(state: SolveState) -> None:
    started = time.monotonic()
    with suppress(OutOfTime), alarm(state.deadline):
        state.begin()
        _run_each(state)
    if state.refusal and not state.finished and (state.bound == math.inf or not state.incumbent):
        raise state.refusal
    goes_on = state.plan.seeks_exact_gap and state.plan.gap is None
    if goes_on and state.is_proved and relative_gap(state.score, state.bound) > EXACT_GAP:
        seconds = min(max(_EXTRA_SECONDS, time.monotonic() - started), _EXTRA_SHARE * state.left)
        # A finer approximation may pass a size limit, or upset the solver. The proof so far stands either way.
        with state.aiming_at(EXACT_GAP, seconds), suppress(OutOfTime, ModelError, SolverError), alarm(state.deadline):
            _run_each(state)


def _run_each(state: SolveState) -> None:
    for strategy in STRATEGIES:
        if not state.finished and strategy.applies(state):
            with state.steps.step(strategy.name), suppress(Proved):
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
    if result.status in ("feasible", "no_solution") and not interrupted:
        result = replace(result, gap_terms=_gap_terms(state))
    return replace(result, interrupted=interrupted, decided_by=state.decided_by, solver=state.solver_name)


def _gap_terms(state: SolveState) -> tuple[GapTerm, ...]:
    """At the last solution of a relaxation. If the solver kept those to itself, at that of the first LP."""
    if state.relaxed_point is None and hasattr(state, "relaxation") and not state.is_exact:
        lowered, matrix = state.relaxation, state.relaxation.matrix
        if len(matrix.rows.row) <= _QUICK_LP:
            values = solve_lp(replace(matrix, integer=np.zeros(len(matrix.cost), bool)), _QUICK_SECONDS)
            if values is not None:
                state.relaxed_point = state.base, lowered.point(values)[: len(state.base.lower)]
    return terms_in_error(*state.relaxed_point) if state.relaxed_point else ()
