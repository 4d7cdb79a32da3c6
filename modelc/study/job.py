"""One solve of a study: all that decides its answer, and the answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from modelc.study.code import installed_digest, own_digest
from modelc.study.document import Scalar
from modelc.study.package import Package, digest

OUTCOMES = ("solved", "timed_out", "unproved", "infeasible", "unbounded", "failed")
_ADDED = ("threads", "options")  # settings that release 0.1.0 did not have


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
    threads: int | None = None
    options: Mapping[str, Scalar] | None = None


@dataclass(frozen=True, eq=False)
class Job:
    package: Package
    defines: Mapping[str, Scalar]
    seed: int | None
    settings: Settings
    plugins: Package
    own_code: str = field(default_factory=own_digest)

    @cached_property
    def instance(self) -> str:
        """Equal for jobs that solve the same problem, by whatever means."""
        return digest([self.package.hashes, self.package.data, self.defines, self.seed])

    @cached_property
    def task(self) -> str:
        """Equal for jobs that differ only in the code that solves them. It is the whole key in release 0.1.0."""
        settings = {name: value for name, value in vars(self.settings).items() if value or name not in _ADDED}
        return digest([self.instance, settings, "0.1.0"])

    @cached_property
    def key(self) -> str:
        return f"{self.task}-{digest([installed_digest(self.settings.solver), self.plugins.hashes])[:12]}"

    @property
    def tasks(self) -> tuple[str, str]:
        """In release 0.1.0, naming no solver meant CBC, and its jobs are stored so."""
        return self.task, replace(self, settings=replace(self.settings, solver=self.settings.solver or "cbc")).task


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
