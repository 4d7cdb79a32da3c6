"""HiGHS in this process, for a matrix whose bounds and integrality change between solves."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from modelc.arrays import Bools, Floats
from modelc.ir.matrix import Matrix
from modelc.solving import highs
from modelc.solving.job import Outcome, Status

_VERDICTS: dict[str, Status] = {
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
}


class WarmSolver:
    """LPs share one instance, and so its basis. Each MILP gets its own, which leaves that basis alone."""

    def __init__(self, matrix: Matrix) -> None:
        self.outcome = Outcome("stopped")
        self._matrix, self._lower, self._upper = matrix, matrix.lower, matrix.upper
        self._lp: Any = None
        self._stop = threading.Event()

    def solve(self, lower: Floats, upper: Floats, integer: Bools, seconds: float, nodes: int | None) -> None:
        """Sets `outcome`, also when Ctrl-C is raised."""
        self.outcome, matrix = Outcome("stopped"), self._matrix
        if not len(lower):
            holds = (matrix.row_lower <= 0).all() and (matrix.row_upper >= 0).all()
            self.outcome = Outcome("optimal", lower, matrix.offset) if holds else Outcome("infeasible")
            return
        if is_mip := bool((integer & (lower < upper)).any()):
            solver = self._load(replace(matrix, lower=lower, upper=upper, integer=integer))
            solver.setOptionValue("mip_max_nodes", min(nodes or math.inf, highspy.kHighsIInf))
        else:
            solver = self._lp = self._lp or self._load(replace(matrix, integer=np.zeros(len(lower), bool)))
            changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
            solver.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed])
            self._lower, self._upper = lower, upper
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)  # its clock runs on from solve to solve
        self._run(solver, is_mip)

    def _load(self, matrix: Matrix) -> Any:
        solver, stop = highs.load(matrix), self._stop
        for event in (solver.cbSimplexInterrupt, solver.cbMipInterrupt):
            event.subscribe(lambda event: event.interrupt(stop.is_set()))
        return solver

    def _run(self, solver: Any, is_mip: bool) -> None:
        """In a thread, because Python handles no signal while the main one is inside HiGHS."""
        done = threading.Event()

        def work() -> None:
            try:
                solver.run()
                self.outcome = _outcome(solver, is_mip)
            finally:
                done.set()

        self._stop.clear()
        thread = threading.Thread(target=work)
        try:
            thread.start()
            done.wait()
        finally:
            self._stop.set()
            if thread.ident is not None:
                thread.join()


def _outcome(solver: Any, is_mip: bool) -> Outcome:
    status, info = solver.getModelStatus().name, solver.getInfo()
    if status in _VERDICTS:
        return Outcome(_VERDICTS[status])
    is_optimal = status == "kOptimal"
    has_point = is_optimal or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(solver.getSolution().col_value) if has_point else None
    if is_mip:
        bound = info.mip_dual_bound if is_optimal or status in ("kTimeLimit", "kSolutionLimit") else math.inf
    else:
        bound = info.objective_function_value if is_optimal else math.inf
    return Outcome("optimal" if is_optimal else "stopped", values, bound if math.isfinite(bound) else None)
