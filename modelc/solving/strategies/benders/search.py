"""Runs the masters in turns, in the solver's process."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from modelc.solving.backends.job import Job, Outcome, Report
from modelc.solving.strategies.benders.block import Logic
from modelc.solving.strategies.benders.clauses import TooManyClauses
from modelc.solving.strategies.benders.masters import FullMaster, Master, ProjectedMaster
from modelc.solving.strategies.benders.subproblem import NoCut, Subproblem
from modelc.support.arrays import Ints
from modelc.support.limits import OutOfTime

# Judgements, not tuned one by one. `benchmarks/mimo.py` shows what a change does.
_HEAD_START = 0.5  # seconds that the full master has alone after each new solution
_CLOSING_SHARE = 0.7  # of the full master's time, for the proof that the incumbent is optimal
_BOUND_SHARE = 0.15  # the same, for a floor halfway to the bound
_NEAR = 0.05  # within this gap, a floor halfway is no easier
_WRITING_SHARE, _QUICK_WRITING = 0.5, 2.0  # writing the clauses may take this share of the time, or this many seconds


@dataclass(frozen=True, eq=False, kw_only=True)
class BendersJob(Job):
    """`matrix` is that of the subproblem, and `cutoff` the score to beat. `start` and an outcome hold patterns."""

    logic: Logic
    blocks: int
    linked: Ints
    bound: float


class Unsuited(Outcome):
    """More time would not help."""


def run(job: BendersJob, report: Report) -> Outcome:
    """It stops early if the model turns out not to suit it, or to be too large for its time."""
    search = _Search(job, report)
    try:
        return search.outcome()
    except (NoCut, TooManyClauses):
        return Unsuited("stopped")
    except OutOfTime:
        return Outcome("stopped")
    finally:
        search.close()


@dataclass
class _Turns:
    share: float
    used: float = 0.0  # seconds, over its share
    master: Master | None = None


class _Search:
    def __init__(self, job: BendersJob, report: Report) -> None:
        self._job = job
        self._report = report
        self._deadline = time.monotonic() + job.seconds
        self._lp = Subproblem(job.matrix, job.linked, job.blocks, job.controls.threads)
        self._score = -math.inf if job.cutoff is None else job.cutoff
        self._bound = job.bound
        self._full = _Turns(1.0)
        self._closing = _Turns(_CLOSING_SHARE, _HEAD_START)
        self._halfway = _Turns(_BOUND_SHARE, _HEAD_START)

    def close(self) -> None:
        for turns in (self._full, self._closing, self._halfway):
            _drop(turns)

    @property
    def _floor(self) -> float:
        return self._score + self._job.gap * abs(self._score) if self._score > -math.inf else -math.inf

    def outcome(self) -> Outcome:
        self._bound = min(self._bound, self._lp.bound())
        self._report(Outcome("running", bound=self._bound))
        while self._bound > self._floor:
            if (started := time.monotonic()) >= self._deadline:
                return Outcome("stopped")
            has_middle = _NEAR * abs(self._bound) < self._bound - self._floor < math.inf
            turns = min([self._full, self._closing, *[self._halfway] * has_middle], key=lambda turns: turns.used)
            master = turns.master = turns.master or self._new_master(turns)
            patterns = master.advance()
            turns.used += (time.monotonic() - started) / turns.share
            if patterns is not None:
                self._judge(patterns, turns, master)
            elif master.is_exhausted:
                self._bound = min(self._bound, master.bound)
                if turns is not self._halfway:
                    break
                self._report(Outcome("running", bound=self._bound))
                _drop(turns)
        return Outcome("optimal", bound=self._bound) if self._bound > -math.inf else Outcome("infeasible")

    def _new_master(self, turns: _Turns) -> Master:
        job = self._job
        if turns is self._full:
            incumbent = None if job.start is None else job.start.astype(np.int64).reshape(job.blocks, -1)
            seconds = max(_WRITING_SHARE * job.seconds, _QUICK_WRITING)
            return FullMaster(job.logic, job.blocks, self._floor, job.linked, self._lp.proposals(), incumbent, seconds)
        floor = (self._floor + self._bound) / 2 if turns is self._halfway else self._floor
        return ProjectedMaster(job.logic, job.blocks, floor)

    def _judge(self, patterns: Ints, turns: _Turns, master: Master) -> None:
        if (score := self._lp.score(patterns)) > self._floor:
            self._score = score
            self._report(Outcome("running", patterns.ravel().astype(np.float64)))
            if isinstance(self._full.master, FullMaster):
                self._full.master.raise_floor(self._floor, patterns)
            # A projected master starts afresh: the cuts of a lower floor would only slow its proof.
            for other in (self._closing, self._halfway):
                if other.master and other.master.floor < self._floor:
                    _drop(other)
                other.used = max(other.used, self._full.used + _HEAD_START)
        if turns.master:
            master.add(self._lp.cut(patterns, master.floor))


def _drop(turns: _Turns) -> None:
    if turns.master:
        turns.master.close()
    turns.master = None
