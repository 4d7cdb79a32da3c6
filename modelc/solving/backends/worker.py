"""The child process that runs a solver: pickled jobs come in on stdin, and outcomes go out on stdout."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading

from modelc.registry import resolve
from modelc.solving.backends.job import Job, Outcome


def main(first: str) -> None:
    """Each job comes with its back end's function, as "module:function". `first` is loaded ahead of any."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print from C, which would corrupt the channel
    jobs: queue.SimpleQueue[tuple[str, Job]] = queue.SimpleQueue()

    def receive() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent is gone, however it went

    def send(outcome: Outcome) -> None:
        pickle.dump(outcome, channel, pickle.HIGHEST_PROTOCOL)
        channel.flush()

    threading.Thread(target=receive, daemon=True).start()
    try:
        resolve(first)
        while True:
            run, job = jobs.get()
            send(resolve(run)(job, send))
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        os._exit(1)
