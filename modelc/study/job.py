"""One solve of a study: all that decides its answer, and the answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from modelc.study.code import installed_digest, own_digest
from modelc.study.document import Scalar
from modelc.study.lineage import Alias
from modelc.study.package import Package, digest

OUTCOMES = ("solved", "timed_out", "unproved", "infeasible", "unbounded", "failed")
_ADDED = ("threads", "options", "strategy", "without")  # settings that release 0.1.0 did not have
_KEY_FORMAT = "0.1.0"  # not the version: saved jobs are found by it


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
    strategy: tuple[str, ...] | None = None
    without: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Job:
    package: Package
    defines: Mapping[str, Scalar]
    seed: int | None
    settings: Settings
    plugins: Package
    aliases: tuple[Alias, ...]
    own_code: str = field(default_factory=own_digest)

    @cached_property
    def instance(self) -> str:
        """Equal for jobs that solve the same problem, by whatever means."""
        return digest([self.package.hashes, self.package.data, self.defines, self.seed])

    def _task(self, alias: Alias, solver: str | None) -> str:
        """Equal for jobs that differ only in the code that solves them. It is the whole key in release 0.1.0."""
        hashes = {**alias.hashes, **{name: self.package.hashes[name] for _, name in self.package.data}}
        settings = vars(replace(self.settings, solver=solver, simulated_models=alias.simulated_models))
        settings = {name: value for name, value in settings.items() if value or name not in _ADDED}
        return digest([digest([hashes, self.package.data, self.defines, self.seed]), settings, _KEY_FORMAT])

    @cached_property
    def key(self) -> str:
        bundled = [self.package.hashes, self.settings.simulated_models]
        code = digest([installed_digest(self.settings.solver), self.plugins.hashes, bundled])
        return f"{self._task(self.aliases[0], self.settings.solver)}-{code[:12]}"

    @property
    def tasks(self) -> list[str]:
        """Under which other code may have saved it. In release 0.1.0, naming no solver meant CBC."""
        solvers = dict.fromkeys((self.settings.solver, self.settings.solver or "cbc"))
        return list(dict.fromkeys(self._task(alias, solver) for solver in solvers for alias in self.aliases))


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
