"""What a back end does at its solver's callbacks: count the work, report, and stop once the job's work is done."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from modelc.solving.backends.job import Job, Outcome, Report
from modelc.support.arrays import Floats

_BETWEEN_REPORTS = 0.05  # of work


class Pace:
    """A report may block, which pauses the solver while other strategies have their turns."""

    def __init__(self, job: Job, report: Report) -> None:
        self.work = 0.0
        self._most = job.work
        self._report = report
        self._next_report = _BETWEEN_REPORTS

    def found(self, values: Floats | None) -> None:
        self._report(Outcome("running", values, work=self.work))

    def goes_on(self, work: float, bound: Callable[[], float | None]) -> bool:
        """`work` is the total so far. It must follow from the solver's counts, and never from a clock."""
        self.work = max(self.work, work)
        if self.work >= self._next_report:
            self._next_report = self.work + _BETWEEN_REPORTS
            self._report(Outcome("running", bound=bound(), work=self.work))
        return self.work < self._most

    def ended(self, outcome: Outcome) -> Outcome:
        return replace(outcome, work=self.work)
