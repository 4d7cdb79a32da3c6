"""One solve under way: its clock, its solver, and the best checked solution and bound so far.

Strategies work on scores: the objective, negated when it is minimized, so that larger is always better.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered, lower
from modelc.ir.model import Model
from modelc.passes import pipeline
from modelc.passes.presolve.bound_tightening import with_units
from modelc.passes.reformulate.relax_equations import restore_equations
from modelc.passes.settings import Settings
from modelc.solving.alarm import OutOfTime
from modelc.solving.backends import process
from modelc.solving.backends.job import Job, Outcome, Report
from modelc.solving.backends.proof import solve_soundly
from modelc.solving.check import Verdict
from modelc.solving.gap import best_bound, objective_slack, relative_gap
from modelc.solving.repair import Repairer
from modelc.support.arrays import Floats
from modelc.support.tolerances import OBJECTIVE_SLACK

Progress = Callable[[float | None, float | None], None]
_CHECKING_GRACE = 0.9  # seconds past the limit in which the last solution may still be checked


class SolveState:
    def __init__(self, model: Model, solver: process.Solver, deadline: float, progress: Progress | None = None) -> None:
        self.model, self.solver, self.deadline = with_units(model), solver, deadline
        self.gap = 0.0
        self.best: Verdict | None = None
        self.infeasible = self.unbounded = False
        self.unconfirmed = False  # some proof was set aside for its numbers
        self.repairer = Repairer(self.model, lambda: self.left + _CHECKING_GRACE)
        self._bounds: list[float] = []
        self._progress = progress

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def score(self) -> float:
        return self.model.sense * self.best.objective if self.best else -math.inf

    @property
    def bound(self) -> float:
        return best_bound(self.best, self._bounds) if self.best else min(self._bounds, default=math.inf)

    @property
    def floor(self) -> float:
        """Just below the score, so that a row which asks for it still admits the best solution."""
        return self.score - objective_slack(self.best) if self.best else -math.inf

    @property
    def enough(self) -> float:
        return self.enough_for(self.score)

    def enough_for(self, score: float) -> float:
        """The highest bound that would close the gap."""
        share = 1 - min(self.gap, 0.99) * (1 - OBJECTIVE_SLACK)
        return score / share if score > 0 else score * share

    @property
    def finished(self) -> bool:
        closed = self.best is not None and self.bound < math.inf and relative_gap(self.score, self.bound) <= self.gap
        return closed or self.infeasible or self.unbounded or self.left <= 0

    def prove(self, bound: float) -> None:
        """No solution scores above `bound`."""
        self._bounds.append(bound)
        self.tick()

    def rule_out(self, floor: float) -> None:
        """No solution scores `floor` or more. With no floor, there is none at all."""
        if floor > -math.inf:
            self.prove(floor)
        else:
            self.infeasible = self.best is None

    def offer(self, point: Floats, is_optimized: bool = False) -> None:
        self.accept(self.repairer.repair(point, is_optimized))

    def accept(self, verdict: Verdict | None) -> None:
        if verdict and self.model.sense * verdict.objective > self.score:
            self.best = verdict
            self.tick()

    def polish(self) -> None:
        if self.best:
            self.accept(self.repairer.polish(self.best))

    def offer_values(self, lowered: Lowered, values: Floats) -> None:
        point = restore_equations(self.model, lowered.model, lowered.point(values)[: len(self.model.lower)])
        self.offer(point, is_optimized=self.model.is_linear and bool(lowered.matrix.cost.any()))

    def tick(self) -> None:
        if self._progress:
            bound = self.model.sense * self.bound
            self._progress(self.best.objective if self.best else None, bound if math.isfinite(bound) else None)

    def rewrite(self, model: Model, passes: list[pipeline.Pass], settings: Settings) -> Model | None:
        """None if the passes prove the model infeasible."""
        for _, model in pipeline.stages(model, passes, settings):  # noqa: B020
            if model.infeasible:
                return None
            if self.left <= 0:
                raise OutOfTime
        return model

    def lower(self, model: Model, passes: list[pipeline.Pass], settings: Settings) -> Lowered | None:
        linear = self.rewrite(model, passes, settings)
        return lower(linear) if linear else None

    def start_for(self, lowered: Lowered) -> Floats | None:
        """The best solution's integers; the solver completes the rest."""
        if self.best is None:
            return None
        point = np.full(len(lowered.columns), np.nan)
        point[: len(self.best.point)] = np.where(self.model.integer | self.model.is_linear, self.best.point, np.nan)
        return point[lowered.columns]

    def run(self, job: Job, report: Report = lambda _: None) -> Outcome:
        """Every outcome goes to `report`, the last one too."""
        if self.left <= 0:
            raise OutOfTime
        job = replace(job, seconds=min(job.seconds, self.left))
        outcome = solve_soundly(job, lambda job, report: process.run(self.solver, job, report, self.tick), report)
        self.unconfirmed |= outcome.unconfirmed
        report(outcome)
        return outcome

    def find(self, lowered: Lowered, job: Job) -> Outcome:
        """Each solution is checked, and kept if it is the best. The bound is left to the caller."""

        def report(outcome: Outcome) -> None:
            if outcome.values is not None:
                self.offer_values(lowered, outcome.values)

        return self.run(replace(job, gap=self.gap / 2), report)
