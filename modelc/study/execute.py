"""The worker process: pickled jobs come in on stdin, and their answers go out on stdout."""

from __future__ import annotations

import math
import shutil
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import modelc
from modelc.api.compiled import CompiledModel, build_within
from modelc.api.loading import DEFAULT_SEED, Request
from modelc.registry import SIMULATIONS, load_plugin_file
from modelc.solving.backends.process import Solver
from modelc.solving.backends.worker import connect
from modelc.solving.result import Result
from modelc.study.code import own_digest
from modelc.study.job import Answer, Job, Settings, failure
from modelc.study.package import MODEL_FILE, digest
from modelc.study.simulation import Trial
from modelc.support.errors import ModelError, SolverError

_WARM_UP = "var x{1..2} integer >= 0, <= 5; maximize z: 5 * x[1] + 4 * x[2]; s.t. c: 6 * x[1] + 5 * x[2] <= 14;"


def main(scratch: str) -> None:
    """All jobs of one process have the same plug-ins."""
    receive, send = connect(lambda: shutil.rmtree(scratch, ignore_errors=True))
    with closing(Executor(Path(scratch))) as executor:
        while True:
            send(executor.execute(receive()))


class Executor:
    """What lasts from one job to the next."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self._has_plugins = scratch, False
        self._solvers: dict[str, Solver] = {}

    def _solver(self, settings: Settings) -> Solver:
        """Started and used once, so that loading it counts in no job's time."""
        if (key := digest([settings.solver, settings.threads, settings.options])) not in self._solvers:
            solver = Solver(settings.solver, threads=settings.threads or 1, options=settings.options)
            modelc.solve(text=_WARM_UP, solver=solver)
            self._solvers[key] = solver
        return self._solvers[key]

    def close(self) -> None:
        for solver in self._solvers.values():
            solver.close()

    def execute(self, job: Job) -> Answer:
        if job.own_code != own_digest():
            return failure("the worker's modelc is not the very same as that which runs the study; install it there")
        folder = self._scratch / "job"
        try:
            for file in () if self._has_plugins else job.plugins.unpack(self._scratch):
                load_plugin_file(Path(file))
            self._has_plugins = True
            folder.mkdir()
            data, solver, started = job.package.unpack(folder), self._solver(job.settings), time.monotonic()
            answer = (_simulate if job.settings.simulation else _solve)(job, folder / MODEL_FILE, data, solver)
            answer = replace(answer, time=round(time.monotonic() - started, 4))
        except ModelError as error:
            answer = failure(": ".join(str(part) for part in (error.place, error.message) if part))
        except Exception as error:
            answer = failure(str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}")
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        message = job.plugins.with_origins(job.package.with_origins(answer.message, folder), self._scratch)
        return replace(answer, message=message)


def _solve(job: Job, model: Path, data: list[str], solver: Solver) -> Answer:
    notes: list[str] = []
    settings, started, result = job.settings, time.monotonic(), Result("no_solution")
    deadline = started + (settings.time_limit or math.inf)
    request = Request(model, data, job.defines, job.seed, settings.eps, notify=notes.append, deadline=deadline)
    if build := build_within(request):
        build.seeks_exact_gap = False  # a study of eps must see its effect, on a fast machine as on a slow one
        result = modelc.solve(
            CompiledModel(build),
            solver=solver,
            time_limit=settings.time_limit and max(deadline - time.monotonic(), 1e-3),
            gap=settings.gap,
            diagnose=False,
            method=settings.method,
            start=settings.start,
            strategy=settings.strategy,
            without=settings.without,
        )
    if (settings.method or settings.strategy or settings.without) and result.reason:
        notes.append(result.reason)
    outcome, message = _outcome(result, settings, time.monotonic() - started), "; ".join(dict.fromkeys(notes))
    return Answer(result.status, outcome, result.objective, result.bound, result.gap, message=message)


def _outcome(result: Result, settings: Settings, seconds: float) -> str:
    if result.interrupted:
        raise SolverError("the worker was interrupted")
    if result.status in ("optimal", "infeasible", "unbounded"):
        return "solved" if result.status == "optimal" else result.status
    if settings.time_limit is not None and seconds >= 0.98 * settings.time_limit:
        return "timed_out"
    return "solved" if settings.method and result.has_solution else "unproved"


def _simulate(job: Job, model: Path, data: list[str], solver: Solver) -> Answer:
    settings = job.settings
    assert settings.simulation
    if settings.simulation not in SIMULATIONS:
        return failure(f"the worker has no simulation '{settings.simulation}'; install its plug-in there")
    simulation = SIMULATIONS[settings.simulation]
    if simulation.models_digest() != settings.simulated_models:
        return failure("the worker's bundled models are not those that the study started with")
    params = {name: job.defines.get(name, default) for name, default in simulation.params.items()}
    defines = {name: value for name, value in job.defines.items() if name not in params}
    seed = DEFAULT_SEED if job.seed is None else job.seed
    trial = Trial(params, seed, model, data, defines, solver, settings.time_limit, settings.gap, settings.eps)
    measures = dict(simulation.run(replace(trial, strategy=settings.strategy, without=settings.without)))
    return Answer(*(("optimal", "solved") if trial.proved else ("feasible", "unproved")), measures=measures)
