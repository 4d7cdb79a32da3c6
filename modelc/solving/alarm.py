"""Holds a time limit against this process's own work, such as the passes of a very large model."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from modelc.support.limits import OutOfTime

_GRACE = 1.0  # seconds: the solver's own stop and the check of its last solution come first
_LONGEST = 1e8


def _ring(*_: object) -> None:
    raise OutOfTime


@contextmanager
def alarm(deadline: float, grace: float = _GRACE) -> Iterator[None]:
    """Raises `OutOfTime` shortly after a deadline on the monotonic clock, if the timer signal is free to use."""
    seconds = deadline + grace - time.monotonic()
    can_ring = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if seconds > _LONGEST or not can_ring or signal.getsignal(signal.SIGALRM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGALRM, _ring)
    signal.setitimer(signal.ITIMER_REAL, max(seconds, 0.05))
    try:
        yield
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0)
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
