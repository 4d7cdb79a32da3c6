"""One solve of a study: all that decides its answer, and the answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from modelc.study.document import Scalar
from modelc.study.package import Package, digest
from modelc.version import __version__

OUTCOMES = ("solved", "timed_out", "unproved", "infeasible", "unbounded", "failed")


@dataclass(frozen=True)
class Settings:
    solver: str | None  # None leaves the choice to the solve
    time_limit: float | None = None
    gap: float | None = None
    eps: float | None = None
    method: str | None = None
    start: str | None = None
    simulation: str | None = None
    simulated_models: str | None = None  # a digest: the worker uses its own bundled models, which must be the same


@dataclass(frozen=True, eq=False)
class Job:
    package: Package
    defines: Mapping[str, Scalar]
    seed: int | None
    settings: Settings
    version: str = __version__

    @cached_property
    def instance(self) -> str:
        """Equal for jobs that solve the same problem, by whatever means."""
        return digest([self.package.hashes, self.package.data, self.defines, self.seed])

    @cached_property
    def key(self) -> str:
        return digest([self.instance, vars(self.settings), self.version])

    @property
    def as_released(self) -> Job:
        """In release 0.1.0, naming no solver meant CBC, and its jobs are stored so."""
        return replace(self, settings=replace(self.settings, solver=self.settings.solver or "cbc"))


@dataclass(frozen=True)
class Answer:
    status: str  # that of `modelc solve`, or failed
    outcome: str  # one of OUTCOMES
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    time: float | None = None
    message: str = ""
    measures: dict[str, float | None] = field(default_factory=dict)  # of a simulation


def failure(message: str) -> Answer:
    return Answer("failed", "failed", message=message)
