"""The worker process: pickled jobs come in on stdin, and their answers go out on stdout."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import modelc
from modelc.api.compiled import Build, CompiledModel
from modelc.api.loading import Request, instantiate
from modelc.registry import SIMULATIONS
from modelc.solving.backends.process import Solver
from modelc.solving.backends.worker import connect
from modelc.solving.result import Result
from modelc.study.job import Answer, Job, Settings, failure
from modelc.study.package import MODEL_FILE
from modelc.support.errors import ModelError, SolverError

_WARM_UP = "var x{1..2} integer >= 0, <= 5; maximize z: 5 * x[1] + 4 * x[2]; s.t. c: 6 * x[1] + 5 * x[2] <= 14;"


def main(scratch: str) -> None:
    receive, send = connect(lambda: shutil.rmtree(scratch, ignore_errors=True))

    @cache
    def solver(name: str | None) -> Solver:
        """Started and used once, so that loading it counts in no job's time."""
        started, model = Solver(name), Path(scratch, "warm_up.wlm")
        model.write_text(_WARM_UP)
        modelc.solve(model, solver=started)
        return started

    while True:
        send(execute(receive(), Path(scratch, "job"), solver))


def execute(job: Job, folder: Path, solver_named: Callable[[str | None], Solver]) -> Answer:
    if job.version != modelc.__version__:
        return failure(f"the worker has modelc {modelc.__version__}, but the study is run with {job.version}")
    notes: list[str] = []
    try:
        folder.mkdir()
        data, solver, started = job.package.unpack(folder), solver_named(job.settings.solver), time.monotonic()
        if job.settings.simulation:
            answer = _simulate(job, job.settings.simulation, data, solver)
        else:
            request = Request(folder / MODEL_FILE, data, job.defines, job.seed, job.settings.eps, notify=notes.append)
            build, limit = Build(instantiate(request)), job.settings.time_limit
            build.seeks_exact_gap = False  # a study of eps must see its effect, on a fast machine as on a slow one
            result = modelc.solve(
                CompiledModel(build),
                solver=solver,
                time_limit=limit and max(limit - (time.monotonic() - started), 1e-3),
                gap=job.settings.gap,
                diagnose=False,
                method=job.settings.method,
                start=job.settings.start,
            )
            outcome = _outcome(result, job.settings, time.monotonic() - started)
            message = "; ".join(dict.fromkeys(notes))
            answer = Answer(result.status, outcome, result.objective, result.bound, result.gap, message=message)
        answer = replace(answer, time=round(time.monotonic() - started, 4))
    except ModelError as error:
        answer = failure(": ".join(str(part) for part in (error.place, error.message) if part))
    except Exception as error:
        answer = failure(str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}")
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return replace(answer, message=job.package.with_origins(answer.message, folder))


def _outcome(result: Result, settings: Settings, seconds: float) -> str:
    if result.interrupted:
        raise SolverError("the worker was interrupted")
    if result.status in ("optimal", "infeasible", "unbounded"):
        return "solved" if result.status == "optimal" else result.status
    if settings.time_limit is not None and seconds >= 0.98 * settings.time_limit:
        return "timed_out"
    return "solved" if settings.method and result.has_solution else "unproved"


def _simulate(job: Job, name: str, data: list[str], solver: Solver) -> Answer:
    simulation, settings = SIMULATIONS[name], job.settings
    if simulation.models_digest() != settings.simulated_models:
        return failure("the worker's bundled models are not those that the study started with")
    proved, measures = simulation.run(data, job.defines, job.seed, solver, settings.time_limit, settings.gap)
    return (
        Answer("optimal", "solved", measures=measures) if proved else Answer("feasible", "unproved", measures=measures)
    )
