"""Runs a solver in a child process under a watchdog: solvers can crash, overrun their limit and ignore Ctrl-C."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from modelc.errors import ModelError, SolverError, did_you_mean
from modelc.solving.conditioning import Conditioned
from modelc.solving.job import SOLVERS, Job, Outcome, Report

_GRACE = 0.6  # seconds past its limit before the solver is killed
_TICK = 0.2


class _Child:
    def __init__(self, solver: str) -> None:
        self.outcomes: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        root = str(Path(__file__).parents[2])
        start = f"import sys; sys.path.append({root!r}); from modelc.solving.worker import main; main({solver!r})"
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", start],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
        except OSError as error:
            raise SolverError(f"cannot start {solver}: {error}") from None
        self._reader = threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True)
        self._reader.start()

    def _read(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.outcomes.put(pickle.load(stream))
        self.outcomes.put(None)

    def send(self, job: Job) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # the reader reports a dead child
            pickle.dump(job, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def cause_of_death(self) -> str:
        code = self._process.wait()
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return ": ".join([cause, *last_words])

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._reader.join()
        self._log.close()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()


class Solver:
    """A solver's process. Pass one to many `modelc.solve` calls to start it only once; `with` closes it."""

    def __init__(self, name: str = "cbc") -> None:
        if name not in SOLVERS:
            hint = did_you_mean(str(name), SOLVERS) or f"there are {' and '.join(SOLVERS)}"
            raise ModelError(f"there is no solver '{name}'", hint=hint)
        self.name = name
        self._child: _Child | None = None

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.kill()


def start(solver: Solver) -> _Child:
    """Starting early lets the child load its libraries while the parent compiles."""
    solver._child = solver._child or _Child(solver.name)
    return solver._child


def run(solver: Solver, job: Job, report: Report, tick: Callable[[], None]) -> Outcome:
    """Interim outcomes go to `report`. A solver that has to be killed counts as stopped."""
    problem = Conditioned(job)
    if problem.verdict:
        return problem.verdict
    deadline, child, finished = time.monotonic() + job.seconds + _GRACE, start(solver), False
    try:
        child.send(problem.job)
        while (left := deadline - time.monotonic()) > 0:
            tick()
            try:
                outcome = _latest(child.outcomes, min(left, _TICK))
            except queue.Empty:
                continue
            if outcome is None:
                raise SolverError(f"the solver {solver.name} crashed ({child.cause_of_death()})")
            if finished := outcome.status != "running":
                return problem.restore(outcome)
            report(problem.restore(outcome))
        return Outcome("stopped")
    finally:
        if not finished:
            solver.close()


def _latest(outcomes: queue.SimpleQueue[Outcome | None], seconds: float) -> Outcome | None:
    """Skips the solutions that have been bettered while the last one was checked."""
    latest = outcomes.get(timeout=seconds)
    while latest and latest.status == "running" and not outcomes.empty():
        if (newer := outcomes.get()) is None:
            outcomes.put(None)
            break
        latest = replace(newer, values=latest.values) if newer.values is None else newer
    return latest
