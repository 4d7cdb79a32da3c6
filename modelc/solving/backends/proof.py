"""Solves a job in normalized units, and lets a proof stand only on good numbers.

Where the normalized problem is still badly conditioned, a bound or `infeasible` needs more. An LP's must come with a
certificate. A MILP is solved again in other units, and only the weaker of the two proofs counts.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from modelc.ir.units import View
from modelc.solving.backends.job import Crash, Job, Outcome, Refusal, Report, Run
from modelc.solving.backends.normalize import Normalized, Shift
from modelc.solving.backends.session import notify_once
from modelc.support.errors import SolverError
from modelc.support.tolerances import OBJECTIVE_SLACK


def solve_soundly(job: Job, run: Run, report: Report = lambda _: None) -> Outcome:
    """`run` is the back end. Interim outcomes go to `report`."""
    with np.errstate(all="ignore"):
        shift = Shift(job.matrix, relaxes=job.proves != "nothing")
    if shift.is_infeasible:
        return Outcome("infeasible")
    if (shift.matrix.lower == shift.matrix.upper).all():
        return Outcome("optimal", shift.origin, shift.matrix.offset)
    return _Attempts(job, shift, run, report).outcome()


class _Attempts:
    def __init__(self, job: Job, shift: Shift, run: Run, report: Report) -> None:
        self._job = job
        self._shift = shift
        self._run = run
        self._report = report
        self._deadline = time.monotonic() + job.seconds
        self._start = job.start
        self._crash: Crash | None = None
        self._is_lp = not (shift.matrix.integer & (shift.matrix.lower < shift.matrix.upper)).any()
        self._wants_bound = job.proves == "bound" and bool(job.matrix.cost.any())

    def outcome(self) -> Outcome:
        first, is_doubted = self._attempt(self._job.view, confirms=False)
        if not is_doubted:
            return first
        if not self._job.needs_bound and first.values is not None:
            return replace(first, bound=None)
        # Coarse units err towards letting too much through, which can only weaken a proof.
        views: list[View] = ["typical", "coarse", "fine"] if self._is_lp else ["coarse", "fine"]
        outcomes = [first]
        proofs = [] if self._is_lp or self._strength(first) == -math.inf else [first]
        for view in views:
            if time.monotonic() >= self._deadline or self._suffice(proofs):
                break
            if self._crash:
                notify_once(f"{self._crash}; trying again in other units")
            self._report(Outcome("running", outcomes[-1].values))
            outcomes.append(latest := self._attempt(view, confirms=True)[0])
            if latest.values is not None and not self._wants_bound:
                return replace(latest, bound=None)
            proofs += [latest] * (self._strength(latest) > -math.inf)
        self._report(Outcome("running", outcomes[-1].values))
        if self._is_lp and proofs:
            return max(proofs, key=self._strength)
        if len(proofs) > 1:
            return min(proofs, key=self._strength)
        if any(outcome.status == "unbounded" for outcome in outcomes):
            return Outcome("unbounded")
        if self._crash:
            raise self._crash
        values = next((outcome.values for outcome in reversed(outcomes) if outcome.values is not None), None)
        # The numbers are at fault only if no clock and no limit has cut the solves short.
        is_finished = time.monotonic() < self._deadline and not first.limit
        return Outcome("stopped", values, unconfirmed=is_finished, limit=first.limit)

    def _strength(self, outcome: Outcome) -> float:
        """Larger for a proof that rules out more."""
        if outcome.status == "infeasible":
            return math.inf
        return -math.inf if outcome.bound is None else -outcome.bound if self._job.matrix.maximize else outcome.bound

    def _suffice(self, proofs: list[Outcome]) -> bool:
        """A certified bound is valid, but other units may give a better one if it misses its own point's value."""
        if not self._is_lp or not proofs:
            return len(proofs) > 1
        matrix = self._job.matrix
        (values, bound) = (proofs[-1].values, proofs[-1].bound)
        if values is None or bound is None:
            return True
        return abs(float(matrix.cost @ values) + matrix.offset - bound) <= OBJECTIVE_SLACK * abs(bound)

    def _attempt(self, view: View, confirms: bool) -> tuple[Outcome, bool]:
        """Also whether its outcome needs confirming."""
        job = self._job
        origin = self._shift.origin
        with np.errstate(all="ignore"):
            problem = Normalized(self._shift.matrix, view)
        matrix = replace(problem.matrix, integer=problem.matrix.integer & (not self._is_lp))

        def restored(outcome: Outcome) -> Outcome:
            outcome = problem.restore(outcome)
            return outcome if outcome.values is None else replace(outcome, values=outcome.values + origin)

        def report(outcome: Outcome) -> None:
            self._report(restored(replace(outcome, bound=None) if confirms or problem.doubts(outcome) else outcome))

        seconds = self._deadline - time.monotonic()
        if problem.is_doubtful and self._wants_bound and job.needs_bound and not confirms:
            seconds /= 2  # a bound at the time limit needs confirming too
        start = None if self._start is None else (self._start - origin) / problem.unit
        job = replace(job, matrix=matrix, seconds=seconds, start=start)
        job = replace(job, presolve=False, careful=True, confirms=True) if confirms else job
        try:
            outcome = self._run(job, report)
        except SolverError as error:
            if isinstance(error, Refusal) or not (problem.is_doubtful or job.careful):
                raise
            self._crash = error if isinstance(error, Crash) else self._crash
            return Outcome("stopped"), True  # such numbers can crash a solver, and other units may not
        is_claim = self._wants_bound or (job.proves != "nothing" and outcome.values is None)
        return restored(outcome), is_claim and problem.doubts(outcome)
