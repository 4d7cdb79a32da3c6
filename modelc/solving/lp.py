"""The LPs that modelc solves for its own use: to repair a point, place tangents, or find a ray or duals.

Inside HiGHS a process sees neither Ctrl-C nor the alarm, and on a large LP HiGHS can overrun its own limit by minutes.
So only short work on small LPs is done in this process. The rest goes to the watched child.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

from modelc.ir.matrix import Matrix
from modelc.ir.units import View
from modelc.registry import BACKENDS
from modelc.solving.backends import highs, process
from modelc.solving.backends.backend import FALLBACK
from modelc.solving.backends.job import Crash, Job, Outcome, Report
from modelc.solving.backends.proof import solve_at_once
from modelc.solving.backends.session import current_solver, notify_once
from modelc.support.arrays import Floats
from modelc.support.errors import SolverError
from modelc.support.work import spend

# From this size on, preparing an LP takes far longer than sending it to the child.
_MOST_ENTRIES = 20_000  # nonzeros, rows and columns
SECONDS_HERE = 0.5  # for one LP. The child then starts afresh, which at worst doubles the time


def is_small(matrix: Matrix) -> bool:
    return matrix.size <= _MOST_ENTRIES


def run_watched(job: Job, function: str, report: Report = lambda _: None) -> Outcome:
    """Runs a "module:function" in the child. A crash leaves the job undecided."""
    if job.seconds <= 0:
        return Outcome("stopped")
    try:
        return process.run_own(current_solver(), job, function, report)
    except Crash as crash:
        notify_once(f"{crash}; going on without that LP")
        return Outcome("stopped")


def _run(job: Job) -> Outcome:
    """The answer and its work are the same in either process."""
    started = time.monotonic()
    if is_small(job.matrix):
        outcome = highs.run(replace(job, seconds=min(job.seconds, SECONDS_HERE)))
        if outcome.status != "stopped" or time.monotonic() - started < SECONDS_HERE:
            spend(outcome.work)
            return outcome
    return run_watched(replace(job, seconds=job.seconds - (time.monotonic() - started)), BACKENDS[FALLBACK].run)


def solve_here(job: Job) -> Outcome:
    try:
        return solve_at_once(job, _run)
    except SolverError:
        return Outcome("stopped")


def solve_lp(matrix: Matrix, seconds: float = math.inf, view: View = "typical") -> Floats | None:
    """For a point alone, which the caller checks."""
    outcome = solve_here(Job(matrix, seconds, careful=True, proves="nothing", view=view))
    return outcome.values if outcome.status == "optimal" else None


def solve_normalized(matrix: Matrix, seconds: float) -> Floats | None:
    """The same, for a minimization that the caller has brought to numbers near 1."""
    try:
        outcome = _run(Job(matrix, seconds, careful=True, proves="nothing"))
    except SolverError:
        return None
    return outcome.values if outcome.status == "optimal" else None
