"""One solve under way: its clock, its solver, the incumbent and the bound.

Strategies work on scores: the objective, negated when it is minimized, so that larger is always better.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from modelc.ir.capabilities import Capability
from modelc.ir.evaluation import complete
from modelc.ir.matrix import Lowered, Matrix, lower
from modelc.ir.model import Model
from modelc.passes import order, pipeline, purposes
from modelc.passes.analysis.activity import MissingBound
from modelc.passes.analysis.convexity import smooth_terms
from modelc.passes.analysis.overflow import require_floating_point
from modelc.passes.contract import Purpose
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.presolve.shift import centred
from modelc.passes.settings import Settings
from modelc.registry import BACKENDS
from modelc.solving.backends import process
from modelc.solving.backends.backend import backend_for
from modelc.solving.backends.job import Job, Outcome, Report
from modelc.solving.backends.proof import solve_soundly
from modelc.solving.check import Verdict
from modelc.solving.gap import relative_gap
from modelc.solving.local.repair import Repairer
from modelc.solving.local.search import LocalSearch
from modelc.solving.poles import run_into_pole
from modelc.solving.relaxed import relax
from modelc.solving.runaway import run_off
from modelc.solving.scheduling.choice import Choice
from modelc.solving.standing import Standing
from modelc.solving.steps import PRESOLVE, OnStep, ProofKind, Source, Steps
from modelc.support.arrays import Bools, Floats
from modelc.support.limits import OutOfTime
from modelc.support.tolerances import EXACT_GAP, LEAST_GAP, OBJECTIVE_SLACK
from modelc.support.work import Budget, Turns, spend

Progress = Callable[[float | None, float | None], None]
Shared = TypeVar("Shared")
_CHECKING_GRACE = 0.9  # seconds past the limit in which the last solution may still be checked
_PER_PASS = 1.5e-3  # of work
_PER_PASS_AND_NONZERO = 1e-7


@dataclass(frozen=True, eq=False)
class Plan:
    """What the caller asks for."""

    solver: process.Solver
    deadline: float = math.inf  # on the monotonic clock
    gap: float | None = None
    choice: Choice = field(default_factory=Choice)
    start: Floats | None = None
    progress: Progress | None = None
    notify: Callable[[str], None] = lambda _: None
    on_step: OnStep | None = None
    seeks_exact_gap: bool = False  # with no gap given, for a short while after the default one is closed
    work: float = math.inf  # after which it is given up, for a solve that is part of something else


class SolveState:
    relaxation: Lowered  # the outer linearization of the whole model, from `begin` on
    base: Model  # after the identities, from `begin` on; the strategies work on this
    nonconvex: Bools
    settings: Settings
    local: LocalSearch

    def __init__(self, model: Model, settings: Settings, plan: Plan) -> None:
        self.model = centred(model)  # every point of the solve is measured as this is
        self.settings = settings
        self.plan = plan
        self.deadline = plan.deadline
        self.gap = 0.0
        self.solver_name = plan.solver.name
        self.base = self.model
        self.smooth = self.nonconvex = np.zeros(len(model.lower), bool)  # its terms of continuous variables
        self.refusal: MissingBound | None = None  # why the last relaxation lacks a term
        self.relaxed_point: tuple[Model, Floats] | None = None  # the last solution of a relaxation
        self._standing = Standing()
        self.infeasible = self.unbounded = False
        self.unconfirmed = False  # some proof was set aside for its numbers
        self.solver_limit = ""  # the last of a solver's own limits that stopped it
        self.steps = Steps(plan.on_step)
        self.repairer = Repairer(self.model, lambda: self.left + _CHECKING_GRACE)
        self.tried = set[str]()  # the strategies that have applied
        self._ended_by: Source | None = None
        self.local = LocalSearch(self)
        self._shared: dict[object, Any] = {}

    def begin(self) -> None:
        """Takes the MIP start, linearizes the model, and settles the gap to close."""
        plan = self.plan
        settings = self.settings
        if self.start is not None:
            with self.steps.step("start values" if plan.start is None else "start"):
                self.offer(self.start)
        with self.steps.step("presolve"):
            if (relaxation := self._presolve()) is None:
                self.rule_out(self.floor)
                return
        self.relaxation = relaxation
        if plan.start is not None and self.incumbent is None:
            use = "is used only to start a local solve" if self.local.applies else "is not used"
            plan.notify(f"the starting solution does not hold in this model, and {use}")
        self.gap = max(plan.gap if plan.gap is not None else EXACT_GAP if self.is_exact else settings.eps, LEAST_GAP)

    @cached_property
    def start(self) -> Floats | None:
        """The caller's solution, or else the model's start values. A variable without one is as near 0 as it may be."""
        model = self.model
        if self.plan.start is not None:
            return model.from_written(self.plan.start)
        if model.start is None:
            return None
        return complete(model, np.clip(np.nan_to_num(model.start), model.lower, model.upper))

    def _presolve(self) -> Lowered | None:
        settings = replace(self.settings, outer=True)
        if self.model.is_linear:
            return lower(self.model)
        base = self.rewrite(self.model, purposes.BASE, settings)
        if base is None:
            with np.errstate(all="ignore"):  # the bounds may have been misled before the pass that refuses this
                require_floating_point(tighten_bounds(self.model, settings), settings)
            return None
        self.base = base
        with np.errstate(all="ignore"):
            self.smooth, self.nonconvex = smooth_terms(base)
            if self.smooth.any() and not settings.literal:
                self.smooth, self.nonconvex = smooth_terms(order.LOOSEN.rewrite(base, settings))
        return self.lower(base, purposes.RELAXATION, settings)

    @contextmanager
    def aiming_at(self, gap: float, seconds: float) -> Iterator[None]:
        """Another gap, for a while."""
        before = self.gap, self.deadline
        self.gap = gap
        self.deadline = min(self.deadline, time.monotonic() + seconds)
        try:
            yield
        finally:
            self.gap, self.deadline = before

    def shared(self, make: Callable[[SolveState], Shared]) -> Shared:
        """What several strategies work on, made once for this solve."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: Shared = self._shared[make]
        return made

    @property
    def is_exact(self) -> bool:
        """Whether the linearization approximates nothing."""
        return not self.relaxation.model.is_approximate

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    def budget(self, work: float) -> Budget:
        return Budget(work, self.deadline)

    def can(self, capability: Capability) -> bool:
        """Whether the chosen back end has it."""
        return capability in BACKENDS[self.plan.solver.name].capabilities

    @property
    def incumbent(self) -> Verdict | None:
        return self._standing.incumbent

    @property
    def score(self) -> float:
        return self._standing.score

    @property
    def bound(self) -> float:
        return self._standing.bound

    @property
    def floor(self) -> float:
        """Just below the score, so that a row which asks for it still admits the incumbent."""
        return self._standing.floor

    @property
    def enough(self) -> float:
        return self.enough_for(self.score)

    def enough_for(self, score: float) -> float:
        """The highest bound that would close the gap."""
        share = 1 - min(self.gap, 0.99) * (1 - OBJECTIVE_SLACK)
        return score / share if score > 0 else score * share

    @property
    def is_proved(self) -> bool:
        return bool(self.incumbent) and self.bound < math.inf and relative_gap(self.score, self.bound) <= self.gap

    @property
    def is_settled(self) -> bool:
        return self.is_proved or self.infeasible or self.unbounded

    @property
    def finished(self) -> bool:
        return self.is_settled or self.left <= 0

    @property
    def decided_by(self) -> dict[str, str]:
        return {"proof": str(self._ended_by)} if self.infeasible or self.unbounded else self._standing.sources

    def prove(self, bound: float) -> None:
        """No solution scores above `bound`."""
        self._standing.prove(bound, self.steps.source)
        self.tick()

    def rule_out(self, floor: float) -> None:
        """No solution scores `floor` or more. With no floor, there is none at all."""
        self.prove(floor)
        if floor == -math.inf:
            self.infeasible = self.incumbent is None
            self._ended_by = self.steps.source

    def run_away(self) -> None:
        """The objective improves without end from the incumbent."""
        self.unbounded = True
        self._ended_by = self.steps.source

    def offer(self, point: Floats, is_optimized: bool = False) -> None:
        """A point over the model's columns. It is repaired and checked, and kept if it is the best."""
        self.accept(self.repairer.repair(point, is_optimized))

    def offer_zeros(self) -> None:
        """Doing nothing is often allowed, and the solver may take long to see it."""
        with self.steps.step("all zeros", is_worker=True):
            self.offer(np.zeros(len(self.model.lower)))

    def offer_values(self, lowered: Lowered, values: Floats) -> None:
        whole = pipeline.map_back(self.model, lowered.model, lowered.point(values))
        point = whole[: len(self.model.lower)]
        if self.incumbent and self.refusal:
            self.accept(self.repairer.off_the_pole(point, self.incumbent.point))
        if self.local.applies:
            with self.steps.keeping_the_worker():
                if self.local.improve(whole[: len(self.base.lower)]):
                    self.accept(self.repairer.as_it_is(point))
                    return
        self.offer(point, is_optimized=self.model.is_linear and bool(lowered.matrix.cost.any()))

    def linear_part(self) -> Matrix:
        """The LP that is left with the incumbent's integers, and its values of the variables inside curved terms."""
        assert self.incumbent
        return self.repairer.linear_part(self.incumbent.point)

    def polish(self) -> None:
        if self.incumbent and self.repairer.can_polish(self.incumbent):
            with self.steps.step("local search", is_worker=True):
                self.accept(self.repairer.polish(self.incumbent))

    def accept(self, verdict: Verdict | None) -> None:
        """A checked point. If it is the best, it is made to hold exactly where it can be, and kept."""
        if not verdict or not self._standing.may_gain_from(self.model.sense * verdict.objective):
            return
        if not (verdict := self.repairer.sharpened(verdict)):
            return
        if self.smooth.any() and (error := run_off(self.base, verdict)):
            if self._standing.has_bound(ProofKind.BY_PASSES):
                return  # the objective only nears a limit
            raise error
        if (
            self.smooth.any()
            and self.ceiling == math.inf
            and (error := run_into_pole(verdict, self.repairer, lambda: self.left))
        ):
            raise error
        self._standing.take(verdict, self.steps.source)
        self.tick()

    @property
    def ceiling(self) -> float:
        """The bound that the ranges of the objective's terms give."""
        model = self.relaxation.model if hasattr(self, "relaxation") else self.base
        with np.errstate(all="ignore"):
            return float((model.objective * model.sense).range(model.lower, model.upper)[1][0])

    def tick(self) -> None:
        if progress := self.plan.progress:
            bound = self.model.sense * self.bound
            progress(self.incumbent.objective if self.incumbent else None, bound if math.isfinite(bound) else None)

    def rewrite(self, model: Model, purpose: Purpose, settings: Settings) -> Model | None:
        """None if the passes prove the model infeasible."""
        self.steps.credit(PRESOLVE)

        def after_each_pass() -> None:
            spend(_PER_PASS + _PER_PASS_AND_NONZERO * len(model.rows.row))
            self._require_time()

        result, refusal = relax(model, purpose, settings, after_each_pass)
        self.refusal = refusal and (self.refusal or refusal)  # the first is about the bounds as declared
        return result

    def _require_time(self) -> None:
        if self.left <= 0:
            raise OutOfTime

    def lower(self, model: Model, purpose: Purpose, settings: Settings) -> Lowered | None:
        linear = self.rewrite(model, purpose, settings)
        return lower(linear) if linear else None

    def start_for(self, lowered: Lowered) -> Floats | None:
        """The integers of the incumbent, or else of the start values, as a MIP start. The solver completes it."""
        known = self.incumbent.point if self.incumbent else self.model.start
        point = np.full(len(lowered.columns), np.nan)
        if known is None:
            return None
        if self.incumbent is None:
            known = np.where(self.model.integer, np.clip(np.round(known), self.model.lower, self.model.upper), np.nan)
        point[: len(known)] = np.where(self.model.integer | self.model.is_linear, known, np.nan)
        return point[lowered.columns]

    def run(self, job: Job, report: Report = lambda _: None) -> Turns[Outcome]:
        """Every outcome goes to `report`, the last one too."""
        self._require_time()
        self.steps.credit(PRESOLVE)
        outcome = yield from solve_soundly(replace(job, seconds=self.left), self._run_backend, report)
        self.unconfirmed |= outcome.unconfirmed
        report(outcome)
        return outcome

    def run_as_is(self, name: str, job: Job, report: Report, function: str | None = None) -> Turns[Outcome]:
        """For a job that sees to its own units. It goes to the back end of that name, or to a "module:function"."""
        self._require_time()
        outcome = yield from self._run_backend(replace(job, seconds=self.left), report, name, function)
        self.unconfirmed |= outcome.unconfirmed
        report(outcome)
        return outcome

    def _run_backend(
        self, job: Job, report: Report, name: str | None = None, function: str | None = None
    ) -> Turns[Outcome]:
        with self.steps.step(name or backend_for(job, self.plan.solver.name), is_worker=True) as step:
            outcome = yield from process.run(self.plan.solver, job, report, self.tick, name, function)
            self.solver_limit = outcome.limit or self.solver_limit
            step.outcome = outcome.status + ", as a second opinion" * job.confirms
        return outcome

    def find(self, lowered: Lowered, job: Job) -> Turns[Outcome]:
        """Each solution is checked, and kept if it is the best. The bound is left to the caller."""

        def report(outcome: Outcome) -> None:
            if outcome.values is not None:
                self.offer_values(lowered, outcome.values)

        return self.run(replace(job, gap=self.gap / 2), report)
