"""HiGHS in this process, for a matrix whose bounds and integrality change between solves."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from modelc.ir.matrix import Matrix
from modelc.solving.backends import highs
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.backends.normalize import Normalized
from modelc.solving.backends.proof import solve_at_once
from modelc.support.arrays import Bools, Floats
from modelc.support.tolerances import EXACT_GAP
from modelc.support.waiting import wait_for


class WarmSolver:
    """LPs share one instance, and so its basis. A MILP, or an LP with doubtful numbers, gets its own."""

    def __init__(self, matrix: Matrix) -> None:
        self.outcome = Outcome("stopped")
        self._matrix = matrix
        with np.errstate(all="ignore"):
            self._normalized = Normalized(matrix)
        self._relaxed = Job(replace(self._normalized.matrix, integer=np.zeros(len(matrix.cost), bool)), math.inf)
        self._lower = matrix.lower
        self._upper = matrix.upper
        self._lp: Any = None
        self._stop = threading.Event()
        self._interrupted = False

    def solve(self, lower: Floats, upper: Floats, integer: Bools, seconds: float, nodes: int | None) -> None:
        """Sets `outcome`, also when Ctrl-C is raised."""
        self.outcome = Outcome("stopped")
        self._interrupted = False
        is_lp = len(lower) and not (integer & (lower < upper)).any()
        if not is_lp or self._normalized.is_doubtful or not self._solve_warm(lower, upper, seconds):

            def run(job: Job) -> Outcome:
                solver = self._load(job)
                solver.setOptionValue("mip_max_nodes", min(nodes or math.inf, highspy.kHighsIInf))
                return self._run(solver, job)

            matrix = replace(self._matrix, lower=lower, upper=upper, integer=integer)
            self.outcome = solve_at_once(Job(matrix, seconds, EXACT_GAP), run)
        if self._interrupted:
            raise KeyboardInterrupt

    def _solve_warm(self, lower: Floats, upper: Floats, seconds: float) -> bool:
        """Whether the outcome can be believed."""
        solver = self._lp = self._lp or self._load(self._relaxed)
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        unit = self._normalized.unit[changed]
        solver.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed] / unit, upper[changed] / unit)
        self._lower = lower
        self._upper = upper
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)  # its clock runs on from solve to solve
        outcome = self._run(solver, self._relaxed)
        self.outcome = self._normalized.restore(outcome)
        return not self._normalized.doubts(outcome) and not self._normalized.has_fine_detail

    def _load(self, job: Job) -> Any:
        solver = highs.prepare(job)
        stop = self._stop
        for event in (solver.cbSimplexInterrupt, solver.cbMipInterrupt):
            event.subscribe(lambda event: event.interrupt(stop.is_set()))
        return solver

    def _run(self, solver: Any, job: Job) -> Outcome:
        """In a thread, because Python handles no signal while the main one is inside HiGHS."""
        if self._interrupted:
            return Outcome("stopped")
        done = threading.Event()

        def work() -> None:
            try:
                solver.run()
            finally:
                done.set()

        self._stop.clear()
        thread = threading.Thread(target=work)
        try:
            thread.start()
            wait_for(done)
        except KeyboardInterrupt:
            self._interrupted = True
        finally:
            self._stop.set()
            if thread.ident is not None:
                thread.join()
        return highs.outcome_of(solver, job)
