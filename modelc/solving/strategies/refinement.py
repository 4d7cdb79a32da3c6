"""refinement: solves ever finer approximations until the gap closes.

The outer approximation gives the bound. Its solutions, repaired, and those of the inner one give the incumbent.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.gap import relative_gap
from modelc.solving.state import SolveState
from modelc.solving.strategies.leaks import branch_on_leaks, leaks
from modelc.solving.strategies.relaxation import narrowed, optimize
from modelc.solving.strategies.strategy import Strategy
from modelc.support.tolerances import EXACT_GAP, LEAST_EPS

# Judgements, not tuned.
_CAREFUL_EPS = 1e-4  # a finer approximation needs the solver's tight tolerances
_FIRST_SHARE = 0.6  # of the time left, for the outer problem while there is no incumbent
_EPS_FACTORS = (1 / 16, 1 / 2)  # the least and the most of eps that the next round keeps


class _Progress:
    def __init__(self, state: SolveState) -> None:
        self.eps = state.settings.eps / 2  # of the next round


class Refinement(Strategy):
    name = "refinement"

    def applies(self, state: SolveState) -> bool:
        return not state.is_exact

    def run(self, state: SolveState) -> None:
        progress = state.shared(_Progress)
        while not state.finished:
            floor, eps = state.floor, progress.eps
            with state.steps.step(f"eps {eps:.2g}"):
                outcome = _round(state, replace(state.settings, eps=eps))
            if outcome.status == "optimal" or (outcome.unconfirmed and state.floor > floor):
                # Around a score of 0 no eps closes a relative gap, so the costly rounds are not tried.
                if eps <= (_CAREFUL_EPS if state.score == 0 else LEAST_EPS):
                    return
                reached = relative_gap(state.score, state.bound) if state.incumbent and state.bound < math.inf else 1.0
                gap = min(state.gap, EXACT_GAP) if state.finished else state.gap  # a later run asks for the exact one
                progress.eps = max(eps * float(np.clip(gap / max(reached, gap) / 2, *_EPS_FACTORS)), LEAST_EPS)
            elif outcome.status == "infeasible" or state.left == math.inf or outcome.unconfirmed:
                return  # nothing is left, or the solver gave up and would again


def _round(state: SolveState, settings: Settings) -> Outcome:
    """Returns the outer problem's outcome. Asking for no less than the incumbent narrows its ranges."""
    floor, passes = state.floor, pipeline.chosen(state.model, settings, pipeline.SOLVE)
    if not (outer := narrowed(state, passes, replace(settings, outer=True))):
        return Outcome("infeasible")
    seconds = max(state.left * (1.0 if state.incumbent else _FIRST_SHARE), 1.0)
    outcome = optimize(state, outer, seconds, floor, careful=settings.eps < _CAREFUL_EPS)
    if outcome.status == "infeasible":
        return outcome
    state.polish()
    if not state.finished and (inner := state.lower(state.model, passes, settings)):
        state.find(inner, Job(inner.matrix, max(state.left / 2, 1.0), proves="nothing"))
        state.polish()
    is_futile = state.score == 0 and settings.eps < state.settings.eps / 2  # it did not prove the 0 in the first round
    if not (state.finished or is_futile) and outcome.status == "optimal" and leaks(outer.matrix, outcome.values).any():
        branch_on_leaks(state, outer, floor, to_the_end=False)
    return outcome
