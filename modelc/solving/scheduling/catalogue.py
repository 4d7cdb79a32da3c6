"""The strategies that come with modelc. `registry.STRATEGIES` has their order."""

from __future__ import annotations

from typing import TYPE_CHECKING

from modelc.ir.capabilities import Capability
from modelc.passes.analysis.convexity import has_terms_of_wide_integers
from modelc.solving.backends.backend import NONLINEAR
from modelc.solving.scheduling.strategy import Approach, Strategy

if TYPE_CHECKING:
    from modelc.solving.state import SolveState

_HERE = "modelc.solving.strategies"
_MOST_PATTERN_COLUMNS = 20_000  # of the model, so that looking for its blocks stays quick
_MOST_BENDERS_COLUMNS = 100_000


def _has_integers(state: SolveState, most_columns: int) -> bool:
    return bool(state.base.integer.any()) and len(state.base.lower) <= most_columns and not state.settings.literal


def is_bisection_asked_for(state: SolveState) -> bool:
    return any(map(state.plan.choice.asks_for, (SYMMETRY_REDUCTION, BISECTION)))


def _may_bisect(state: SolveState) -> bool:
    """Without integers or terms, the one LP is quicker than any search."""
    is_hard = state.base.integer.any() or not state.base.is_linear
    return len(state.model.objective.row) > 0 and bool(is_hard or is_bisection_asked_for(state))


def _suits_a_global_solver(state: SolveState) -> bool:
    """A convex model without integers takes only a few LPs. With integers, one tree beats a series of MILPs."""
    has_wide_integers = has_terms_of_wide_integers(state.base)
    if state.is_exact and not has_wide_integers:
        return False
    if state.can(Capability.TERMS) or state.plan.choice.asks_for(SPATIAL_BRANCHING):
        return True
    is_hard = state.nonconvex.any() or (state.smooth.any() and state.relaxation.matrix.integer.any())
    return state.plan.solver.chooses and bool(is_hard or has_wide_integers) and not state.settings.literal


def _is_left_to_scip(state: SolveState) -> bool:
    is_open = state.plan.solver.chooses and state.solver_name != NONLINEAR and not state.settings.literal
    return is_open and bool(state.smooth.any()) and not state.is_exact


MULTISTART = Strategy(
    "multistart",
    Approach.FINDS_POINTS,
    f"{_HERE}.multistart:start",
    lambda state: state.local.applies,
    head_start=3.0,
)
RESTARTS = Strategy(
    "restarts",
    Approach.FINDS_POINTS,
    f"{_HERE}.multistart:restart",
    lambda state: state.local.applies and bool(state.nonconvex.any()),
)
PATTERN_COUNTS = Strategy(
    "pattern counts",
    Approach.DECOMPOSES,
    f"{_HERE}.pattern_counts:start",
    lambda state: state.base.is_curved and _has_integers(state, _MOST_PATTERN_COLUMNS),
    head_start=6.0,
)
BENDERS = Strategy(
    "benders",
    Approach.DECOMPOSES,
    f"{_HERE}.benders.strategy:start",
    lambda state: state.is_exact and not state.base.is_linear and _has_integers(state, _MOST_BENDERS_COLUMNS),
    head_start=4.0,
)
SYMMETRY_REDUCTION = Strategy(
    "symmetry reduction",
    Approach.BISECTS,
    f"{_HERE}.symmetry_reduction:start",
    lambda state: _may_bisect(state) and state.is_exact and not state.settings.literal,
    head_start=6.0,
)
BISECTION = Strategy("bisection", Approach.BISECTS, f"{_HERE}.bisection:start", _may_bisect, head_start=6.0)
ENUMERATION = Strategy(
    "enumeration",
    Approach.BISECTS,
    f"{_HERE}.enumeration.search:Enumeration",
    lambda state: state.base.is_curved and not state.settings.literal,
    part_of=BISECTION.name,
)
SPATIAL_BRANCHING = Strategy(
    "spatial branching",
    Approach.SOLVES_WHOLE,
    f"{_HERE}.spatial:start",
    _suits_a_global_solver,
    last_resort=_is_left_to_scip,
)
REFINEMENT = Strategy(
    "refinement", Approach.SOLVES_WHOLE, f"{_HERE}.refinement:start", lambda state: not state.is_exact
)
DIRECT = Strategy("direct", Approach.SOLVES_WHOLE, f"{_HERE}.direct:start", lambda state: state.is_exact)
