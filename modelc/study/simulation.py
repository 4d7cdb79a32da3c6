"""A job that is many solves with measures of its own, rather than one solve with an objective."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from modelc import registry
from modelc.api import functions
from modelc.api.compiled import CompiledModel
from modelc.api.loading import Request, ignore, read_program
from modelc.api.plugins import require_name
from modelc.data.load import as_sources
from modelc.solving.backends.process import Solver
from modelc.solving.result import Result
from modelc.study.document import Scalar
from modelc.study.package import digest, pack
from modelc.support.errors import ModelError
from modelc.support.plugin_files import blaming, file_of

Measures = Mapping[str, float | None]
_COLUMNS = "case seed run model status outcome objective bound gap time message job best time_spent"


@dataclass
class Trial:
    """One job of a simulation: the study's model, data and settings at one point and seed."""

    params: Mapping[str, Scalar]  # the simulation's own
    seed: int
    model: Path
    data: Sequence[str]
    defines: Mapping[str, Scalar]  # the model's params
    solver: Solver
    time_limit: float | None  # for each solve
    gap: float | None
    eps: float | None
    proved: bool = True  # whether every solve so far was
    strategy: Sequence[str] | None = None
    without: Sequence[str] | None = None

    def _options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        data = [*self.data, *as_sources(options.get("data"))]
        own = {"data": data, "defines": {**self.defines, **options.get("defines", {})}}
        return {"seed": self.seed, "eps": self.eps, "notify": ignore, **options, **own}

    def compile(self, **options: Any) -> CompiledModel:
        """As `modelc.compile`. `data` and `defines` are added to the study's."""
        return functions.compile(self.model, **self._options(options))

    def solve(self, model: CompiledModel | None = None, **options: Any) -> Result:
        """As `modelc.solve`, with the study's solver and limits."""
        settings: dict[str, Any] = {
            "solver": self.solver,
            "time_limit": self.time_limit,
            "gap": self.gap,
            "diagnose": False,
        }
        if "method" not in options:
            settings |= {"strategy": self.strategy, "without": self.without}
        result = functions.solve(model or self.model, **settings | (options if model else self._options(options)))
        self.proved &= result.status in ("optimal", "infeasible", "unbounded") or "method" in options
        return result


Run = TypeVar("Run", bound=Callable[[Trial], Measures])


@dataclass(frozen=True)
class Simulation:
    run: Callable[[Trial], Measures]
    measures: tuple[str, ...]
    params: Mapping[str, Scalar]  # its own, with their defaults
    models: tuple[str, ...] = ()  # bundled ones that it solves in place of the study's; it takes the data of the first
    solver: str | None = None

    def models_digest(self) -> str:
        return digest([pack(read_program(Request(model, notify=ignore))[1]).hashes for model in self.models])


def simulation(name: str, /, measures: Sequence[str], **params: Scalar) -> Callable[[Run], Run]:
    """For `simulation = "NAME"` in a study. The function gets a trial, and returns a number for each measure.

    `params` are its own, with their defaults. A study can sweep them.
    """
    require_name(name, "simulation")
    names = (measures,) if isinstance(measures, str) else tuple(measures)
    if taken := [measure for measure in names if measure in _COLUMNS.split() or not measure.isidentifier()]:
        raise ModelError(f"a measure cannot be named '{taken[0]}'", hint=f"use a plain word other than {_COLUMNS}")

    def register(function: Run) -> Run:
        def run(trial: Trial) -> Measures:
            with blaming(f"the simulation '{name}'", file_of(function)):
                given = function(trial)
                if not isinstance(given, Mapping) or given.keys() != set(names):
                    raise ModelError(f"the simulation '{name}' must return a dict of {', '.join(names)}")
                numbers = {key: math.nan if value is None else float(value) for key, value in given.items()}
            return {key: value if math.isfinite(value) else None for key, value in numbers.items()}

        registry.SIMULATIONS.add(name, Simulation(run, names, params))
        return function

    return register
