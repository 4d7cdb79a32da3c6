"""The child process that runs a solver: pickled jobs come in on stdin, and outcomes go out on stdout."""

from __future__ import annotations

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from modelc.registry import resolve
from modelc.support.errors import SolverError
from modelc.support.work import counting

if TYPE_CHECKING:
    from modelc.solving.backends.job import Job, Outcome, Report

AHEAD = 0.5  # the work by which a solver may run ahead of the last report that its parent has taken
END_OF_JOB = "<modelc: end of job>"  # in the child's output, so that the parent knows when it has all of a log


def detached() -> dict[str, Any]:
    """Arguments of `Popen` for a child that leaves Ctrl-C to its parent."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def connect(clean_up: Callable[[], None] = lambda: None) -> tuple[Callable[..., Any], Callable[[object], None]]:
    """How a child receives from its parent, and how it sends. The child ends as soon as the parent is gone."""
    jobs = os.fdopen(os.dup(0), "rb")
    channel = os.fdopen(os.dup(1), "wb")
    received = queue.SimpleQueue[Any]()
    os.dup2(2, 1)  # solvers print from C, which would corrupt the channel
    # On Windows, a library that looks at stdin as it loads would hang while `listen` waits on that same pipe.
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    sending = threading.Lock()  # a solver may report from several threads

    def listen() -> None:
        try:
            while True:
                received.put(pickle.load(jobs))
        finally:
            clean_up()
            os._exit(0)

    def send(answer: object) -> None:
        with sending:
            pickle.dump(answer, channel, pickle.HIGHEST_PROTOCOL)
            channel.flush()

    threading.Thread(target=listen, daemon=True).start()
    return received.get, send


def main(first: str) -> None:
    """Each job comes with its back end's function, as "module:function". `first` is loaded ahead of any."""
    try:
        _load_quietly(first)
        receive, send = connect()
        while True:
            if isinstance(message := receive(), float):
                continue  # an allowance for a job that has ended
            run, job = message
            try:
                with counting():
                    outcome = resolve(run)(job, _pausing(job, receive, send))
            except SolverError as error:
                outcome = error
            print(END_OF_JOB, file=sys.stderr, flush=True)
            send(outcome)
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def _pausing(job: Job, receive: Callable[..., float], send: Report) -> Report:
    """A report waits until the parent allows its work, or the time is up. What is sent never depends on the wait."""
    deadline = time.monotonic() + job.seconds
    allowed = AHEAD

    def report(outcome: Outcome) -> None:
        nonlocal allowed
        send(outcome)
        while outcome.work > allowed:
            try:
                allowed = receive(timeout=min(max(deadline - time.monotonic(), 0.0), threading.TIMEOUT_MAX))
            except queue.Empty:
                allowed = math.inf

    return report


def _load_quietly(reference: str) -> None:
    """Before any thread reads a pipe, and with nothing printed into the channel."""
    channel = os.dup(1)
    os.dup2(2, 1)
    resolve(reference)
    os.dup2(channel, 1)
    os.close(channel)
