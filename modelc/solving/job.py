"""What a solver is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from modelc.arrays import Floats
from modelc.ir.matrix import Matrix, leak_ratio

# A back end is a module of this package with a function `run(job, report) -> Outcome`.
SOLVERS = ("cbc", "highs")
LEAKY = 1e7  # a big-M beyond which no tolerance of CBC's is safe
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

    @property
    def integer_tolerance(self) -> float:
        """So small that no big-M turns it into much."""
        return min(max(1e-3 / leak_ratio(self.matrix), 1e-10), 1e-9 if self.careful else 1e-6)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`unbounded` may also mean infeasible: solvers often cannot tell."""

    status: Status
    values: Floats | None = None
    bound: float | None = None


Report = Callable[[Outcome], None]
