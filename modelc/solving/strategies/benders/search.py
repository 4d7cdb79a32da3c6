"""Runs the masters in turns, in the solver's process."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from modelc.solving.backends.job import Job, Outcome, Report
from modelc.solving.backends.pace import Pace
from modelc.solving.strategies.benders.block import Logic
from modelc.solving.strategies.benders.clauses import TooManyClauses
from modelc.solving.strategies.benders.masters import FullMaster, Master, ProjectedMaster
from modelc.solving.strategies.benders.subproblem import NoCut, Subproblem
from modelc.support.arrays import Ints
from modelc.support.work import counting, done

# Judgements, not tuned one by one. `benchmarks/mimo.py` shows what a change does.
_HEAD_START = 0.5  # the work that the full master has alone after each new solution
_CLOSING_SHARE = 0.7  # of the full master's work, for the proof that the incumbent is optimal
_BOUND_SHARE = 0.15  # the same, for a floor halfway to the bound
_NEAR = 0.05  # within this gap, a floor halfway is no easier


@dataclass(frozen=True, eq=False, kw_only=True)
class BendersJob(Job):
    """`matrix` is that of the subproblem, and `cutoff` the score to beat. `start` and an outcome hold patterns."""

    logic: Logic
    blocks: int
    linked: Ints
    bound: float


class _OutOfWork(Exception):
    pass


def run(job: BendersJob, report: Report) -> Outcome:
    """It stops early if the model turns out not to suit it, or to be too large."""
    pace = Pace(job, report)
    deadline = time.monotonic() + job.seconds
    search = _Search(job, pace)

    def watch(work: float) -> None:
        if not pace.goes_on(work, lambda: search.bound) or time.monotonic() > deadline:
            raise _OutOfWork

    try:
        with counting(watch):
            return pace.ended(search.outcome())
    except (NoCut, TooManyClauses, _OutOfWork):
        return pace.ended(Outcome("stopped", bound=search.bound))
    finally:
        search.close()


@dataclass
class _Account:
    share: float
    used: float = 0.0  # work, over its share
    master: Master | None = None


class _Search:
    def __init__(self, job: BendersJob, pace: Pace) -> None:
        self.bound = job.bound
        self._job = job
        self._pace = pace
        self._lp = Subproblem(job.matrix, job.linked, job.blocks, job.controls.threads)
        self._score = -math.inf if job.cutoff is None else job.cutoff
        self._full = _Account(1.0)
        self._closing = _Account(_CLOSING_SHARE, _HEAD_START)
        self._halfway = _Account(_BOUND_SHARE, _HEAD_START)

    def close(self) -> None:
        for account in (self._full, self._closing, self._halfway):
            _drop(account)

    @property
    def _floor(self) -> float:
        return self._score + self._job.gap * abs(self._score) if self._score > -math.inf else -math.inf

    def outcome(self) -> Outcome:
        self.bound = min(self.bound, self._lp.bound())
        while self.bound > self._floor:
            started = done()
            has_middle = _NEAR * abs(self.bound) < self.bound - self._floor < math.inf
            account = min([self._full, self._closing, *[self._halfway] * has_middle], key=lambda account: account.used)
            master = account.master = account.master or self._new_master(account)
            patterns = master.advance()
            account.used += (done() - started) / account.share
            if patterns is not None:
                self._judge(patterns, account, master)
            elif master.is_exhausted:
                self.bound = min(self.bound, master.bound)
                if account is not self._halfway:
                    break
                _drop(account)
        return Outcome("optimal", bound=self.bound) if self.bound > -math.inf else Outcome("infeasible")

    def _new_master(self, account: _Account) -> Master:
        job = self._job
        if account is self._full:
            incumbent = None if job.start is None else job.start.astype(np.int64).reshape(job.blocks, -1)
            return FullMaster(job.logic, job.blocks, self._floor, job.linked, self._lp.proposals(), incumbent)
        floor = (self._floor + self.bound) / 2 if account is self._halfway else self._floor
        return ProjectedMaster(job.logic, job.blocks, floor)

    def _judge(self, patterns: Ints, account: _Account, master: Master) -> None:
        if (score := self._lp.score(patterns)) > self._floor:
            self._score = score
            self._pace.found(patterns.ravel().astype(np.float64))
            if isinstance(self._full.master, FullMaster):
                self._full.master.raise_floor(self._floor, patterns)
            # A projected master starts afresh: the cuts of a lower floor would only slow its proof.
            for other in (self._closing, self._halfway):
                if other.master and other.master.floor < self._floor:
                    _drop(other)
                other.used = max(other.used, self._full.used + _HEAD_START)
        if account.master:
            master.add(self._lp.cut(patterns, master.floor))


def _drop(account: _Account) -> None:
    if account.master:
        account.master.close()
    account.master = None
