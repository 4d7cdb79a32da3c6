"""A job that is many solves with measures of its own, rather than one solve with an objective."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from modelc.api.loading import Request, ignore, read_program
from modelc.solving.backends.process import Solver
from modelc.study.package import digest, pack


@dataclass(frozen=True)
class Simulation:
    models: tuple[str, ...]  # the bundled models that it solves; it takes the params and data of the first
    params: tuple[str, ...]  # its own
    measures: tuple[str, ...]
    solver: str
    # (data, defines, seed, solver, time limit, gap) -> whether every solve was proved, and the measures
    run: Callable[
        [Sequence[str], Mapping[str, object], int | None, Solver, float | None, float | None],
        tuple[bool, dict[str, float | None]],
    ]

    def models_digest(self) -> str:
        return digest([pack(read_program(Request(model, notify=ignore))[1]).hashes for model in self.models])
