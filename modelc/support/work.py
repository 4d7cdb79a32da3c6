"""Counted work, and tasks that take turns.

Work is worked out from counts, such as nodes, iterations and conflicts, so it is the same on every run and every
machine. The weights make one unit about a second on a core of 2024. They only share out effort, so rough ones will do.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Generic, TypeVar

Result = TypeVar("Result")
Turns = Generator[None, None, Result]  # work that yields wherever it can be paused


@dataclass
class _Meter:
    done: float = 0.0
    paused: float = 0.0  # seconds
    watch: Callable[[float], None] | None = None


_METER: ContextVar[_Meter] = ContextVar("meter")


def _meter() -> _Meter:
    if (meter := _METER.get(None)) is None:
        _METER.set(meter := _Meter())
    return meter


def spend(work: float) -> None:
    meter = _meter()
    meter.done += work
    if meter.watch:
        meter.watch(meter.done)


def done() -> float:
    """By the task that is running."""
    return _meter().done


def own_seconds() -> float:
    """A clock that stands still while the running task is paused. It is for logs only."""
    return time.monotonic() - _meter().paused


@contextmanager
def counting(watch: Callable[[float], None] | None = None) -> Iterator[None]:
    """Counts from 0, so that earlier work cannot change how a sum is rounded. `watch` gets each new total."""
    token = _METER.set(_Meter(watch=watch))
    try:
        yield
    finally:
        _METER.reset(token)


class Budget:
    """Some more work for the running task. The deadline is that of the whole solve, on the monotonic clock."""

    def __init__(self, work: float, deadline: float = math.inf) -> None:
        self._end = done() + work
        self.deadline = deadline

    @property
    def left(self) -> float:
        return self._end - done()

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def is_spent(self) -> bool:
        return self.left <= 0 or self.seconds <= 0

    def at_most(self, work: float) -> Budget:
        return Budget(min(work, self.left), self.deadline)


class Task(Generic[Result]):
    """Turns with a meter and context variables of their own. Their work also counts for whoever advances them."""

    result: Result  # once it has ended

    def __init__(self, turns: Turns[Result]) -> None:
        self._turns = turns
        self._meter = _Meter()
        self._context = copy_context()
        self._context.run(_METER.set, self._meter)
        self._paused_at = time.monotonic()
        self.has_ended = False

    @property
    def work(self) -> float:
        return self._meter.done

    def advance(self) -> float:
        """Takes one turn, and returns its work."""
        before = self.work
        self.has_ended = True  # also if it raises
        with self._running():
            try:
                self._context.run(next, self._turns)
                self.has_ended = False
            except StopIteration as end:
                self.result = end.value
        spend(self.work - before)
        return self.work - before

    def close(self) -> None:
        self.has_ended = True
        with self._running():
            self._context.run(self._turns.close)

    @contextmanager
    def _running(self) -> Iterator[None]:
        self._meter.paused += time.monotonic() - self._paused_at
        yield
        self._paused_at = time.monotonic()


def finish(turns: Turns[Result]) -> Result:
    """Runs them to their end, with no pause."""
    try:
        while True:
            next(turns)
    except StopIteration as end:
        result: Result = end.value
        return result
    finally:
        turns.close()
