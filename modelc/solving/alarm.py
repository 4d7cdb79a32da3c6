"""Holds a time limit against this process's own work, such as the passes of a very large model."""

from __future__ import annotations

import signal
import sys
import threading
import time
import traceback
from types import FrameType

from modelc.support.limits import OutOfTime

_GRACE = 1.0  # seconds: the solver's own stop and the check of its last solution come first
LAST_GRACE = 1.4  # for what follows the solve: the gap's terms, a diagnosis, the duals
_AGAIN = 0.05  # seconds between rings
_LONGEST = 1e8


def alarm(deadline: float, grace: float = _GRACE) -> _Alarm:
    """Raises `OutOfTime` shortly after a deadline on the monotonic clock, if the timer signal is free to use.

    It rings until its block is left, since Python drops an exception that is raised in `__del__` or in a weakref's
    callback, and a library may catch one. Alarms may be nested.
    """
    return _Alarm(deadline + grace)


class _Alarm:
    def __init__(self, due: float) -> None:
        self._due = due
        self._is_set = False

    def __enter__(self) -> None:
        if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
            return
        self._handler = signal.getsignal(signal.SIGALRM)
        self._hook = sys.unraisablehook
        self._handled = sys.exception()  # the whole block may stand in an `except`
        outer = getattr(self._handler, "__self__", None)
        self._outer = outer if isinstance(outer, _Alarm) else None
        if self._outer:
            self._due = min(self._due, self._outer._due)
        if self._due - time.monotonic() < _LONGEST and (self._outer or self._handler == signal.SIG_DFL):
            self._is_set = True
            sys.unraisablehook = self._drop
            signal.signal(signal.SIGALRM, self._ring)
            self._wind()

    def __exit__(self, *_: object) -> None:
        if self._is_set:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, self._handler)
            sys.unraisablehook = self._hook
            if self._outer:
                self._outer._wind()

    def _wind(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, max(self._due - time.monotonic(), _AGAIN), _AGAIN)

    def _ring(self, _signal: int, frame: FrameType | None) -> None:
        """Not into the alarm's own code, nor into the cleaning up after the last ring or after Ctrl-C."""
        is_inside = any(caller.f_globals is globals() for caller, _ in traceback.walk_stack(frame))
        if not is_inside and not self._is_unwinding():
            raise OutOfTime

    def _is_unwinding(self) -> bool:
        error = sys.exception()
        while error is not None and error is not self._handled:
            if isinstance(error, OutOfTime | KeyboardInterrupt):
                return True
            error = error.__context__
        return False

    def _drop(self, unraisable: sys.UnraisableHookArgs) -> None:
        if unraisable.exc_type is not OutOfTime:
            self._hook(unraisable)
