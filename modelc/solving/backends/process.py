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

from modelc.ir.capabilities import Capability
from modelc.registry import BACKENDS
from modelc.solving.backends.backend import DEFAULT, FALLBACK, backend_for
from modelc.solving.backends.child import Child
from modelc.solving.backends.indicators import with_indicators
from modelc.solving.backends.job import Controls, Crash, Job, Outcome, Report
from modelc.solving.backends.options import as_texts, try_out
from modelc.solving.backends.worker import AHEAD
from modelc.support import work
from modelc.support.errors import ModelError, SolverError, did_you_mean
from modelc.support.work import Turns, finish

Log = Callable[[str], None]

_GRACE = 0.6  # seconds past its limit before the solver is killed
_LAST_READING = 0.3  # seconds after that, in which answers that have come already are still read
_TICK = 0.2
_LAST_WAIT = 0.03  # seconds for a job that is no longer needed: a new process would take ten times as long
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
        try_out(solver._controls, solver.name, lambda job, log: finish(_run(solver, solver.name, job, log=log)))
        solver._has_tried_options = True


def run(
    solver: Solver,
    job: Job,
    report: Report,
    tick: Callable[[], None] = lambda: None,
    name: str | None = None,
    function: str | None = None,
) -> Turns[Outcome]:
    """A job that the solver does not accept goes to HiGHS, unless `name` says where. Interim outcomes go to `report`.

    A "module:function" takes the place of a back end. A solver that has to be killed counts as stopped.
    It yields after each report, and the solver soon pauses if it is not resumed.
    """
    name = name or backend_for(job, solver.name)
    if not function and Capability.INDICATORS in BACKENDS[name].capabilities and not job.matrix.terms:
        job = with_indicators(job, BACKENDS[name].least_indicator)
    controls = solver._controls
    if name != solver.name or job.confirms:  # a second opinion must not share a fault of the options
        controls = replace(controls, options={})
    return _run(solver, name, replace(job, controls=controls), report, tick, solver._log, function)


def run_own(solver: Solver, job: Job, function: str, report: Report) -> Outcome:
    """Work of modelc's own on HiGHS, in one of the solver's processes but without the user's options and log."""
    controls = Controls(solver._controls.threads)
    return finish(_run(solver, FALLBACK, replace(job, controls=controls), report, function=function))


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
) -> Turns[Outcome]:
    deadline = time.monotonic() + job.seconds + _GRACE
    idle = solver._idle
    is_free = False
    child = _take(idle) or Child(name if name in BACKENDS else solver.name)
    reports = _Reports(report)

    def pass_on_output() -> None:
        for line in child.output(to_the_end=is_free) if log else ():
            assert log
            log(line)

    try:
        child.send((function or BACKENDS[name].run, job))
        while True:
            tick()
            pass_on_output()
            left = deadline - time.monotonic()
            if left < -_LAST_READING:
                return reports.end(Outcome("stopped"))
            try:
                outcome = child.answer(min(left, _TICK))
            except queue.Empty:
                if left > 0:
                    continue
                return reports.end(Outcome("stopped"))
            if outcome is None:
                reports.end(Outcome("stopped"))
                raise Crash(name, child.cause_of_death())
            if is_free := outcome.status != "running":
                return reports.end(outcome)
            child.allow(outcome.work + AHEAD)
            if reports.take(outcome):
                yield
    except GeneratorExit:
        is_free = _ends_at_once(child)
        raise
    finally:
        pass_on_output()
        if is_free:
            _give_back(solver, idle, child)
        else:
            child.kill()


def _ends_at_once(child: Child) -> bool:
    deadline = time.monotonic() + _LAST_WAIT
    with suppress(queue.Empty, SolverError):
        while (left := deadline - time.monotonic()) > 0 and (outcome := child.answer(left)):
            if outcome.status != "running":
                return True
    return False


class _Reports:
    """Skips the solutions that were bettered while an earlier one was checked, as measured in work."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._counted = 0.0
        self._busy_until = 0.0
        self._held: Outcome | None = None

    def _count(self, outcome: Outcome) -> None:
        work.spend(max(outcome.work - self._counted, 0.0))
        self._counted = max(outcome.work, self._counted)

    def take(self, outcome: Outcome) -> bool:
        """Whether it was passed on. A back end that counts no work has all its reports passed on."""
        self._count(outcome)
        if held := self._held:
            values = held.values if outcome.values is None else outcome.values
            outcome = replace(outcome, values=values, bound=held.bound if outcome.bound is None else outcome.bound)
        self._held = outcome if 0 < outcome.work < self._busy_until else None
        if self._held:
            return False
        before = work.done()
        self._report(outcome)
        self._busy_until = outcome.work + work.done() - before
        return True

    def end(self, last: Outcome) -> Outcome:
        self._count(last)
        if self._held:
            self._report(self._held if last.values is None else replace(self._held, values=None))
        return last
