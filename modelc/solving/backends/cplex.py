"""CPLEX, through its Python package."""

from __future__ import annotations

import sys
import threading
import time
from typing import Any

import cplex
import numpy as np

from modelc.ir.matrix import Matrix
from modelc.solving.backends.job import BadOption, Job, Outcome, Refusal, Report
from modelc.solving.backends.pace import Pace
from modelc.support.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_CAREFUL

_TIGHTEST = 1e-9  # of its tolerance for rows
_LICENCE_ERRORS = (1016, 32201)  # the Community Edition's size limit, and the licence manager
_NODE_FAILED = 3019  # the error for a node's LP that was not finished
_PER_TICK = 1e-3  # of work, for its deterministic time
_OPTIMAL = ("optimal", "MIP_optimal", "optimal_tolerance")
_INFEASIBLE = ("infeasible", "MIP_infeasible")
_UNBOUNDED = ("unbounded", "infeasible_or_unbounded", "MIP_unbounded", "MIP_infeasible_or_unbounded")
_AT_A_LIMIT = ("MIP_time_limit", "MIP_dettime_limit", "node_limit", "solution_limit", "MIP_abort")
_LIMITS = {  # by a part of the status
    "node_limit": "node limit",
    "solution_limit": "solution limit",
    "mem_limit": "memory limit",
    "iteration_limit": "iteration limit",
    "dettime_limit": "deterministic time limit",
}


def _load(solver: Any, matrix: Matrix) -> None:
    lower, upper = (np.clip(end, -cplex.infinity, cplex.infinity).tolist() for end in (matrix.lower, matrix.upper))
    kinds = "".join(np.where(matrix.integer, "I", "C")) if matrix.integer.any() else ""  # any at all make it a MIP
    solver.variables.add(obj=matrix.cost.tolist(), lb=lower, ub=upper, types=kinds)
    solver.objective.set_offset(matrix.offset)
    columns = matrix.rows.column.tolist()
    coefficients = matrix.rows.coefficient.tolist()
    starts = matrix.rows.starts.tolist()
    rows = []
    for first, last, low, high in zip(starts, starts[1:], matrix.row_lower.tolist(), matrix.row_upper.tolist()):
        sides = (("E", low),) if low == high else (("G", low), ("L", high))
        terms = [columns[first:last], coefficients[first:last]]
        rows += [(terms, sense, side) for sense, side in sides if abs(side) < np.inf]
    if rows:
        expressions, senses, rights = zip(*rows)
        solver.linear_constraints.add(lin_expr=list(expressions), senses="".join(senses), rhs=list(rights))


def _configure(solver: Any, job: Job, seconds: float) -> None:
    params = solver.parameters
    log = sys.stderr if job.controls.log else None
    for redirect in (solver.set_log_stream, solver.set_results_stream, solver.set_warning_stream):
        redirect(log)
    solver.set_error_stream(log)
    params.timelimit.set(min(seconds, 1e9))
    params.threads.set(job.controls.threads)
    params.mip.tolerances.mipgap.set(job.gap)
    params.mip.tolerances.absmipgap.set(SOLVER_ABSOLUTE_GAP)
    params.mip.tolerances.integrality.set(job.integer_tolerance)
    params.preprocessing.presolve.set(int(job.presolve))
    if job.careful:
        params.simplex.tolerances.feasibility.set(max(SOLVER_CAREFUL, _TIGHTEST))
    for name, text in job.controls.options.items():
        param = params
        for part in name.lower().removeprefix("cpxparam_").removeprefix("parameters.").replace("_", ".").split("."):
            param = getattr(param, part, None)
        if not hasattr(param, "default"):
            raise BadOption("there is no such parameter; they are named like mip.strategy.search")
        try:
            param.set(param.type()(text))
        except (ValueError, TypeError, OverflowError, cplex.exceptions.CplexError) as error:
            raise BadOption(str(error).strip()) from None


def _finite(bound: float) -> float | None:
    return float(bound) if abs(bound) < cplex.infinity else None


class _Reporter:
    def __init__(self, pace: Pace, first_tick: float, has_costs: bool) -> None:
        self._pace = pace
        self._first_tick = first_tick
        self._has_costs = has_costs
        self._best = np.inf
        self._lock = threading.Lock()

    def invoke(self, context: Any) -> None:
        with self._lock:
            has_solution = self._has_costs and context.get_int_info(context.info.feasible)
            if has_solution and context.get_incumbent_objective() < self._best:
                self._best = context.get_incumbent_objective()
                self._pace.found(np.array(context.get_incumbent()))
            ticks = round(context.get_double_info(context.info.deterministic_time) - self._first_tick)
            bound = _finite(context.get_double_info(context.info.best_bound)) if self._has_costs else None
            if not self._pace.goes_on(_PER_TICK * ticks, lambda: bound):
                context.abort()


def run(job: Job, report: Report) -> Outcome:
    try:
        with cplex.Cplex() as solver:
            pace = Pace(job, report)
            return pace.ended(_solve(solver, job, pace))
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] in _LICENCE_ERRORS:
            raise Refusal(f"CPLEX's licence does not cover this problem: {str(error).strip()}") from None
        raise


def _solve(solver: Any, job: Job, pace: Pace) -> Outcome:
    started = time.monotonic()
    is_mip = bool(job.matrix.integer.any())
    has_costs = bool(job.matrix.cost.any())
    _load(solver, job.matrix)
    for binary, value, columns, coefficients, upper in job.indicators or ():
        solver.variables.set_types(binary, "B")
        solver.indicator_constraints.add([columns, coefficients], "L", upper, binary, complemented=int(not value))
    _configure(solver, job, max(job.seconds - (time.monotonic() - started), 0.01))
    if job.start is not None and len(known := np.flatnonzero(job.matrix.integer & ~np.isnan(job.start))):
        solver.MIP_starts.add(
            [known.tolist(), np.round(job.start[known]).tolist()], solver.MIP_starts.effort_level.auto
        )
    if is_mip:
        solver.set_callback(
            _Reporter(pace, solver.get_dettime(), has_costs), cplex.callbacks.Context.id.global_progress
        )
    solution = solver.solution
    try:
        solver.solve()
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] == _NODE_FAILED and (limit := _limit(solution.status[solution.MIP.get_subproblem_status()])):
            return Outcome("stopped", limit=limit)
        raise
    status = solution.status[solution.get_status()]
    if status in _INFEASIBLE + _UNBOUNDED:
        return Outcome("unbounded" if has_costs and status in _UNBOUNDED else "infeasible")
    values = np.array(solution.get_values()) if status in _OPTIMAL or solution.is_primal_feasible() else None
    if status in _OPTIMAL:
        bound = solution.MIP.get_best_objective() if is_mip else solution.get_objective_value()
        return Outcome("optimal", values, _finite(bound))
    bound = _finite(solution.MIP.get_best_objective()) if is_mip and status.startswith(_AT_A_LIMIT) else None
    return Outcome("stopped", values, bound, limit=_limit(status))


def _limit(status: str) -> str:
    return next((name for part, name in _LIMITS.items() if part in status), "")
