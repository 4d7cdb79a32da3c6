"""pattern counts: gives the solver the exact pattern form of a model with many interchangeable blocks.

More blocks make enumeration far slower, and add nothing to the pattern form.
"""

from __future__ import annotations

from dataclasses import replace

from modelc.ir.matrix import Lowered, lower
from modelc.passes import pipeline
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.solving.scheduling.catalogue import PATTERN_COUNTS
from modelc.solving.state import SolveState
from modelc.solving.strategies.objective_search import LONG, STEP
from modelc.solving.strategies.relaxation import optimize
from modelc.support.work import Turns

# On opt_fd with 30 to 500 patterns, enumeration was mostly the faster with 6 slots, and never with 8 or 16.
_LEAST_BLOCKS = 8
_MOST_PATTERNS = 600


def start(state: SolveState) -> Turns[object] | None:
    """Asked for by name, it takes any pattern form, and goes on to the end."""
    if state.plan.choice.asks_for(PATTERN_COUNTS):
        listed = pipeline.as_patterns(state.base, state.settings)
        return optimize(state, lower(listed)) if listed else None
    counted = state.shared(_counted)
    return optimize(state, counted, LONG * STEP) if counted else None


def _counted(state: SolveState) -> Lowered | None:
    if state.base.integer.sum() < 2 * _LEAST_BLOCKS:
        return None
    listed = pipeline.as_patterns(state.base, replace(state.settings, max_patterns=_MOST_PATTERNS))
    twins = [len(patterns.blocks) for patterns in listed.notes[PatternLists].kinds] if listed else []
    return lower(listed) if listed and min(twins, default=0) >= _LEAST_BLOCKS else None
