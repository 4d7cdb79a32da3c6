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
from modelc.solving.scheduling.catalogue import BENDERS
from modelc.solving.state import SolveState
from modelc.solving.strategies.benders.layout import Layout, find_layout
from modelc.solving.strategies.benders.search import BendersJob
from modelc.support.work import Turns

_SEARCH = "modelc.solving.strategies.benders.search:run"
_MOST_WORK = 300.0  # then the other searches get their turn, unless it was asked for by name


def start(state: SolveState) -> Turns[None] | None:
    layout = state.shared(_layout)
    return _search(state, layout) if layout else None


def _layout(state: SolveState) -> Layout | None:
    model = state.base
    settings = state.settings
    sided = state.rewrite(
        model, replace(purposes.RELAXATION, maps_back=False).only(Stage.SIDES), replace(settings, outer=True)
    )
    with np.errstate(all="ignore"):
        return find_layout(sided) if sided else None


def _search(state: SolveState, layout: Layout) -> Turns[None]:
    def report(outcome: Outcome) -> None:
        if outcome.values is not None:
            state.offer(layout.point(outcome.values))
        if outcome.bound is not None:
            state.prove(outcome.bound)

    job = BendersJob(
        layout.matrix,
        gap=state.gap / 2,
        work=math.inf if state.plan.choice.asks_for(BENDERS) else _MOST_WORK,
        start=layout.patterns(state.incumbent.point) if state.incumbent else None,
        cutoff=state.score if state.incumbent else None,
        logic=layout.logic,
        blocks=len(layout.columns),
        linked=layout.linked,
        bound=state.bound,
    )
    if state.incumbent is None:
        state.offer_zeros()
    outcome = yield from state.run_as_is("sat", job, report, _SEARCH)
    if outcome.status == "infeasible":
        state.rule_out(-math.inf)
