"""One step of the objective search: is there a solution that reaches a target?"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from modelc.ir.matrix import Lowered
from modelc.ir.model import Model
from modelc.passes import pipeline, purposes
from modelc.passes.analysis.symmetry import Symmetry, find_symmetry
from modelc.passes.contract import Aim, Stage
from modelc.passes.reformulate.objective_limits import with_target
from modelc.registry import resolve
from modelc.solving.backends.job import Job, Status
from modelc.solving.scheduling.catalogue import ENUMERATION
from modelc.solving.state import SolveState
from modelc.solving.strategies.folding import fold
from modelc.support.arrays import group_any
from modelc.support.tolerances import LEAST_EPS
from modelc.support.work import Turns

if TYPE_CHECKING:
    from modelc.solving.strategies.enumeration.search import Enumeration

_STRONG = purposes.STRONG_RELAXATION

# Judgements, not tuned one by one. `benchmarks/solve.py` shows what a change does.
_EPS_PER_GAP = 0.2  # the share of the gap that the approximation may take
_FINE_EPS = 1e-3  # no test starts finer, and a finer one needs the solver's tight tolerances
_GUESSES = 6
_SPARSE_ENOUGH = 0.2  # as a gap
_FAILURES_PER_TRY = 3  # when enumeration keeps ending undecided, the solver gets a short try, and may take over


class FeasibilityTests:
    """They use the outer approximation, so an infeasible one is a proof; a solution counts only as checked.

    With `folds`, the model is symmetric, and solutions are first guessed from its folded relaxation.
    """

    def __init__(self, state: SolveState, folds: bool = False) -> None:
        self._state = state
        self._folds = folds
        self._careful = False
        settings = state.settings
        enumerates = state.plan.choice.allows(ENUMERATION) and ENUMERATION.applies(state)
        self._enumeration: Enumeration | None = resolve(ENUMERATION.start)(state) if enumerates else None
        self._failures = 0
        self._random = np.random.default_rng(0)
        self._settings = replace(settings, outer=True, eps=max(min(settings.eps, _EPS_PER_GAP * state.gap), _FINE_EPS))

    @cached_property
    def _symmetry(self) -> Symmetry | None:
        return find_symmetry(self._state.model)

    @cached_property
    def _base(self) -> Model:
        """Cliques do not depend on the target, so they are merged once."""
        return pipeline.rewritten(self._state.base, _STRONG.only(Stage.CLIQUES), self._settings)

    def _capped(self, target: float, strict: bool) -> Model | None:
        model = with_target(self._base, self._base.sense * target)
        settings = replace(self._settings, strict_row=model.row_families.size - 1 if strict else None)
        aim = Aim.STRICTNESS if strict else Aim.CONVEXITY if self._state.smooth.any() else Aim.NONE
        return self._state.rewrite(model, _STRONG.only(Stage.SIDES).aiming(aim), settings)

    def _linear(self, capped: Model, pin: bool) -> Lowered | None:
        settings = replace(self._settings, symmetry=self._symmetry if pin else None)
        return self._state.lower(capped, _STRONG.only(Stage.ROWS), settings)

    def symmetric_problem(self, target: float) -> Lowered | None:
        """The feasibility problem for a score of at least `target`; None if the passes prove it infeasible."""
        capped = self._capped(target, strict=False)
        return self._linear(capped, pin=False) if capped else None

    def test(self, target: float, work: float, strict: bool = False) -> Turns[Status]:
        """With `strict`, the question is whether any solution scores more than the target."""
        state = self._state
        before = self._state.score
        with state.steps.step(f"{'beyond' if strict else 'target'} {state.model.sense * target + 0.0:.6g}") as step:
            capped = self._capped(target, strict)
            status = (yield from self._decide(capped, target, work, strict)) if capped else "infeasible"
            step.outcome = "feasible" if status == "optimal" else status
            if status == "infeasible":
                state.prove(target)
            elif state.score > before:
                state.polish()  # a test's solution only just reaches its target
        return status

    def _decide(self, capped: Model, target: float, work: float, strict: bool) -> Turns[Status]:
        status = None
        if self._enumeration:
            status = yield from self._enumeration.decide(capped, self._symmetry, target, work)
        if status == "stopped":
            return (yield from self._after_a_failed_enumeration(capped, work))
        if status is None and self._folds and not strict:
            status = yield from self._guess(capped, work / 2)
        return status or (yield from self._solve(capped, work))

    def _after_a_failed_enumeration(self, capped: Model, work: float) -> Turns[Status]:
        self._failures += 1
        if self._failures % _FAILURES_PER_TRY or self._state.finished:
            return "stopped"
        status = yield from self._solve(capped, work / _FAILURES_PER_TRY)
        if status != "stopped":
            self._enumeration = None
        return status

    def _solve(self, capped: Model, work: float) -> Turns[Status]:
        if (lowered := self._linear(capped, pin=True)) is None:
            return "infeasible"
        outcome = yield from self._state.find(lowered, Job(lowered.matrix, careful=self._careful, work=work))
        # A test that the numbers leave open counts as a solution that fell short: more work would not help.
        return "optimal" if outcome.unconfirmed else outcome.status

    def _guess(self, capped: Model, work: float) -> Turns[Status | None]:
        """Tries only the user's integers that a sparse solution of the folded problem uses. None if that fails."""
        state = self._state
        lowered = self._linear(capped, pin=False)
        folded = fold(lowered.matrix) if lowered else None
        if lowered is None or folded is None:
            return None if lowered else "infeasible"
        matrix = lowered.matrix
        own = np.zeros(len(lowered.columns), bool)
        own[: len(state.model.integer)] = state.model.integer
        own = own[lowered.columns] & (matrix.lower == 0)
        cost = group_any(folded.classes, own, len(folded.matrix.cost)) * 1.0
        before = state.score
        budget = state.budget(work)
        for _ in range(_GUESSES):
            if budget.is_spent:
                break
            left = budget.left
            sparse = replace(folded.matrix, cost=cost * self._random.uniform(1, 2, len(cost)), maximize=False)
            outcome = yield from state.run(Job(sparse, gap=_SPARSE_ENOUGH, proves="infeasibility", work=left / 3))
            if outcome.values is None:
                return "infeasible" if outcome.status == "infeasible" else None
            upper = np.where(own & (folded.average(outcome.values) == 0), 0.0, matrix.upper)
            yield from state.find(lowered, Job(replace(matrix, upper=upper), proves="nothing", work=left))
            if state.score > before:
                return "optimal"
        return None

    def refine(self) -> bool:
        """After a solution that fell short of its target. False once nothing is left to refine."""
        settings = self._settings
        was_careful = self._careful
        self._settings = replace(settings, eps=max(settings.eps / 4, LEAST_EPS))
        self._careful = self._settings.eps < _FINE_EPS
        return settings.eps > LEAST_EPS or not was_careful
