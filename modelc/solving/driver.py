"""Runs the strategies that apply, and turns whatever they reached into a result."""

from __future__ import annotations

import math
import time
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.registry import BACKENDS
from modelc.solving.alarm import LAST_GRACE, alarm
from modelc.solving.backends import process
from modelc.solving.backends.backend import STAND_INS
from modelc.solving.backends.job import Crash
from modelc.solving.backends.session import notify_once
from modelc.solving.gap import relative_gap
from modelc.solving.lp import solve_lp
from modelc.solving.reason import OUT_OF_TIME, what_stopped_it, why_not_proved
from modelc.solving.result import GapTerm, Result, solution
from modelc.solving.scheduling.scheduler import Scheduler
from modelc.solving.scheduling.strategy import Strategy
from modelc.solving.state import Plan, SolveState
from modelc.solving.term_errors import terms_in_error
from modelc.support.errors import ModelError, SolverError
from modelc.support.limits import OutOfTime
from modelc.support.tolerances import EXACT_GAP
from modelc.support.work import counting

# With no gap asked for, the exact one gets this many seconds more, or as long again as the solve has taken.
_EXTRA_SECONDS = 2.0
_EXTRA_SHARE = 0.5  # but no more than this of the time that is left
_QUICK_LP = 100_000  # nonzeros of an LP after the time limit
_QUICK_SECONDS = 0.3


def run_strategies(state: SolveState) -> None:
    started = time.monotonic()
    with ExitStack() as stand_ins, counting(), np.errstate(all="ignore"):
        with suppress(OutOfTime), alarm(state.deadline):
            state.begin()
            _run_each(state, stand_ins)
        if error := what_stopped_it(state):
            raise error
        goes_on = state.plan.seeks_exact_gap and state.plan.gap is None
        if goes_on and state.is_proved and relative_gap(state.score, state.bound) > EXACT_GAP:
            seconds = min(max(_EXTRA_SECONDS, time.monotonic() - started), _EXTRA_SHARE * state.left)
            # A finer approximation may pass a size limit, or upset the solver. The proof so far stands either way.
            failures = suppress(OutOfTime, ModelError, SolverError)
            with state.aiming_at(EXACT_GAP, seconds), failures, alarm(state.deadline):
                _run_each(state, stand_ins)


def _run_each(state: SolveState, stand_ins: ExitStack) -> None:
    """A crash passes the solve on to the next strategy, and after the last one to another back end."""
    scheduler = Scheduler(state, state.plan.choice.strategies())
    scheduler.run()
    failed = [(strategy, crash) for strategy, crash in scheduler.crashes if crash.solver in BACKENDS]
    if failed and not state.finished:
        _retry(*failed[-1], {crash.solver for _, crash in failed}, state, stand_ins)
    elif scheduler.untold:
        notify_once(str(scheduler.untold))


def _retry(strategy: Strategy, crash: Crash, crashed: set[str], state: SolveState, stand_ins: ExitStack) -> None:
    """Raises the last crash if no back end gets through."""
    for name in STAND_INS:
        if name not in crashed and not state.finished:
            solver = stand_ins.enter_context(process.stand_in(state.plan.solver, name))
            state.plan = replace(state.plan, solver=solver)
            if strategy.applies(state):
                notify_once(f"{crash}; going on with the solver {name}")
                state.solver_name = name
                scheduler = Scheduler(state, [replace(strategy, last_resort=None)])
                scheduler.run()
                if not scheduler.crashes:
                    return
                _, crash = scheduler.crashes[-1]
    if not state.finished:
        raise crash


def solve_model(model: Model, settings: Settings, plan: Plan) -> Result:
    try:
        with alarm(plan.deadline):
            state = SolveState(model, settings, plan)
    except OutOfTime:
        return Result("no_solution", reason=OUT_OF_TIME)
    except KeyboardInterrupt:
        return Result("no_solution", interrupted=True)
    interrupted = False
    reason = None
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
    if result.status in ("feasible", "no_solution") and not interrupted:
        try:
            result = replace(result, reason=reason or why_not_proved(state))
            with suppress(OutOfTime), alarm(plan.deadline, LAST_GRACE):
                result = replace(result, gap_terms=_gap_terms(state))
        except KeyboardInterrupt:
            interrupted = True
    return replace(result, interrupted=interrupted, decided_by=state.decided_by, solver=state.solver_name)


def _gap_terms(state: SolveState) -> tuple[GapTerm, ...]:
    """At the last solution of a relaxation. If the solver kept those to itself, at that of the first LP."""
    if state.relaxed_point is None and hasattr(state, "relaxation") and not state.is_exact:
        lowered = state.relaxation
        matrix = state.relaxation.matrix
        if len(matrix.rows.row) <= _QUICK_LP:
            values = solve_lp(replace(matrix, integer=np.zeros(len(matrix.cost), bool)), _QUICK_SECONDS)
            if values is not None:
                state.relaxed_point = state.base, lowered.point(values)[: len(state.base.lower)]
    return terms_in_error(*state.relaxed_point) if state.relaxed_point else ()
