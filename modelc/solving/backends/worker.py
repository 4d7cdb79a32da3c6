"""The child process that runs a solver: pickled jobs come in on stdin, and outcomes go out on stdout."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

from modelc.registry import resolve


def connect(clean_up: Callable[[], None] = lambda: None) -> tuple[Callable[[], Any], Callable[[object], None]]:
    """How a child receives from its parent, and how it sends. The child ends as soon as the parent is gone."""
    channel, received = os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[Any]()
    os.dup2(2, 1)  # solvers print from C, which would corrupt the channel

    def listen() -> None:
        try:
            while True:
                received.put(pickle.load(sys.stdin.buffer))
        finally:
            clean_up()
            os._exit(0)

    def send(answer: object) -> None:
        pickle.dump(answer, channel, pickle.HIGHEST_PROTOCOL)
        channel.flush()

    threading.Thread(target=listen, daemon=True).start()
    return received.get, send


def main(first: str) -> None:
    """Each job comes with its back end's function, as "module:function". `first` is loaded ahead of any."""
    receive, send = connect()
    try:
        resolve(first)
        while True:
            run, job = receive()
            send(resolve(run)(job, send))
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        os._exit(1)
