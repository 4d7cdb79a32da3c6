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
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from modelc.registry import BACKENDS
from modelc.solving.backends.backend import DEFAULT, backend_for
from modelc.solving.backends.job import Job, Outcome, Report
from modelc.support.errors import ModelError, SolverError, did_you_mean

_GRACE = 0.6  # seconds past its limit before the solver is killed
_TICK = 0.2


class _Child:
    def __init__(self, solver: str) -> None:
        self.outcomes: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
        run = BACKENDS[solver].run
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # A back end's module may be anywhere that this process imports from.
        paths = [str(Path(__file__).parents[3]), *(os.path.abspath(path) for path in sys.path)]
        start = f"import sys; sys.path += {paths!r}; from modelc.solving.backends.worker import main; main({run!r})"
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
        self.is_ours = True
        _CHILDREN.add(self)

    def disown(self) -> None:
        """In a fork. Its copy of the pipe must neither send a job nor keep the child alive once the parent is gone."""
        assert self._process.stdin is not None
        if self.is_ours and not self._process.stdin.closed:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._process.stdin.fileno(), inheritable=False)
        self.is_ours = False
        _INHERITED.append(self)

    def _read(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.outcomes.put(pickle.load(stream))
        self.outcomes.put(None)

    def send(self, job: tuple[str, Job]) -> None:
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


_CHILDREN: weakref.WeakSet[_Child] = weakref.WeakSet()
_INHERITED: list[_Child] = []  # never freed: closing a stream waits for a lock that a thread of the parent holds


def _disown_children() -> None:
    for child in list(_CHILDREN):
        child.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_children)


class Solver:
    """A solver's processes. Pass one to many `modelc.solve` calls to start it only once; `with` closes it.

    Threads may share one, and a fork may inherit it: a process serves one job at a time, and only for its own parent.
    """

    def __init__(self, name: str | None = None) -> None:
        """With no name it is CBC, and SCIP for a model that keeps non-convex terms of continuous variables."""
        self.chooses, name = name is None, DEFAULT if name is None else name
        if name not in BACKENDS:
            hint = did_you_mean(str(name), BACKENDS) or f"there are {', '.join(BACKENDS)}"
            raise ModelError(f"there is no solver '{name}'", hint=hint)
        self.name = name
        self._idle: list[_Child] = []  # `pop` and `append` are atomic, so no lock can be left held across a fork

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Solver], tuple[str | None]]:
        return Solver, (None if self.chooses else self.name,)

    def close(self) -> None:
        """A job that another thread is running is finished first, and its process then ends."""
        idle, self._idle = self._idle, []
        while child := _take(idle):
            child.kill()


def _take(idle: list[_Child]) -> _Child | None:
    with suppress(IndexError):
        while not (child := idle.pop()).is_ours:
            pass
        return child
    return None


def _give_back(solver: Solver, idle: list[_Child], child: _Child) -> None:
    idle.append(child)
    if idle is not solver._idle and (closed := _take(idle)):
        closed.kill()


def start(solver: Solver) -> None:
    """Starting early lets the child load its libraries while the parent compiles."""
    idle = solver._idle
    _give_back(solver, idle, _take(idle) or _Child(solver.name))


def run(solver: Solver, job: Job, report: Report, tick: Callable[[], None], name: str | None = None) -> Outcome:
    """A job that the solver does not accept goes to HiGHS, unless `name` says where. Interim outcomes go to `report`.

    A solver that has to be killed counts as stopped.
    """
    deadline, idle, finished = time.monotonic() + job.seconds + _GRACE, solver._idle, False
    child = _take(idle) or _Child(solver.name)
    try:
        child.send((BACKENDS[name or backend_for(job, solver.name)].run, job))
        while (left := deadline - time.monotonic()) > 0:
            tick()
            try:
                outcome = _latest(child.outcomes, min(left, _TICK))
            except queue.Empty:
                continue
            if outcome is None:
                raise SolverError(f"the solver {name or solver.name} crashed ({child.cause_of_death()})")
            if finished := outcome.status != "running":
                return outcome
            report(outcome)
        return Outcome("stopped")
    finally:
        if finished:
            _give_back(solver, idle, child)
        else:
            child.kill()


def _latest(outcomes: queue.SimpleQueue[Outcome | None], seconds: float) -> Outcome | None:
    """Skips the solutions that have been bettered while the last one was checked."""
    latest = outcomes.get(timeout=seconds)
    while latest and latest.status == "running" and not outcomes.empty():
        if (newer := outcomes.get()) is None:
            outcomes.put(None)
            break
        latest = replace(newer, values=latest.values) if newer.values is None else newer
    return latest
