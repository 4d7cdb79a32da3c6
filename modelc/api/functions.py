"""`modelc.compile` and `modelc.solve`."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from modelc.api.compiled import Build, CompiledModel, build_of, build_within
from modelc.api.loading import Request, instantiate
from modelc.data.load import DataSource, as_sources
from modelc.passes.analysis.activity import MissingBound
from modelc.registry import HEURISTICS
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError, did_you_mean

if TYPE_CHECKING:
    from modelc.solving.backends.process import Solver
    from modelc.solving.result import Result
    from modelc.solving.state import Progress
    from modelc.solving.steps import OnStep

    # (its name, the model, a deadline on the monotonic clock, the gap, progress) -> a checked result
    Heuristic = Callable[[str, CompiledModel, float, float | None, Progress | None], Result]


_TRIAL_WORK = 3.0
_TEXT_NAME = "model"


class Options(TypedDict, total=False):
    text: str
    data: DataSource | Sequence[DataSource]
    defines: Mapping[str, object]
    seed: int | None
    eps: float | None
    literal: bool
    max_size: int
    max_depth: int
    notify: Notify


def _request(model: str | os.PathLike[str] | None, options: Options) -> Request:
    if (model is None) == (options.get("text") is None):
        raise ModelError("give either a model's file or its text", hint="modelc.compile(path), or (text=...)")
    if not isinstance(options.get("text", ""), str | None):
        raise ModelError(f"the text of a model is a str, not a {type(options['text']).__name__}")
    given: dict[str, Any] = {**options, "data": as_sources(options.get("data"))}
    return Request(_TEXT_NAME if model is None else model, **given)


def _can_be_bounded(build: Build) -> bool:
    from modelc.solving.backends.process import Solver
    from modelc.solving.backends.session import session
    from modelc.solving.driver import solve_model
    from modelc.solving.state import Plan

    with Solver() as solver, session(solver, build.instance.request.notify), suppress(MissingBound):
        result = solve_model(build.written, build.settings, Plan(solver, gap=0.5, work=_TRIAL_WORK))
        return result.bound is not None
    return False


def compile(model: str | os.PathLike[str] | None = None, **options: Unpack[Options]) -> CompiledModel:
    """Expands a file, a bundled model or `text` over its data and linearizes it. Bad input raises `ModelError`."""
    build = Build(instantiate(_request(model, options)))
    try:
        _ = build.stages  # a term that cannot be linearized is an error now, not later
    except MissingBound:
        # A solve and an .nl file need fewer bounds than a linear file. If they have a use, the error waits for `write`.
        if not len(build.written.objective.row) or not _can_be_bounded(build):
            raise
    return CompiledModel(build)


def solve(
    model: CompiledModel | str | os.PathLike[str] | None = None,
    *,
    solver: str | Solver | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    search: bool | None = None,
    strategy: str | Sequence[str] | None = None,
    without: str | Sequence[str] | None = None,
    start: Result | str | None = None,
    diagnose: bool = True,
    progress: Progress | None = None,
    on_step: OnStep | None = None,
    on_verdict: Callable[[Result], None] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solves a model and checks the answer against it as written. `options` are those of `compile`.

    `strategy` names the only strategies that may run, and `without` those that may not.
    `method` runs a heuristic instead. `start` is a result, or a method to run first.
    `on_step` gets a line of text for each step as it ends.
    `on_verdict` gets an `infeasible` or `unbounded` result before its cause is looked for, which may take long.
    Ctrl-C ends the solve, and returns the best checked solution so far with `interrupted` set.
    """
    from modelc.solving.backends import process
    from modelc.solving.backends.session import session
    from modelc.solving.driver import solve_model
    from modelc.solving.iis import diagnosed
    from modelc.solving.reason import OUT_OF_TIME
    from modelc.solving.result import Result, point_of, with_axes
    from modelc.solving.scheduling.choice import choose
    from modelc.solving.state import Plan

    if time_limit is not None and not time_limit > 0:
        raise ModelError(f"the time limit must be above 0 seconds, not {time_limit}")
    if gap is not None and not 0 <= gap < 1:
        raise ModelError(f"the gap must be at least 0 and below 1, not {gap}", hint="5% is 0.05")
    if options and isinstance(model, CompiledModel):
        raise ModelError(f"'{next(iter(options))}' has no effect on a model that is already compiled")
    for name in (method, start if isinstance(start, str) else None):
        if name is not None and name not in HEURISTICS:
            hint = did_you_mean(str(name), HEURISTICS) or f"there are {', '.join(HEURISTICS)}"
            raise ModelError(f"there is no method '{name}'", hint=hint)
    for name, value in {"start": start, "search": search, "strategy": strategy, "without": without}.items():
        if method and value is not None:
            raise ModelError(f"'{name}' is for the exact solve, and not for a method")
    choice = choose(strategy, without, search)
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    with nullcontext(solver) if isinstance(solver, process.Solver) else process.Solver(solver) as running:
        if not method:
            process.start(running)
        if isinstance(model, CompiledModel):
            compiled = model
            build = build_of(model)
        elif expanded := build_within(replace(_request(model, options), deadline=deadline)):
            compiled = CompiledModel(expanded)
            build = expanded
        else:
            return Result("no_solution", reason=OUT_OF_TIME)
        if method:
            return with_axes(HEURISTICS[method](method, compiled, deadline, gap, progress), build.axes)
        if isinstance(start, str):
            start = HEURISTICS[start](start, compiled, (time.monotonic() + deadline) / 2, gap, progress)
            if start.interrupted:
                return with_axes(start, build.axes)
        point = point_of(build.written, start.variables) if start and start.has_solution else None
        notify = build.instance.request.notify
        plan = Plan(running, deadline, gap, choice, point, progress, notify, on_step, build.seeks_exact_gap)
        with session(running, notify):
            result = with_axes(solve_model(build.written, build.settings, plan), build.axes)
            return diagnosed(result, build.written, build.settings, plan, on_verdict) if diagnose else result
