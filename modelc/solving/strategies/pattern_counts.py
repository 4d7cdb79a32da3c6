"""pattern counts: gives the solver the exact pattern form of a model with many interchangeable blocks.

More blocks make enumeration far slower, and add nothing to the pattern form.
"""

from __future__ import annotations

from dataclasses import replace

from modelc.ir.matrix import Lowered, lower
from modelc.passes import pipeline
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.solving.state import SolveState
from modelc.solving.strategies.objective_search import LONG, ObjectiveSearch
from modelc.solving.strategies.relaxation import optimize
from modelc.solving.strategies.strategy import Strategy

# On opt_fd with 30 to 500 patterns, enumeration was mostly the faster with 6 slots, and never with 8 or 16.
_LEAST_BLOCKS = 8
_MOST_PATTERNS = 600
_MAX_COLUMNS = 20_000  # of the model, so that looking for its blocks stays quick


class PatternCounts(Strategy):
    name = "pattern counts"

    def applies(self, state: SolveState) -> bool:
        return state.shared(_counted) is not None

    def run(self, state: SolveState) -> None:
        counted = state.shared(_counted)
        assert counted
        optimize(state, counted, min(LONG * state.shared(ObjectiveSearch).time_slice, state.left / 2))


def _counted(state: SolveState) -> Lowered | None:
    model = state.base
    is_sized = model.integer.sum() >= 2 * _LEAST_BLOCKS and len(model.lower) <= _MAX_COLUMNS
    if not model.is_curved or not is_sized or state.settings.literal or state.plan.search is not None:
        return None
    listed = pipeline.as_patterns(model, replace(state.settings, max_patterns=_MOST_PATTERNS))
    if (
        listed is None
        or min((len(patterns.blocks) for patterns in listed.notes[PatternLists].kinds), default=0) < _LEAST_BLOCKS
    ):
        return None
    return lower(listed)
