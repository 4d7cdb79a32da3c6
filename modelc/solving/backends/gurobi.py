"""Gurobi, through gurobipy."""

from __future__ import annotations

import time
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from modelc.ir.matrix import Matrix
from modelc.solving.backends.job import BadOption, Indicators, Job, Outcome, Refusal, Report
from modelc.solving.backends.pace import Pace
from modelc.support.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_CAREFUL

_TIGHTEST = 1e-9  # of its tolerances
_AT_A_LIMIT = (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.WORK_LIMIT, GRB.ITERATION_LIMIT, GRB.INTERRUPTED)
_LIMITS = {
    GRB.NODE_LIMIT: "node limit",
    GRB.SOLUTION_LIMIT: "solution limit",
    GRB.WORK_LIMIT: "work limit",
    GRB.ITERATION_LIMIT: "iteration limit",
    GRB.MEM_LIMIT: "memory limit",
}


@cache
def _environment() -> Any:
    """One for the process, as each holds a licence."""
    environment = gurobipy.Env(empty=True)
    environment.setParam("OutputFlag", 0)
    try:
        return environment.start()
    except gurobipy.GurobiError as error:
        raise Refusal(f"Gurobi has no usable licence: {error}") from None


def _load(model: Any, matrix: Matrix) -> Any:
    kinds = np.where(matrix.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = model.addMVar(len(matrix.cost), matrix.lower, matrix.upper, matrix.cost, kinds)
    model.ObjCon = matrix.offset
    rows = matrix.rows
    low = matrix.row_lower
    high = matrix.row_upper
    table = sparse.csr_array((rows.coefficient, rows.column, rows.starts), (len(rows), len(matrix.cost)))
    for sense, sides, chosen in (("=", low, low == high), (">", low, low < high), ("<", high, low < high)):
        if len(kept := np.flatnonzero(chosen & np.isfinite(sides))):
            model.addMConstr(table[kept], columns, sense, sides[kept])
    return columns


def _add_indicators(model: Any, variables: list[Any], indicators: Indicators) -> None:
    for binary, value, columns, coefficients, upper in indicators:
        variables[binary].VType = GRB.BINARY
        row = gurobipy.LinExpr(coefficients, [variables[column] for column in columns])
        model.addGenConstrIndicator(variables[binary], value, row, GRB.LESS_EQUAL, upper)


def _configure(model: Any, job: Job, seconds: float) -> None:
    params = model.Params
    params.TimeLimit = min(seconds, 1e9)
    params.MIPGap = job.gap
    params.MIPGapAbs = SOLVER_ABSOLUTE_GAP
    params.Threads = job.controls.threads
    # Its presolve turns indicator rows back into big-M rows where it can.
    params.IntFeasTol = _TIGHTEST if job.indicators else max(job.integer_tolerance, _TIGHTEST)
    params.Presolve = -1 if job.presolve else 0
    if job.careful:
        params.FeasibilityTol = max(SOLVER_CAREFUL, _TIGHTEST)
    for name, text in job.controls.options.items():
        try:
            # It takes a name with *, ? or [] as a pattern.
            if not name.isidentifier() or (known := model.getParamInfo(name)) is None:
                raise BadOption("there is no such parameter")
            _, kind, _, least, most, _ = known
            if kind is not str and not least <= kind(text) <= most:  # it would take the nearest value in silence
                raise BadOption(f"it goes from {least:g} to {most:g}")
            model.setParam(name, kind(text))
        except (ValueError, gurobipy.GurobiError) as error:
            raise BadOption(str(error)) from None
    if job.controls.log:
        params.OutputFlag = 1


def _finite(bound: float) -> float | None:
    return float(bound) if abs(bound) < GRB.INFINITY else None


def run(job: Job, report: Report) -> Outcome:
    pace = Pace(job, report)
    return pace.ended(_solve(job, pace))


def _solve(job: Job, pace: Pace) -> Outcome:
    started = time.monotonic()
    is_mip = bool(job.matrix.integer.any())
    has_costs = bool(job.matrix.cost.any())

    def watch(model: Any, where: int) -> None:
        """Gurobi's own units of work are about a second too. Of its callbacks, those at nodes follow no clock."""
        if where == GRB.Callback.MIPSOL and has_costs:
            pace.found(np.array(model.cbGetSolution(columns)))
        elif where == GRB.Callback.MIPNODE:
            bound = _finite(model.cbGet(GRB.Callback.MIPNODE_OBJBND)) if has_costs else None
            if not pace.goes_on(model.cbGet(GRB.Callback.WORK), lambda: bound):
                model.terminate()

    with gurobipy.Model(env=_environment()) as model:
        columns = _load(model, job.matrix)
        if job.indicators:
            _add_indicators(model, columns.tolist(), job.indicators)
        _configure(model, job, max(job.seconds - (time.monotonic() - started), 0.01))
        if job.start is not None and is_mip:
            columns.Start = np.nan_to_num(job.start, nan=GRB.UNDEFINED)
        try:
            model.optimize(watch if is_mip else None)
        except gurobipy.GurobiError as error:
            if error.errno in (GRB.Error.SIZE_LIMIT_EXCEEDED, GRB.Error.NO_LICENSE):
                raise Refusal(f"Gurobi's licence does not cover this problem: {error}") from None
            if error.errno == GRB.Error.OUT_OF_MEMORY and model.Params.MemLimit < GRB.INFINITY:
                return Outcome("stopped", limit="memory limit")
            raise
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.UNBOUNDED):
            return Outcome("unbounded" if has_costs and model.Status != GRB.INFEASIBLE else "infeasible")
        values = np.array(columns.X) if model.SolCount else None
        if model.Status == GRB.OPTIMAL:
            return Outcome("optimal", values, _finite(model.ObjBound if is_mip else model.ObjVal))
        bound = _finite(model.ObjBound) if is_mip and model.Status in _AT_A_LIMIT else None
        return Outcome("stopped", values, bound, limit=_LIMITS.get(model.Status, ""))
