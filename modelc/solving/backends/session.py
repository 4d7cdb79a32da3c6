"""The solver and the notices of the solve that is under way, for work that lies too deep to be handed them."""

from __future__ import annotations

import atexit
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from modelc.solving.backends.backend import FALLBACK
from modelc.solving.backends.process import Solver
from modelc.support.encodings import Notify


@dataclass(frozen=True)
class _Session:
    solver: Solver
    notify: Notify
    said: set[str] = field(default_factory=set)


_SESSION: ContextVar[_Session | None] = ContextVar("session", default=None)
_SPARE = Solver(FALLBACK)  # for large LPs outside a solve; it has no process until one comes
atexit.register(_SPARE.close)


@contextmanager
def session(solver: Solver, notify: Notify) -> Iterator[None]:
    token = _SESSION.set(_Session(solver, notify))
    try:
        yield
    finally:
        _SESSION.reset(token)


def current_solver() -> Solver:
    return current.solver if (current := _SESSION.get()) else _SPARE


def notify_once(message: str) -> None:
    if (current := _SESSION.get()) and message not in current.said:
        current.said.add(message)
        current.notify(message)
