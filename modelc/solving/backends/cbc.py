"""CBC, through python-mip."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import mip.cbc
import numpy as np

from modelc.ir.matrix import Matrix
from modelc.solving.backends.job import BadOption, Job, Outcome, Report
from modelc.solving.backends.pace import Pace
from modelc.support.tolerances import SAME, SOLVER_ABSOLUTE_GAP, SOLVER_CAREFUL

# Work for each entry of the problem.
_PER_ROOT_EVENT = 3e-5
_PER_NODE = 1.2e-6
_OVERHEAD = 500  # entries that any problem counts as having
_FIRST_SLICE = 1.0  # of work
_GROWTH = 3  # of the slices; the restarts then cost at most half of the last one
_SAFE_SHARE = 0.9  # of the time limit, within which no LP has been cut short
_INFINITE = 1e30
_ALL_NODES = 2**31 - 1
_AT_NODES = 3  # of its secondary statuses; it gives the same one for an LP that has run out of iterations
_LIMITS = {5: "limit on nodes without improvement", 6: "solution limit", 8: "iteration limit", 9: "memory limit"}
_FINAL = 3  # of its kinds of progress

# python-mip does not declare these.
mip.cbc.ffi.cdef(
    """
    int Cbc_secondaryStatus(Cbc_Model *model);
    int Cbc_getNodeCount(Cbc_Model *model);
    typedef struct {
        int size, kind;
        double seconds, primal, dual, gap;
        int nodes, has_incumbent, has_bound;
    } modelc_progress;
    void Cbc_setProgressCallback(Cbc_Model *model, int (*callback)(void *, modelc_progress *, void *), void *data);
    """,
    override=True,
)
# cffi looks a function up under a lock. A model that is collected while the lock is held would wait for it for ever.
_ = mip.cbc.cbclib.Cbc_deleteModel


def run(job: Job, report: Report) -> Outcome:
    """CBC shows a solution only when it stops. So while it holds a new one, it is stopped now and then, ever later."""
    watch = _Watch(job, Pace(job, report))
    best = None
    job = replace(job, presolve=job.presolve and bool(job.matrix.cost.any()))  # without costs it would often run twice
    while True:
        outcome = _solve(job, watch)
        if outcome.status == "infeasible" and job.presolve:
            job = replace(job, presolve=False)  # its preprocessing has called feasible models infeasible
            watch.bound = None
            continue
        best = best if outcome.values is None else outcome.values
        if outcome.status != "stopped":
            return watch.pace.ended(outcome)
        if not watch.wants_the_solution or watch.seconds_left <= 0:
            return watch.pace.ended(replace(outcome, values=best))
        watch.pace.found(best)
        job = replace(job, start=job.start if best is None else best)


class _Watch:
    """Follows the runs of one job through CBC's progress callback."""

    def __init__(self, job: Job, pace: Pace) -> None:
        self.pace = pace
        self.bound: float | None = None
        self.has_stopped_it = False
        self.wants_the_solution = False
        self._size = job.matrix.size + _OVERHEAD
        self._has_costs = bool(job.matrix.cost.any())
        self._started = time.monotonic()
        self._seconds = job.seconds
        self._shown = math.inf  # the objective of the last solution that it was stopped for
        self._slice = _FIRST_SLICE
        self._slice_end = _FIRST_SLICE
        self._callback = mip.cbc.ffi.callback("int(void *, modelc_progress *, void *)", self._on_progress)

    @property
    def seconds_left(self) -> float:
        return self._started + self._seconds - time.monotonic()

    @property
    def is_late(self) -> bool:
        """CBC takes an LP that the clock cut short for finished: its value for a bound, or its node for infeasible."""
        return time.monotonic() - self._started >= _SAFE_SHARE * self._seconds

    def follow(self, model: Any) -> None:
        self.has_stopped_it = False
        self.wants_the_solution = False
        mip.cbc.cbc_set_parameter(model.solver, "progressInterval", "1e-9")  # so that every node gives a call
        mip.cbc.cbclib.Cbc_setProgressCallback(model.solver._model, self._callback, mip.cbc.ffi.NULL)

    def _on_progress(self, _model: object, progress: Any, _data: object) -> int:
        if self.has_stopped_it or progress.kind == _FINAL:
            return int(self.has_stopped_it)
        if progress.has_bound and abs(progress.dual) < _INFINITE and self._has_costs and not self.is_late:
            bound = min(progress.dual, progress.primal) if progress.has_incumbent else progress.dual
            self.bound = bound if self.bound is None else max(self.bound, bound)
        work = self.pace.work + self._size * (_PER_NODE if progress.nodes else _PER_ROOT_EVENT)
        self.has_stopped_it = not self.pace.goes_on(work, lambda: self.bound)
        has_news = self._has_costs and progress.has_incumbent and progress.primal < self._shown
        if has_news and work > self._slice_end and progress.nodes and not self.has_stopped_it:
            self._shown = progress.primal - SAME * abs(progress.primal)
            self._slice *= _GROWTH
            self._slice_end = work + self._slice
            self.has_stopped_it = True
            self.wants_the_solution = True
        return int(self.has_stopped_it)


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
    """The user's `maxNodes`, in any abbreviation. python-mip's own count would take its place."""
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
    return "iteration limit" if library.Cbc_getNodeCount(handle) < nodes else "node limit"


def _solve(job: Job, watch: _Watch) -> Outcome:
    nodes = _most_nodes(job)
    model, columns = _load(job.matrix)
    if job.controls.threads > 1:  # with 1 it would start a worker, and look at it by the clock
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
    watch.follow(model)
    status = model.optimize(max_seconds=min(max(watch.seconds_left, 0.01), 1e9), max_nodes=nodes).name
    values = np.array([column.x for column in columns], float) if status in ("OPTIMAL", "FEASIBLE") else None
    if watch.is_late or watch.has_stopped_it:
        return Outcome("stopped", values, watch.bound)
    if status in ("INFEASIBLE", "INT_INFEASIBLE", "UNBOUNDED"):
        return Outcome("unbounded" if status == "UNBOUNDED" else "infeasible")
    bound = model.objective_bound if status in ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND") else None
    bound = bound if bound is not None and abs(bound) < _INFINITE else None
    if status == "OPTIMAL":
        return Outcome("optimal", values, bound)
    limit = _limit(model, job, nodes)
    return Outcome("stopped", values, None if limit == "iteration limit" else bound, limit=limit)
