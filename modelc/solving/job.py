"""What a solver is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from modelc.arrays import Floats
from modelc.ir.matrix import Matrix

# A back end is a module of this package with a function `run(job, report) -> Outcome`.
SOLVERS = ("cbc", "highs")
Status = Literal["running", "optimal", "stopped", "infeasible", "unbounded"]


@dataclass(frozen=True, eq=False)
class Job:
    """Back ends get a minimization."""

    matrix: Matrix
    seconds: float
    gap: float = 0.0
    start: Floats | None = None
    careful: bool = False  # tight tolerances, against big-M leakage
    presolve: bool = True


@dataclass(frozen=True, eq=False)
class Outcome:
    """`unbounded` may also mean infeasible: solvers often cannot tell."""

    status: Status
    values: Floats | None = None
    bound: float | None = None


Report = Callable[[Outcome], None]
