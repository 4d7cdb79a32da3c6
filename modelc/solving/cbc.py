"""CBC, through python-mip."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import mip
import numpy as np

from modelc.ir.matrix import Matrix, leak_ratio
from modelc.solving.job import LEAKY, Job, Outcome, Report

_FIRST_SLICE, _GROWTH = 1.0, 3.0


def run(job: Job, report: Report) -> Outcome:
    """CBC shows its solution only when it stops, so it runs in growing slices: an interrupt then loses little."""
    if leak_ratio(job.matrix) > LEAKY:
        # CBC drops a whole node when its solution leaks, and then reports a wrong optimum or infeasibility.
        from modelc.solving import highs

        return highs.run(job, report)
    deadline, seconds = time.monotonic() + job.seconds, _FIRST_SLICE
    best = Outcome("stopped")
    job = replace(job, presolve=job.presolve and bool(job.matrix.cost.any()))  # a probe would often run twice
    while True:
        left = deadline - time.monotonic()
        is_last = left < 2 * seconds or not job.matrix.cost.any() or not job.matrix.integer.any()
        outcome = _solve(replace(job, seconds=left if is_last else seconds))
        if outcome.status == "infeasible" and job.presolve:
            # Its preprocessing has called feasible models infeasible.
            job = replace(job, presolve=False)
            continue
        if outcome.status != "stopped":
            return outcome
        bounds = [bound for bound in (best.bound, outcome.bound) if bound is not None]
        best = Outcome("stopped", best.values if outcome.values is None else outcome.values, max(bounds, default=None))
        if is_last:
            return best
        report(replace(best, status="running"))
        job, seconds = replace(job, start=job.start if best.values is None else best.values), seconds * _GROWTH


def _load(matrix: Matrix) -> tuple[Any, list[Any]]:
    model = mip.Model(solver_name=mip.CBC)  # unnamed, python-mip may pick Gurobi
    model.verbose = 0
    columns = [
        model.add_var(lb=lower, ub=upper, obj=cost, var_type=mip.INTEGER if integer else mip.CONTINUOUS)
        for lower, upper, cost, integer in zip(
            matrix.lower.tolist(), matrix.upper.tolist(), matrix.cost.tolist(), matrix.integer.tolist()
        )
    ]
    model.add_var(lb=1, ub=1, obj=matrix.offset)  # so that CBC's relative gap counts the constant
    variables, coefficients = [columns[k] for k in matrix.rows.column.tolist()], matrix.rows.coefficient.tolist()
    starts = matrix.rows.starts.tolist()
    for first, last, lower, upper in zip(starts, starts[1:], matrix.row_lower.tolist(), matrix.row_upper.tolist()):
        for sense, right in (("=", lower),) if lower == upper else ((">", lower), ("<", upper)):
            if abs(right) < np.inf:
                # LinExpr's list constructor would drop coefficients below 1e-12.
                terms = dict(zip(variables[first:last], coefficients[first:last]))
                model.add_constr(mip.LinExpr(const=-right, sense=sense, expr=terms))
    return model, columns


def _solve(job: Job) -> Outcome:
    started = time.monotonic()
    model, columns = _load(job.matrix)
    model.threads, model.round_int_vars = 1, False
    model.max_mip_gap, model.max_mip_gap_abs = job.gap, 1e-9
    model.preprocess = -1 if job.presolve else 0
    model.integer_tol = job.integer_tolerance
    if job.careful:
        model.infeas_tol = 1e-9
    if job.start is not None:
        known = np.flatnonzero(job.matrix.integer & ~np.isnan(job.start))
        model.start = [(columns[k], round(job.start[k])) for k in known.tolist()] or None
    seconds = max(job.seconds - (time.monotonic() - started), 0.01)
    status = model.optimize(max_seconds=min(seconds, 1e9)).name
    out_of_time = time.monotonic() - started >= 0.9 * job.seconds
    if status in ("INFEASIBLE", "INT_INFEASIBLE"):
        # An LP that runs out of time can look infeasible to CBC.
        return Outcome("stopped" if out_of_time else "infeasible")
    if status == "UNBOUNDED":
        return Outcome("unbounded")
    values = np.array([column.x for column in columns], float) if status in ("OPTIMAL", "FEASIBLE") else None
    bound = model.objective_bound if status in ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND") else None
    if bound is not None and not abs(bound) < 1e30:
        bound = None
    return Outcome("optimal" if status == "OPTIMAL" else "stopped", values, bound)
