"""What a solver is asked, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from modelc.ir.capabilities import Capability
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix, leak_ratio
from modelc.ir.units import View
from modelc.support.arrays import Bools, Floats, Ints
from modelc.support.errors import SolverError
from modelc.support.tolerances import SOLVER_CAREFUL, SOLVER_INTEGER, SOLVER_LEAK, SOLVER_TIGHTEST

Status = Literal["running", "optimal", "stopped", "infeasible", "unbounded"]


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
class Indicators:
    """Row k is at most `upper[k]` while the binary `column[k]` has `value[k]`."""

    column: Ints
    value: Bools
    rows: Forms
    upper: Floats

    def __iter__(self) -> Iterator[tuple[int, bool, list[int], list[float], float]]:
        """For each: the binary and its value, the row's columns and coefficients, and its limit."""
        starts = self.rows.starts.tolist()
        for k, terms in enumerate(map(slice, starts, starts[1:])):
            row = self.rows.column[terms].tolist(), self.rows.coefficient[terms].tolist(), float(self.upper[k])
            yield int(self.column[k]), bool(self.value[k]), *row


@dataclass(frozen=True, eq=False)
class Job:
    """Back ends get a normalized minimization."""

    matrix: Matrix
    seconds: float = math.inf  # until the time limit of the whole solve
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
    work: float = math.inf  # after this much the solver is to stop; see `support/work.py`
    indicators: Indicators | None = None  # rows besides those of the matrix, for a back end that takes them

    @property
    def needs(self) -> Capability:
        """What a back end must be able to do for it."""
        needs = {
            Capability.INTEGERS: self.matrix.integer.any(),
            Capability.TERMS: self.matrix.terms,
            Capability.CERTIFICATES: self.confirms,
            Capability.RAYS: self.may_be_unbounded,
        }
        return Capability(sum(capability.value for capability, is_needed in needs.items() if is_needed))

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
    work: float = 0.0  # that the job has taken so far


Report = Callable[[Outcome], None]
