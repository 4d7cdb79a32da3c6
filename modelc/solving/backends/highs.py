"""HiGHS, through highspy."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from modelc.ir.matrix import Matrix
from modelc.solving.backends.certificate import certified_bound, certifies_infeasibility
from modelc.solving.backends.job import BadOption, Crash, Job, Outcome, Report, Status
from modelc.solving.backends.pace import Pace
from modelc.support.errors import SolverError
from modelc.support.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_CAREFUL, SOLVER_TIGHTEST, SOLVER_ZERO

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
}
_NODE_OPTIONS = ("mip_max_nodes", "mip_max_leaves", "mip_max_stall_nodes")
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
PRIMAL_SIMPLEX = 4
# Work for each entry of the problem. HiGHS tells a callback of no iterations, so the callbacks themselves are counted.
_PER_ROOT_CALLBACK = 1.4e-6
_PER_TREE_CALLBACK = 3e-7
_OVERHEAD = 1000  # entries that any MILP counts as having
_PER_ITERATION = 8e-9
_LEAST_PER_ITERATION = 4e-6  # for the whole problem


def _load(matrix: Matrix) -> Any:
    """A silent `highspy.Highs` that holds the matrix."""
    solver = highspy.Highs()
    rows = matrix.rows
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("small_matrix_value", SOLVER_ZERO)
    status = solver.passModel(
        len(matrix.cost),
        len(rows),
        len(rows.row),
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMaximize if matrix.maximize else highspy.ObjSense.kMinimize,
        matrix.offset,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        rows.starts.astype(np.int32),
        rows.column.astype(np.int32),
        rows.coefficient,
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refuses the problem: it has numbers that are too large")
    return solver


def prepare(job: Job) -> Any:
    """A `highspy.Highs`, ready to run the job."""
    solver = _load(job.matrix)
    is_mip = bool(job.matrix.integer.any())
    options = {"time_limit": max(job.seconds, 1e-3), "mip_rel_gap": job.gap, "mip_abs_gap": SOLVER_ABSOLUTE_GAP}
    if is_mip:
        options["mip_feasibility_tolerance"] = job.integer_tolerance
    if job.careful:
        options["primal_feasibility_tolerance"] = SOLVER_CAREFUL
    if job.confirms and not is_mip:
        options["dual_feasibility_tolerance"] = SOLVER_TIGHTEST
    for name, value in options.items():
        solver.setOptionValue(name, float(value))
    solver.setOptionValue("presolve", "choose" if job.presolve else "off")
    for heuristic in _HEURISTICS if job.is_thin else ():
        solver.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    if not is_mip and job.work < math.inf:
        solver.setOptionValue("simplex_iteration_limit", min(max(math.ceil(job.work / _iteration(job)), 1), 2**31 - 1))
    for name, text in job.controls.options.items():
        if solver.getOptionType(name)[0] == highspy.HighsStatus.kError:
            raise BadOption("there is no such option")
        if solver.setOptionValue(name, text) == highspy.HighsStatus.kError:
            raise BadOption("it cannot have this value")
    solver.setOptionValue("output_flag", job.controls.log)
    if job.start is not None and is_mip:
        known = np.flatnonzero(~np.isnan(job.start))
        solver.setSolution(len(known), known.astype(np.int32), job.start[known])
    return solver


def _iteration(job: Job) -> float:
    return _LEAST_PER_ITERATION + _PER_ITERATION * job.matrix.size


def lp_work(solver: Any, job: Job) -> float:
    """Of the last run on an LP. Factoring and the like count as some iterations."""
    return (max(int(solver.getInfo().simplex_iteration_count), 0) + 10) * _iteration(job)


def run(job: Job, report: Report | None = None) -> Outcome:
    solver = prepare(job)
    is_mip = bool(job.matrix.integer.any())
    pace = Pace(job, report or (lambda _: None))
    if report:  # in the worker only: a process has one pool of threads, and the caller's may be set otherwise
        solver.setOptionValue("threads", job.controls.threads)
    if is_mip:
        _subscribe(solver, job, pace)
    solver.run()
    if solver.getModelStatus().name == "kUnknown":  # the dual simplex, on an LP that is all but unbounded
        solver.clearSolver()
        solver.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        solver.run()
    if solver.getModelStatus().name == "kMemoryLimit":  # it has no such option, so the machine has none left
        raise Crash("highs", "out of memory")
    return replace(outcome_of(solver, job), work=pace.work if is_mip else lp_work(solver, job))


def outcome_of(solver: Any, job: Job) -> Outcome:
    reason = solver.getModelStatus().name
    info = solver.getInfo()
    is_mip = bool(job.matrix.integer.any())
    status = _STATUSES.get(reason, "stopped")
    needs_certificate = job.confirms and not is_mip
    if status == "infeasible" and needs_certificate:
        _, has_ray, ray = solver.getDualRay()
        return Outcome(status if has_ray and certifies_infeasibility(job.matrix, np.array(ray)) else "stopped")
    if status in ("infeasible", "unbounded"):
        return Outcome(status)
    has_point = status == "optimal" or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(solver.getSolution().col_value) if has_point else None
    if needs_certificate:
        duals = np.array(solver.getSolution().row_dual)
        return Outcome(status, values, certified_bound(job.matrix, duals) if has_point else None)
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if status == "optimal" else math.inf
    is_trusted = status == "optimal" or reason in ("kTimeLimit", "kSolutionLimit", "kInterrupt")
    return Outcome(status, values, _finite(bound, is_trusted), limit=_limit(reason, job))


def _limit(reason: str, job: Job) -> str:
    """HiGHS has one status for its limits on nodes and on solutions."""
    options = job.controls.options
    if reason != "kSolutionLimit":
        is_the_users = any(name.endswith("iteration_limit") for name in options)
        return "iteration limit" if reason == "kIterationLimit" and is_the_users else ""
    is_set = {"node": any(name in options for name in _NODE_OPTIONS), "solution": "mip_max_improving_sols" in options}
    return f"{' or '.join(kind for kind in is_set if is_set[kind]) or 'node'} limit"


def _finite(bound: float, trusted: bool = True) -> float | None:
    return bound if trusted and math.isfinite(bound) else None


def _subscribe(solver: Any, job: Job, pace: Pace) -> None:
    size = job.matrix.size + _OVERHEAD
    has_costs = bool(job.matrix.cost.any())

    def on_solution(event: Any) -> None:
        pace.found(np.array(event.data_out.mip_solution))

    def on_callback(event: Any) -> None:
        search = event.data_out
        work = pace.work + size * (_PER_TREE_CALLBACK if search.mip_node_count else _PER_ROOT_CALLBACK)
        if not pace.goes_on(work, lambda: _finite(search.mip_dual_bound, has_costs)):
            event.interrupt()

    if has_costs:  # otherwise its first solution is its last
        solver.cbMipImprovingSolution.subscribe(on_solution)
    solver.cbMipInterrupt.subscribe(on_callback)
