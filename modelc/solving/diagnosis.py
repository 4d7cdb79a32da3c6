"""Why a model has no optimum: a minimal conflict among the user's constraints and bounds, or what runs away."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from modelc.arrays import Ints
from modelc.errors import ModelError, SolverError
from modelc.ir.forms import Forms
from modelc.ir.matrix import lower
from modelc.ir.model import Model
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.driver import Plan, pursue
from modelc.solving.effort import Effort
from modelc.solving.rays import find_ray
from modelc.solving.result import Culprit, Result

DEFAULT_SECONDS = 30.0
_TRIAL_BOX = 1e4  # times the largest number of the model


def diagnosed(result: Result, model: Model, settings: Settings, plan: Plan) -> Result:
    if plan.deadline == math.inf:
        plan = replace(plan, deadline=time.monotonic() + DEFAULT_SECONDS)
    if result.status == "unbounded":
        return replace(result, runaway=_runaway(model, settings, plan))
    if result.status == "infeasible":
        finder = _ConflictFinder(model, settings, plan)
        is_minimal = finder.reduce()
        return replace(result, conflict=finder.culprits(), conflict_is_minimal=is_minimal)
    return result


def _own_columns(model: Model) -> Ints:
    columns = np.arange(len(model.lower))
    own = [columns[variable.columns] for variable in model.variables.values() if variable.forms is None]
    return np.concatenate([columns[:0], *own])


def _culprit(model: Model, number: int, kind: str, is_row: bool = False) -> Culprit:
    span = model.span_of(number, is_row)
    line = span.source.text.split("\n")[span.line - 1].strip()
    return Culprit(model.describe(number, is_row), kind, span.file_line, line[:200])


def _runaway(model: Model, settings: Settings, plan: Plan) -> tuple[Culprit, ...]:
    stages = pipeline.stages(model, pipeline.plain(model, settings), replace(settings, outer=True))
    lowered = lower([model, *(stage for _, stage in stages)][-1])
    ray = find_ray(lowered.matrix, plan.deadline - time.monotonic())
    if ray is None:
        return ()
    direction = np.zeros(len(lowered.columns))
    direction[lowered.columns] = ray
    moving = [column for column in _own_columns(model).tolist() if abs(direction[column]) > 1e-9 * np.abs(ray).max()]
    return tuple(_culprit(model, column, "rises" if direction[column] > 0 else "falls") for column in moving)


class _ConflictFinder:
    """A deletion filter: what can be lifted with the rest still infeasible is innocent. Halves are tried first.

    Items are the rows, then the lower bounds, then the upper bounds. Being integer or binary is never lifted.
    """

    def __init__(self, model: Model, settings: Settings, plan: Plan) -> None:
        self._model, self._settings = replace(model, objective=Forms.zeros(1)), settings
        self._plan = replace(plan, search=False, start=None, progress=None)
        self._rows, self._columns = model.row_families.size, len(model.lower)
        self._own = _own_columns(model)
        liftable = self._own[~model.binary[self._own]]
        self._held = np.zeros(self._rows + 2 * self._columns, bool)
        self._held[: self._rows] = model.live_rows()
        self._held[self._rows + liftable] = np.isfinite(model.lower[liftable])
        self._held[self._rows + self._columns + liftable] = np.isfinite(model.upper[liftable])
        self._liftable = self._held.copy()
        numbers = np.abs(np.concatenate([model.lower, model.upper, model.row_lower, model.row_upper]))
        self._box = _TRIAL_BOX * numbers[np.isfinite(numbers)].max(initial=1.0)

    def _without(self, items: Ints) -> Model:
        lifted = self._liftable & ~self._held
        lifted[items] = True
        rows, no_lower, no_upper = np.split(lifted, [self._rows, self._rows + self._columns])
        model = self._model.copy()
        model.retire_rows(rows)
        model.guarded, model.guards = model.guarded[~rows[model.guarded]], model.guards.take(~rows[model.guarded])
        model.lower, model.upper = np.where(no_lower, -np.inf, model.lower), np.where(no_upper, np.inf, model.upper)
        return model

    def _attempt(self, model: Model, seconds: float) -> Effort:
        effort = Effort(model, self._plan.solver, min(time.monotonic() + seconds, self._plan.deadline))
        pursue(effort, self._settings, self._plan)
        return effort

    def _still_infeasible(self, items: Ints, seconds: float) -> bool | None:
        """None if that cannot be told: time ran out, or a term needs one of these bounds to be linearized."""
        model = self._without(items)
        try:
            effort = self._attempt(model, seconds)
            return True if effort.infeasible else False if effort.best else None
        except SolverError:
            return None
        except ModelError:
            pass
        # A solution inside a made-up box is a solution all the same; finding none there proves nothing.
        model.lower[self._own] = np.maximum(model.lower[self._own], -self._box)
        model.upper[self._own] = np.minimum(model.upper[self._own], self._box)
        try:
            return False if self._attempt(model, seconds).best else None
        except (ModelError, SolverError):
            return None

    def reduce(self) -> bool:
        """Whether every item that is left has been shown to be needed."""
        try:
            doubtful = self._filter(np.flatnonzero(self._held[: self._rows]))
            doubtful += self._filter(self._rows + np.flatnonzero(self._held[self._rows :]))
            # With the others gone, the terms that needed these may be gone too.
            return not [item for item in doubtful if self._filter(np.array([item]))]
        except KeyboardInterrupt:
            return False

    def _filter(self, items: Ints) -> list[int]:
        pending, doubtful = [items] if len(items) else [], []
        while pending:
            block, left = pending.pop(), self._plan.deadline - time.monotonic()
            if left <= 0:
                return [int(block[0])]
            verdict = self._still_infeasible(block, max(left / 8, 0.5))
            if verdict:
                self._held[block] = False
            elif len(block) > 1:
                pending += np.array_split(block, 2)
            elif verdict is None:
                doubtful.append(int(block[0]))
        return doubtful

    def culprits(self) -> tuple[Culprit, ...]:
        rows, lowers, uppers = (
            np.flatnonzero(part).tolist() for part in np.split(self._held, [self._rows, self._rows + self._columns])
        )
        return (
            *(_culprit(self._model, row, "constraint", is_row=True) for row in rows),
            *(_culprit(self._model, column, "lower bound") for column in lowers),
            *(_culprit(self._model, column, "upper bound") for column in uppers),
        )
