"""benders: a SAT solver fills the interchangeable blocks, such as slots, and an LP's cuts say what they must add up to.

Implications and products of small integers leave an LP relaxation next to nothing, while clauses keep all of them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.passes import purposes
from modelc.passes.contract import Stage
from modelc.solving.backends.job import Outcome
from modelc.solving.state import SolveState
from modelc.solving.strategies.benders.layout import Layout, find_layout
from modelc.solving.strategies.benders.search import BendersJob, Unsuited
from modelc.solving.strategies.relaxation import optimize
from modelc.solving.strategies.strategy import Strategy

_SEARCH = "modelc.solving.strategies.benders.search:run"
_MAX_COLUMNS = 100_000
# Seconds. A model that is hard for clauses may be easy as a MILP, so the solver has a short turn between two searches.
_FIRST_SEARCH = 3.0
_SOLVER_TURN = 3.0
_LONG_SEARCH = 300.0
_SHARE = 0.9  # of the time that is left, at most


class Benders(Strategy):
    name = "benders"

    def applies(self, state: SolveState) -> bool:
        return state.shared(_layout) is not None

    def run(self, state: SolveState) -> None:
        layout = state.shared(_layout)
        assert layout
        if not _search(state, layout, min(_FIRST_SEARCH, state.left / 2)):
            return
        if state.incumbent is None:
            state.offer_zeros()
        optimize(state, state.relaxation, min(_SOLVER_TURN, state.left / 4))
        if not state.finished:
            longest = max(_LONG_SEARCH, state.left / 2) if state.left < math.inf else _LONG_SEARCH
            _search(state, layout, min(longest, _SHARE * state.left))


def _layout(state: SolveState) -> Layout | None:
    model = state.base
    settings = state.settings
    is_suited = state.is_exact and not model.is_linear and model.integer.any() and len(model.lower) <= _MAX_COLUMNS
    if not is_suited or settings.literal or state.plan.search is not None:
        return None
    sided = state.rewrite(
        model, replace(purposes.RELAXATION, maps_back=False).only(Stage.SIDES), replace(settings, outer=True)
    )
    with np.errstate(all="ignore"):
        return find_layout(sided) if sided else None


def _search(state: SolveState, layout: Layout, seconds: float) -> bool:
    """Whether more time could help."""

    def report(outcome: Outcome) -> None:
        if outcome.values is not None:
            state.offer(layout.point(outcome.values))
        if outcome.bound is not None:
            state.prove(outcome.bound)

    job = BendersJob(
        layout.matrix,
        seconds,
        state.gap / 2,
        layout.patterns(state.incumbent.point) if state.incumbent else None,
        cutoff=state.score if state.incumbent else None,
        logic=layout.logic,
        blocks=len(layout.columns),
        linked=layout.linked,
        bound=state.bound,
    )
    outcome = state.run_as_is("sat", job, report, _SEARCH)
    if outcome.status == "infeasible":
        state.rule_out(-math.inf)
    return outcome.status == "stopped" and not isinstance(outcome, Unsuited) and not state.finished
