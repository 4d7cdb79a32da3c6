"""`modelc.compile` and `modelc.solve`."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, TypedDict, Unpack

from modelc.api.compiled import Build, CompiledModel, build_of
from modelc.api.loading import Request, instantiate
from modelc.data.load import DataSource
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


_TRIAL_SECONDS = 3.0


class Options(TypedDict, total=False):
    data: DataSource | Sequence[DataSource]
    defines: Mapping[str, object]
    seed: int | None
    eps: float | None
    literal: bool
    max_size: int
    max_depth: int
    notify: Notify


def _build(model: str | os.PathLike[str], options: Options) -> Build:
    data = options.get("data", ())
    sources = [data] if isinstance(data, str | os.PathLike | Mapping) else list(data)
    return Build(instantiate(Request(model, **{**options, "data": sources})))  # type: ignore[arg-type]


def _can_be_bounded(build: Build) -> bool:
    with suppress(MissingBound):
        return solve(CompiledModel(build), time_limit=_TRIAL_SECONDS, gap=0.5, diagnose=False).bound is not None
    return False


def compile(model: str | os.PathLike[str], **options: Unpack[Options]) -> CompiledModel:
    """Expands a model file, or a bundled model, over its data and linearizes it. Bad input raises `ModelError`."""
    build = _build(model, options)
    try:
        _ = build.stages  # a term that cannot be linearized is an error now, not later
    except MissingBound:
        # A solve and an .nl file need fewer bounds than a linear file. If they have a use, the error waits for `write`.
        if not len(build.written.objective.row) or not _can_be_bounded(build):
            raise
    return CompiledModel(build)


def solve(
    model: CompiledModel | str | os.PathLike[str],
    *,
    solver: str | Solver | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    search: bool | None = None,
    start: Result | str | None = None,
    diagnose: bool = True,
    progress: Progress | None = None,
    on_step: OnStep | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solves a model and checks the answer against it as written. `options` are those of `compile`.

    `method` runs a heuristic instead, always on HiGHS. `start` is a result, or a method to run first.
    `on_step` gets a line of text for each step as it ends.
    Ctrl-C ends the solve, and returns the best checked solution so far with `interrupted` set.
    """
    from modelc.solving.backends import process
    from modelc.solving.driver import solve_model
    from modelc.solving.iis import diagnosed
    from modelc.solving.result import point_of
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
    if method and (start is not None or search is not None):
        raise ModelError(f"'{'search' if start is None else 'start'}' is for the exact solve, and not for a method")
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    with nullcontext(solver) if isinstance(solver, process.Solver) else process.Solver(solver) as running:
        if not method:
            process.start(running)
        compiled = model if isinstance(model, CompiledModel) else CompiledModel(_build(model, options))
        if method:
            return HEURISTICS[method](method, compiled, deadline, gap, progress)
        if isinstance(start, str):
            start = HEURISTICS[start](start, compiled, (time.monotonic() + deadline) / 2, gap, progress)
            if start.interrupted:
                return start
        build = build_of(compiled)
        point = point_of(build.written, start.variables) if start and start.has_solution else None
        notify = build.instance.request.notify
        plan = Plan(running, deadline, gap, search, point, progress, notify, on_step, build.seeks_exact_gap)
        result = solve_model(build.written, build.settings, plan)
        return diagnosed(result, build.written, build.settings, plan) if diagnose else result
