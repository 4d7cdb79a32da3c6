"""CBC, through python-mip."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import mip.cbc
import numpy as np

from modelc.ir.matrix import Matrix
from modelc.solving.backends.job import BadOption, Job, Outcome, Report
from modelc.support.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_CAREFUL

_FIRST_SECONDS, _FIRST_NODES, _GROWTH = 2.0, 100, 3  # the restarts then cost at most half of the last slice
_ALL_NODES = 2**31 - 1
_AT_NODES = 3  # of its secondary statuses; it gives the same one for an LP that has run out of iterations
_LIMITS = {5: "limit on nodes without improvement", 6: "solution limit", 8: "iteration limit", 9: "memory limit"}

# python-mip does not declare these.
mip.cbc.ffi.cdef("int Cbc_secondaryStatus(Cbc_Model *model); int Cbc_getNodeCount(Cbc_Model *model);", override=True)


def run(job: Job, report: Report) -> Outcome:
    """CBC shows its solution only when it stops, so it runs in growing slices: an interrupt then loses little.

    A slice is meant to end on its count of nodes, because only then does its bound hold.
    """
    deadline = time.monotonic() + job.seconds
    seconds = _FIRST_SECONDS
    nodes = _FIRST_NODES
    is_sliced = bool(job.matrix.cost.any() and job.matrix.integer.any())
    best = Outcome("stopped")
    job = replace(job, presolve=job.presolve and bool(job.matrix.cost.any()))  # without costs it would often run twice
    while (left := deadline - time.monotonic()) > 0:
        allowed = seconds if is_sliced and left > 2 * seconds else left
        outcome = _solve(replace(job, seconds=allowed), nodes if is_sliced else _ALL_NODES)
        if outcome.status == "infeasible" and job.presolve:
            job = replace(job, presolve=False)  # its preprocessing has called feasible models infeasible
            continue
        if outcome.status != "stopped" or not is_sliced or nodes == _ALL_NODES or outcome.limit:
            return outcome
        if outcome.bound is None and best.bound is None:
            relaxed = replace(job.matrix, integer=np.zeros(len(job.matrix.cost), bool))
            best = replace(best, bound=_solve(Job(relaxed, (deadline - time.monotonic()) / 2), _ALL_NODES).bound)
        bounds = [bound for bound in (best.bound, outcome.bound) if bound is not None]
        best = Outcome("stopped", best.values if outcome.values is None else outcome.values, max(bounds, default=None))
        report(replace(best, status="running"))
        job = replace(job, start=job.start if best.values is None else best.values)
        seconds = seconds * _GROWTH
        nodes = min(nodes * (2 if outcome.bound is None else _GROWTH**2), _ALL_NODES)
    return best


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
    variables = [columns[k] for k in matrix.rows.column.tolist()]
    coefficients = matrix.rows.coefficient.tolist()
    starts = matrix.rows.starts.tolist()
    for first, last, lower, upper in zip(starts, starts[1:], matrix.row_lower.tolist(), matrix.row_upper.tolist()):
        for sense, right in (("=", lower),) if lower == upper else ((">", lower), ("<", upper)):
            if abs(right) < np.inf:
                # LinExpr's list constructor would drop coefficients below 1e-12.
                terms = dict(zip(variables[first:last], coefficients[first:last]))
                model.add_constr(mip.LinExpr(const=-right, sense=sense, expr=terms))
    return model, columns


def _most_nodes(job: Job) -> int:
    """The user's `maxNodes`, in any abbreviation. The count of a slice would take its place."""
    given = [text for name, text in job.controls.options.items() if "maxnodes".startswith(name.lower().lstrip("-"))]
    try:
        return int(given[-1]) if given else _ALL_NODES
    except ValueError:
        raise BadOption("it cannot have this value") from None


def _limit(model: Any, job: Job, nodes: int) -> str:
    """Which of the user's limits has stopped it, if any."""
    if not job.controls.options:
        return ""
    library = mip.cbc.cbclib
    handle = model.solver._model
    if (status := library.Cbc_secondaryStatus(handle)) != _AT_NODES:
        return _LIMITS.get(status, "")
    if library.Cbc_getNodeCount(handle) < nodes:
        return "iteration limit"
    return "node limit" if nodes == _most_nodes(job) else ""


def _solve(job: Job, nodes: int) -> Outcome:
    started = time.monotonic()
    nodes = min(nodes, _most_nodes(job))
    model, columns = _load(job.matrix)
    model.threads = job.controls.threads
    model.verbose = int(job.controls.log)
    model.round_int_vars = False
    model.max_mip_gap = job.gap
    model.max_mip_gap_abs = SOLVER_ABSOLUTE_GAP
    model.preprocess = -1 if job.presolve else 0
    # Its bound propagation takes bounds that converge slowly, as under x <= 0.95 y and y <= x, for infeasibility.
    mip.cbc.cbc_set_parameter(model.solver, "boundPropLevel", "singletons")
    mip.cbc.cbc_set_parameter(model.solver, "nodeBoundProp", "off")
    model.integer_tol = job.integer_tolerance
    if job.careful:
        model.infeas_tol = SOLVER_CAREFUL
    for name, value in job.controls.options.items():
        if job.presolve or not name.lower().startswith("prep"):  # an `infeasible` is confirmed without preprocessing
            mip.cbc.cbc_set_parameter(model.solver, name, value)
    if job.start is not None:
        known = np.flatnonzero(job.matrix.integer & ~np.isnan(job.start))
        model.start = [(columns[k], round(job.start[k])) for k in known.tolist()] or None
    seconds = max(job.seconds - (time.monotonic() - started), 0.01)
    status = model.optimize(max_seconds=min(seconds, 1e9), max_nodes=nodes).name
    values = np.array([column.x for column in columns], float) if status in ("OPTIMAL", "FEASIBLE") else None
    if time.monotonic() - started >= 0.9 * job.seconds:
        # CBC takes an LP that the clock cut short for finished: its value for a bound, or its node for infeasible.
        return Outcome("stopped", values)
    if status in ("INFEASIBLE", "INT_INFEASIBLE", "UNBOUNDED"):
        return Outcome("unbounded" if status == "UNBOUNDED" else "infeasible")
    bound = model.objective_bound if status in ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND") else None
    bound = bound if bound is not None and abs(bound) < 1e30 else None
    if status == "OPTIMAL":
        return Outcome("optimal", values, bound)
    limit = _limit(model, job, nodes)
    return Outcome("stopped", values, None if limit == "iteration limit" else bound, limit=limit)
