"""A large local solve in the watched child: one step of SLSQP can take seconds, in which no signal is seen."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.solving.backends.job import Job, Outcome, Report
from modelc.solving.local.nlp import LocalProblem
from modelc.solving.lp import run_watched
from modelc.support.arrays import Floats
from modelc.support.work import Budget, done

_MOST_OPERATIONS = 1e8  # of one step, for it to be taken in this process
_NONE = np.zeros(0)
_NO_MATRIX = Matrix(Forms.zeros(0), _NONE, _NONE, _NONE, _NONE, _NONE > 0, _NONE, 0.0, maximize=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalJob(Job):
    """The outcome's `bound` holds the score."""

    problem: LocalProblem


def solve_watched(problem: LocalProblem, start: Floats, budget: Budget) -> tuple[Floats, float] | None:
    if problem.operations <= _MOST_OPERATIONS:
        return problem.solve(start, budget)
    job = LocalJob(_NO_MATRIX, budget.seconds, start=start, problem=problem, work=budget.left)
    outcome = run_watched(job, "modelc.solving.local.watched:run")
    return None if outcome.values is None or outcome.bound is None else (outcome.values, outcome.bound)


def run(job: LocalJob, _report: Report) -> Outcome:
    assert job.start is not None
    found = job.problem.solve(job.start, Budget(job.work, time.monotonic() + job.seconds))
    return replace(Outcome("stopped", *found or ()), work=done())
