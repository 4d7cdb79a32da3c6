"""The steps of one solve: which are under way, who did the last piece of work, and how long each took."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

OnStep = Callable[[str], None]


@dataclass
class Step:
    name: str
    outcome: str = ""


class Steps:
    def __init__(self, on_step: OnStep | None) -> None:
        self.worker = "presolve"  # a back end, enumeration, the local search, or the passes
        self._on_step = on_step
        self._open = list[Step]()

    @property
    def source(self) -> str:
        """What a solution or a proof is credited to: the strategy, with its worker in brackets."""
        strategy = self._open[0].name if self._open else self.worker
        return strategy if strategy == self.worker else f"{strategy} ({self.worker})"

    @contextmanager
    def keeping_the_worker(self) -> Iterator[None]:
        """For work that is done while a back end runs, whose bound is still to come."""
        worker = self.worker
        try:
            yield
        finally:
            self.worker = worker

    @contextmanager
    def step(self, name: str, is_worker: bool = False) -> Iterator[Step]:
        step = Step(name)
        started = time.monotonic()
        if is_worker or not self._open:
            self.worker = name
        self._open.append(step)
        try:
            yield step
        finally:
            path = " > ".join(item.name for item in self._open)
            self._open.pop()
            if self._on_step:
                self._on_step(f"{time.monotonic() - started:7.2f} s  {path}{': ' * bool(step.outcome)}{step.outcome}")
