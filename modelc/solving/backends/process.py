"""Runs a solver in a child process under a watchdog: solvers can crash, overrun their limit and ignore Ctrl-C."""

from __future__ import annotations

import queue
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from numbers import Integral

from modelc.registry import BACKENDS
from modelc.solving.backends.backend import DEFAULT, FALLBACK, backend_for
from modelc.solving.backends.child import Child
from modelc.solving.backends.job import Controls, Crash, Job, Outcome, Report
from modelc.solving.backends.options import as_texts, try_out
from modelc.support.errors import ModelError, did_you_mean

Log = Callable[[str], None]

_GRACE = 0.6  # seconds past its limit before the solver is killed
_TICK = 0.2
_MOST_THREADS = 1024


def _to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


class Solver:
    """A solver's processes. Pass one to many `modelc.solve` calls to start it only once; `with` closes it.

    Threads may share one, and a fork may inherit it: a process serves one job at a time, and only for its own parent.
    """

    def __init__(
        self,
        name: str | None = None,
        *,
        threads: int = 1,
        log: bool | Log = False,
        options: Mapping[str, object] | None = None,
    ) -> None:
        """With no name and no options it is CBC, and SCIP for a model that keeps non-convex continuous terms.

        `log` shows the solver's own log on stderr, or is called with each line of it.
        """
        self.chooses = name is None and not options
        name = DEFAULT if name is None else name
        if name not in BACKENDS:
            hint = did_you_mean(str(name), BACKENDS) or f"there are {', '.join(BACKENDS)}"
            raise ModelError(f"there is no solver '{name}'", hint=hint)
        if (package := BACKENDS[name].package) and not find_spec(package):
            message = f"the solver {name} needs the package {package}, which is not installed"
            raise ModelError(message, hint=f"install it with: pip install {package}")
        if not isinstance(threads, Integral) or not 1 <= threads <= _MOST_THREADS:
            raise ModelError(f"the number of threads must be a whole number from 1 to {_MOST_THREADS}, not {threads}")
        self.name: str = name
        self._log: Log | None = log if callable(log) else _to_stderr if log else None
        self._controls: Controls = Controls(int(threads), bool(log), as_texts(options or {}, name))
        self._has_tried_options: bool = not options
        self._idle: list[Child] = []  # `pop` and `append` are atomic, so no lock can be left held across a fork

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[..., Solver], tuple[str | None]]:
        return partial(Solver, **vars(self._controls)), (None if self.chooses else self.name,)

    def close(self) -> None:
        """A job that another thread is running is finished first, and its process then ends."""
        idle = self._idle
        self._idle = []
        while child := _take(idle):
            child.kill()


def _take(idle: list[Child]) -> Child | None:
    with suppress(IndexError):
        while True:
            if (child := idle.pop()).is_ours:
                if child.is_alive:
                    return child
                child.kill()  # it died between jobs, so nothing is lost
    return None


def _give_back(solver: Solver, idle: list[Child], child: Child) -> None:
    idle.append(child)
    if idle is not solver._idle and (closed := _take(idle)):
        closed.kill()


def start(solver: Solver) -> None:
    """Starting early lets the child load its libraries while the parent compiles. Bad options are refused here."""
    idle = solver._idle
    _give_back(solver, idle, _take(idle) or Child(solver.name))
    if not solver._has_tried_options:
        try_out(solver._controls, solver.name, lambda job, log: _run(solver, solver.name, job, log=log))
        solver._has_tried_options = True


def run(
    solver: Solver,
    job: Job,
    report: Report,
    tick: Callable[[], None],
    name: str | None = None,
    function: str | None = None,
) -> Outcome:
    """A job that the solver does not accept goes to HiGHS, unless `name` says where. Interim outcomes go to `report`.

    A "module:function" takes the place of a back end. A solver that has to be killed counts as stopped.
    """
    name = name or backend_for(job, solver.name)
    controls = solver._controls
    if name != solver.name or job.confirms:  # a second opinion must not share a fault of the options
        controls = replace(controls, options={})
    return _run(solver, name, replace(job, controls=controls), report, tick, solver._log, function)


def run_own(solver: Solver, job: Job, function: str, report: Report) -> Outcome:
    """Work of modelc's own on HiGHS, in one of the solver's processes but without the user's options and log."""
    controls = Controls(solver._controls.threads)
    return _run(solver, FALLBACK, replace(job, controls=controls), report, function=function)


def stand_in(solver: Solver, name: str) -> Solver:
    """Another back end with the same threads and log. The options were not meant for it."""
    return Solver(name, threads=solver._controls.threads, log=solver._log or False)


def _run(
    solver: Solver,
    name: str,
    job: Job,
    report: Report = lambda _: None,
    tick: Callable[[], None] = lambda: None,
    log: Log | None = None,
    function: str | None = None,
) -> Outcome:
    deadline = time.monotonic() + job.seconds + _GRACE
    idle = solver._idle
    finished = False
    child = _take(idle) or Child(name if name in BACKENDS else solver.name)

    def pass_on_output() -> None:
        for line in child.output(to_the_end=finished) if log else ():
            assert log
            log(line)

    try:
        child.send((function or BACKENDS[name].run, job))
        while (left := deadline - time.monotonic()) > 0:
            tick()
            pass_on_output()
            try:
                outcome = child.latest(min(left, _TICK))
            except queue.Empty:
                continue
            if outcome is None:
                raise Crash(name, child.cause_of_death())
            if finished := outcome.status != "running":
                return outcome
            report(outcome)
        return Outcome("stopped")
    finally:
        pass_on_output()
        if finished:
            _give_back(solver, idle, child)
        else:
            child.kill()
