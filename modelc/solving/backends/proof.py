"""Solves a job in normalized units, and lets a proof stand only on good numbers.

Where the normalized problem is still badly conditioned, a bound or `infeasible` needs more. An LP's must come with a
certificate. A MILP is solved again in other units, and only the weaker of the two proofs counts.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modelc.ir.units import View
from modelc.solving.backends.job import Crash, Job, Outcome, Refusal, Report
from modelc.solving.backends.normalize import Normalized, Shift
from modelc.solving.backends.session import notify_once
from modelc.support.errors import SolverError
from modelc.support.tolerances import OBJECTIVE_SLACK
from modelc.support.work import Task, Turns, finish, spend

Run = Callable[[Job, Report], Turns[Outcome]]
_Attempt = tuple[Outcome, bool]  # and whether it needs confirming

_HEAD_START = 1.0  # the work of a first solve before its second opinion begins beside it
_PER_ATTEMPT = 2e-3  # of work, to normalize and load a problem
_PER_ENTRY = 1e-6


def solve_at_once(job: Job, run: Callable[[Job], Outcome]) -> Outcome:
    """As `solve_soundly`, with a back end that neither reports nor pauses."""

    def in_one_turn(job: Job, _report: Report) -> Turns[Outcome]:
        yield
        return run(job)

    return finish(solve_soundly(job, in_one_turn))


def solve_soundly(job: Job, run: Run, report: Report = lambda _: None) -> Turns[Outcome]:
    """`run` is the back end. Interim outcomes go to `report`."""
    with np.errstate(all="ignore"):
        shift = Shift(job.matrix, relaxes=job.proves != "nothing")
    if shift.is_infeasible:
        return Outcome("infeasible")
    if (shift.matrix.lower == shift.matrix.upper).all():
        return Outcome("optimal", shift.origin, shift.matrix.offset)
    return (yield from _Attempts(job, shift, run, report).outcome())


class _Attempts:
    def __init__(self, job: Job, shift: Shift, run: Run, report: Report) -> None:
        self._job = job
        self._shift = shift
        self._run = run
        self._report = report
        self._deadline = time.monotonic() + job.seconds
        self._start = job.start
        self._is_out_of_work = False
        self._crash: Crash | None = None
        self._is_lp = not (shift.matrix.integer & (shift.matrix.lower < shift.matrix.upper)).any()
        self._wants_bound = job.proves == "bound" and bool(job.matrix.cost.any())

    @property
    def _is_cut_short(self) -> bool:
        return self._is_out_of_work or time.monotonic() >= self._deadline

    def outcome(self) -> Turns[Outcome]:
        (first, is_doubted), *beside = yield from self._first_attempts()
        if not is_doubted:
            return first
        if not self._job.needs_bound and first.values is not None:
            return replace(first, bound=None)
        # Coarse units err towards letting too much through, which can only weaken a proof.
        views: list[View] = ["typical", "coarse", "fine"] if self._is_lp else ["coarse", "fine"]
        outcomes = [first, *(outcome for outcome, _ in beside)]
        proofs = [] if self._is_lp else [outcome for outcome in outcomes if self._strength(outcome) > -math.inf]
        for view in views[len(beside) :]:
            if self._is_cut_short or self._suffice(proofs):
                break
            if self._crash:
                notify_once(f"{self._crash}; trying again in other units")
            self._report(Outcome("running", outcomes[-1].values))
            latest, _ = yield from self._attempt(self._normalized(view), confirms=True)
            outcomes.append(latest)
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
        is_finished = not self._is_cut_short and not first.limit
        return Outcome("stopped", values, unconfirmed=is_finished, limit=first.limit)

    def _first_attempts(self) -> Turns[list[_Attempt]]:
        """A bound at the time limit needs confirming too. So a long solve and its second opinion take turns."""
        problem = self._normalized(self._job.view)
        if self._is_lp or not (problem.is_doubtful and self._wants_bound and self._job.needs_bound):
            return [(yield from self._attempt(problem, confirms=False))]
        tasks = [first := Task(self._attempt(problem, confirms=False))]
        try:
            while running := [task for task in tasks if not task.has_ended]:
                task = min(running, key=lambda task: task.work)
                task.advance()
                if len(tasks) == 1 and first.work > _HEAD_START and not first.has_ended and not self._is_cut_short:
                    tasks.append(Task(self._attempt(self._normalized("coarse"), confirms=True)))
                if not task.has_ended:
                    yield
                elif len(tasks) > 1:
                    self._report(Outcome("running", task.result[0].values))
        finally:
            for task in tasks:
                task.close()
        return [task.result for task in tasks]

    def _normalized(self, view: View) -> Normalized:
        spend(_PER_ATTEMPT + _PER_ENTRY * self._job.matrix.size)
        with np.errstate(all="ignore"):
            return Normalized(self._shift.matrix, view)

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
        values = proofs[-1].values
        bound = proofs[-1].bound
        if values is None or bound is None:
            return True
        return abs(float(matrix.cost @ values) + matrix.offset - bound) <= OBJECTIVE_SLACK * abs(bound)

    def _attempt(self, problem: Normalized, confirms: bool) -> Turns[_Attempt]:
        job = self._job
        origin = self._shift.origin
        matrix = replace(problem.matrix, integer=problem.matrix.integer & (not self._is_lp))

        def restored(outcome: Outcome) -> Outcome:
            outcome = problem.restore(outcome)
            return outcome if outcome.values is None else replace(outcome, values=outcome.values + origin)

        def report(outcome: Outcome) -> None:
            self._report(restored(replace(outcome, bound=None) if confirms or problem.doubts(outcome) else outcome))

        seconds = self._deadline - time.monotonic()
        start = None if self._start is None else (self._start - origin) / problem.unit
        job = replace(job, matrix=matrix, seconds=seconds, start=start)
        job = replace(job, presolve=False, careful=True, confirms=True) if confirms else job
        try:
            outcome = yield from self._run(job, report)
        except SolverError as error:
            if isinstance(error, Refusal) or not (problem.is_doubtful or job.careful):
                raise
            self._crash = error if isinstance(error, Crash) else self._crash
            return Outcome("stopped"), True  # such numbers can crash a solver, and other units may not
        self._is_out_of_work |= outcome.status == "stopped" and outcome.work >= job.work
        is_claim = self._wants_bound or (job.proves != "nothing" and outcome.values is None)
        return restored(outcome), is_claim and problem.doubts(outcome)
