"""What a solver is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from modelc.ir.matrix import Matrix, leak_ratio
from modelc.ir.units import View
from modelc.support.arrays import Floats
from modelc.support.errors import SolverError
from modelc.support.tolerances import SOLVER_CAREFUL, SOLVER_INTEGER, SOLVER_LEAK, SOLVER_TIGHTEST

Status = Literal["running", "optimal", "stopped", "infeasible", "unbounded"]

REPORT_INTERVAL = 0.25  # seconds between a running solver's bounds


class Refusal(SolverError):
    """The solver will not run, as for want of a licence. Other units would not help."""


class BadOption(Refusal):
    pass


class Crash(SolverError):
    """A solver's process has died. Another strategy or back end may get through."""

    def __init__(self, solver: str, cause: str) -> None:
        super().__init__(solver, cause)
        self.solver = solver
        self.cause = cause

    def __str__(self) -> str:
        return f"the solver {self.solver} crashed ({self.cause})"


@dataclass(frozen=True, eq=False)
class Controls:
    """What the user says about how the solver runs. `options` go by the solver's own names, and are set last."""

    threads: int = 1
    log: bool = False  # to stdout or stderr
    options: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Job:
    """Back ends get a normalized minimization."""

    matrix: Matrix
    seconds: float
    gap: float = 0.0
    start: Floats | None = None
    careful: bool = False  # tight tolerances, against big-M leakage
    presolve: bool = True
    # What the caller will believe besides a point that it checks: nothing, `infeasible`, or that and the bound.
    proves: Literal["nothing", "infeasibility", "bound"] = "bound"
    view: View = "typical"
    confirms: bool = False  # a second opinion, which HiGHS gives; of an LP, only with a certificate
    needs_bound: bool = True  # otherwise a doubtful bound beside a solution is dropped, which saves a second solve
    is_thin: bool = False  # a cutoff leaves few solutions or none, so heuristics are wasted on it
    may_be_unbounded: bool = False  # the search for a ray was not finished
    # With nonlinear terms: the columns' units, in which the back end states the matrix, and a value to beat.
    unit: Floats | None = None
    cutoff: float | None = None
    controls: Controls = field(default_factory=Controls)

    @property
    def integer_tolerance(self) -> float:
        """So small that no big-M turns it into much."""
        usual = SOLVER_CAREFUL if self.careful else SOLVER_INTEGER
        return min(max(SOLVER_LEAK / leak_ratio(self.matrix), SOLVER_TIGHTEST), usual)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`unbounded` may also mean infeasible: solvers often cannot tell."""

    status: Status
    values: Floats | None = None
    bound: float | None = None
    unconfirmed: bool = False  # a proof on badly conditioned numbers was set aside
    limit: str = ""  # the solver's own that stopped it, other than time: such as "node limit"


Report = Callable[[Outcome], None]
Run = Callable[[Job, Report], Outcome]
