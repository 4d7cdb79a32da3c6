"""The steps of one solve: which are under way, who did the last piece of work, and how long each took."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from modelc.support.work import own_seconds

OnStep = Callable[[str], None]


class ProofKind(Enum):
    BY_PASSES = auto()  # it follows from ranges alone
    BY_SEARCH = auto()  # it rests on the tolerances of a solver, which may have stopped short of a far point


class Worker(NamedTuple):
    name: str  # of a back end, the enumeration, the local search, or the passes
    proofs: ProofKind = ProofKind.BY_SEARCH


PRESOLVE = Worker("presolve", ProofKind.BY_PASSES)


class Source(NamedTuple):
    """What a solution or a proof is credited to."""

    strategy: str
    worker: Worker

    def __str__(self) -> str:
        return self.strategy if self.strategy == self.worker.name else f"{self.strategy} ({self.worker.name})"


@dataclass
class Step:
    name: str
    worker: Worker  # only that of the outermost step counts
    outcome: str = ""


class Steps:
    def __init__(self, on_step: OnStep | None) -> None:
        self._on_step = on_step
        self._open: ContextVar[tuple[Step, ...]] = ContextVar("steps", default=())  # each task has its own
        self._outside = Step(PRESOLVE.name, PRESOLVE)

    @property
    def _outermost(self) -> Step:
        return next(iter(self._open.get()), self._outside)

    @property
    def source(self) -> Source:
        return Source(self._outermost.name, self._outermost.worker)

    def credit(self, worker: Worker) -> None:
        """What is found or proved from now on."""
        self._outermost.worker = worker

    @contextmanager
    def keeping_the_worker(self) -> Iterator[None]:
        """For work that is done while a back end runs, whose bound is still to come."""
        worker = self._outermost.worker
        try:
            yield
        finally:
            self.credit(worker)

    @contextmanager
    def step(self, name: str, is_worker: bool = False) -> Iterator[Step]:
        step = Step(name, Worker(name))
        started = own_seconds()
        outer = self._open.get()
        self._open.set((*outer, step))
        if is_worker:
            self.credit(step.worker)
        try:
            yield step
        finally:
            self._open.set(outer)
            if self._on_step:
                path = " > ".join(item.name for item in (*outer, step))
                self._on_step(f"{own_seconds() - started:7.2f} s  {path}{': ' * bool(step.outcome)}{step.outcome}")
