"""`modelc.compile` and `modelc.solve`."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, TypedDict, Unpack

from modelc.compiled import Build, CompiledModel, build_of
from modelc.data.load import DataSource
from modelc.errors import ModelError
from modelc.loading import Request, instantiate
from modelc.text import Notify

if TYPE_CHECKING:
    from modelc.solving.process import Solver
    from modelc.solving.result import Result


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


def compile(model: str | os.PathLike[str], **options: Unpack[Options]) -> CompiledModel:
    """Expands a model file, or a bundled model, over its data and linearizes it. Bad input raises `ModelError`."""
    build = _build(model, options)
    _ = build.stages  # a term that cannot be linearized is an error now, not later
    return CompiledModel(build)


def solve(
    model: CompiledModel | str | os.PathLike[str],
    *,
    solver: str | Solver = "cbc",
    time_limit: float | None = None,
    gap: float | None = None,
    search: bool | None = None,
    start: Result | None = None,
    diagnose: bool = True,
    progress: Callable[[float | None, float | None], None] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solves a model and checks the answer against it as written. `options` are those of `compile`.

    Ctrl-C ends the solve, and returns the best checked solution so far with `interrupted` set.
    """
    from modelc.solving import process
    from modelc.solving.diagnosis import diagnosed
    from modelc.solving.driver import Plan, solve_model
    from modelc.solving.result import point_of

    if time_limit is not None and not time_limit > 0:
        raise ModelError(f"the time limit must be above 0 seconds, not {time_limit}")
    if gap is not None and not 0 <= gap < 1:
        raise ModelError(f"the gap must be at least 0 and below 1, not {gap}", hint="5% is 0.05")
    if options and isinstance(model, CompiledModel):
        raise ModelError(f"'{next(iter(options))}' has no effect on a model that is already compiled")
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    with nullcontext(solver) if isinstance(solver, process.Solver) else process.Solver(solver) as running:
        process.start(running)
        build = build_of(model) if isinstance(model, CompiledModel) else _build(model, options)
        point = point_of(build.written, start.variables) if start and start.has_solution else None
        plan = Plan(running, deadline, gap, search, point, progress, build.instance.request.notify)
        result = solve_model(build.written, build.settings, plan)
        return diagnosed(result, build.written, build.settings, plan) if diagnose else result
