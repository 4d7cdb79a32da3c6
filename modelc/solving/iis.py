"""Why a model has no optimum: an irreducible infeasible subsystem (IIS, a "conflict"), or a ray."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.matrix import lower
from modelc.ir.model import Model
from modelc.ir.units import units_of
from modelc.passes import pipeline, purposes
from modelc.passes.contract import Stage
from modelc.passes.presolve.shift import centred
from modelc.passes.settings import Settings
from modelc.solving.alarm import LAST_GRACE, alarm
from modelc.solving.driver import run_strategies
from modelc.solving.rays import find_ray
from modelc.solving.result import Cause, Result
from modelc.solving.scheduling.choice import Choice
from modelc.solving.state import Plan, SolveState
from modelc.solving.steps import Steps
from modelc.support.arrays import Floats, Ints
from modelc.support.errors import ModelError, SolverError, Span
from modelc.support.limits import OutOfTime

DEFAULT_SECONDS = 30.0
_FIRST_WORK = 2.0  # of one trial solve
_LAST_WORK = 8.0  # of a second trial, for what the first left open
_TRIAL_BOX = 1e4  # times the largest size that the model gives a variable
# "relied on": a term cannot be linearized without it, but the conflict stays when it is widened to the box.
Finding = Literal["redundant", "needed", "relied on", "unknown"]


def diagnosed(
    result: Result, model: Model, settings: Settings, plan: Plan, on_verdict: Callable[[Result], None] | None = None
) -> Result:
    """The verdict goes to `on_verdict` first, and stands whatever becomes of the diagnosis."""
    if result.status not in ("infeasible", "unbounded"):
        return result
    if plan.deadline == math.inf:
        plan = replace(plan, deadline=time.monotonic() + DEFAULT_SECONDS)
    try:
        if on_verdict:
            on_verdict(result)
        with alarm(plan.deadline, LAST_GRACE):
            if result.status == "unbounded":
                return replace(result, runaway=_runaway(model, settings, plan))
            with Steps(plan.on_step).step("conflict"):
                return _ConflictFinder(model, settings, plan).explain(result)
    except OutOfTime:
        plan.notify(f"the time ran out before it was found why the model is {result.status}")
        return result
    except KeyboardInterrupt:
        return replace(result, interrupted=True)


def _cause(model: Model, number: int, kind: str, is_row: bool = False) -> Cause:
    span = model.span_of(number, is_row)
    return Cause(model.describe(number, is_row), kind, *_place_and_text(span))


@functools.lru_cache(maxsize=256)
def _place_and_text(span: Span) -> tuple[str, str]:
    return span.file_line, span.source.text[span.start - span.column + 1 :][:200].partition("\n")[0].strip()


def _runaway(model: Model, settings: Settings, plan: Plan) -> tuple[Cause, ...]:
    model = centred(model)
    purpose = purposes.FILE.through(Stage.ROWS)
    try:
        lowered = lower(model if model.is_linear else pipeline.rewritten(model, purpose, replace(settings, outer=True)))
    except ModelError:  # a solve needs fewer bounds than these passes do
        return ()
    ray = find_ray(lowered.matrix, plan.deadline - time.monotonic())
    if ray is None:
        return ()
    direction = np.zeros(len(lowered.columns))
    direction[lowered.columns] = ray
    moving = np.flatnonzero(model.is_variable & (direction[: len(model.lower)] != 0)).tolist()
    return tuple(_cause(model, column, "rises" if direction[column] > 0 else "falls") for column in moving)


def _largest_sizes(model: Model) -> Floats:
    """Of each column's bounds, and of what its rows ask for once those are lifted."""
    lifted = ~model.binary & model.is_variable
    lower = np.where(lifted, -np.inf, model.lower)
    upper = np.where(lifted, np.inf, model.upper)
    with np.errstate(all="ignore"):
        asked = units_of(replace(model, lower=lower, upper=upper, integer=model.binary), "coarse")
        # A column that nothing sizes gets the unit 1, which says nothing unless it is an integer.
        sizes = np.maximum(np.where((asked != 1) | model.integer, asked, 0.0), units_of(model, "coarse"))
    bounds: Floats = np.nan_to_num(np.abs([model.lower, model.upper]), posinf=0.0).max(axis=0)
    return np.maximum(sizes, bounds)


class _ConflictFinder:
    """A deletion filter: what can be lifted with the rest still infeasible is redundant. Halves are tried first.

    Items are the rows, then the lower bounds, then the upper bounds. Being integer or binary is never lifted.
    """

    def __init__(self, model: Model, settings: Settings, plan: Plan) -> None:
        self._model = replace(model, objective=Forms.zeros(1))
        self._settings = settings
        self._plan = replace(plan, choice=Choice(search=False), start=None, progress=None, on_step=None)
        self._rows = model.row_families.size
        self._columns = len(model.lower)
        self._own = np.flatnonzero(model.is_variable)
        liftable = self._own[~model.binary[self._own]]
        self._held = np.zeros(self._rows + 2 * self._columns, bool)
        self._held[: self._rows] = model.live_rows()
        self._held[self._rows + liftable] = np.isfinite(model.lower[liftable])
        self._held[self._rows + self._columns + liftable] = np.isfinite(model.upper[liftable])
        self._liftable = self._held.copy()
        self._findings: dict[int, Finding] = {}
        self._box = _TRIAL_BOX * _largest_sizes(model)[self._own]

    def _without(self, items: Ints) -> Model:
        lifted = self._liftable & ~self._held
        lifted[items] = True
        rows, no_lower, no_upper = np.split(lifted, [self._rows, self._rows + self._columns])
        model = self._model.copy()
        model.retire_rows(rows)
        model.lower = np.where(no_lower, -np.inf, model.lower)
        model.upper = np.where(no_upper, np.inf, model.upper)
        return model

    def _attempt(self, model: Model, work: float, if_infeasible: Finding) -> Finding:
        try:
            run_strategies(state := SolveState(model, self._settings, replace(self._plan, work=work)))
        except SolverError:
            return "unknown"
        return if_infeasible if state.infeasible else "needed" if state.incumbent else "unknown"

    def _try_lifting(self, items: Ints, work: float) -> Finding:
        model = self._without(items)
        with suppress(ModelError):
            return self._attempt(model, work, if_infeasible="redundant")
        # A solution inside a made-up box is a solution all the same; finding none there proves nothing.
        model.lower[self._own] = np.maximum(model.lower[self._own], -self._box)
        model.upper[self._own] = np.minimum(model.upper[self._own], self._box)
        with suppress(ModelError):
            return self._attempt(model, work, if_infeasible="relied on")
        return "relied on"

    def _filter(self, items: Ints, work: float = _FIRST_WORK) -> None:
        pending = [items] if len(items) else []
        while pending and time.monotonic() < self._plan.deadline:
            group = pending.pop()
            finding = self._try_lifting(group, work)
            if finding == "redundant":
                self._held[group] = False
            elif len(group) > 1:
                pending += np.array_split(group, 2)
            else:
                self._findings[int(group[0])] = finding

    def explain(self, result: Result) -> Result:
        try:
            self._filter(np.flatnonzero(self._held[: self._rows]))
            self._filter(self._rows + np.flatnonzero(self._held[self._rows :]))
            # With the others gone, the terms that relied on these may be gone too.
            for item in [item for item, finding in self._findings.items() if finding != "needed"]:
                self._filter(np.array([item]), _LAST_WORK)
        except KeyboardInterrupt:
            result = replace(result, interrupted=True)
        left = {item: self._findings.get(item, "unknown") for item in np.flatnonzero(self._held).tolist()}
        return replace(
            result,
            conflict=tuple(self._cause(item) for item, finding in left.items() if finding != "relied on"),
            conflict_is_minimal="unknown" not in left.values(),
            conflict_relies_on=tuple(self._cause(item) for item, finding in left.items() if finding == "relied on"),
        )

    def _cause(self, item: int) -> Cause:
        if item < self._rows:
            return _cause(self._model, item, "constraint", is_row=True)
        is_upper, column = divmod(item - self._rows, self._columns)
        return _cause(self._model, column, "upper bound" if is_upper else "lower bound")
