"""A tabu search over complete assignments. It finds solutions that a depth-first search reaches late.

Each step gives one group the pattern that lowers the weighted violation of the linking rows the most. Where none does,
the rows that are still violated gain weight, which lifts the search out of its local minimum.
"""

from __future__ import annotations

import numpy as np

from modelc.solving.strategies.enumeration.branching import Tree
from modelc.solving.strategies.enumeration.layout import Layout
from modelc.support.arrays import Floats
from modelc.support.tolerances import SAME

# Judgements, not tuned one by one.
_TABU_STEPS = 4  # for which a pattern that was left stays barred, on average
_VIOLATED = 0.1  # what any violation costs, on top of its size
_DECAY = 0.98  # of the rows' extra weight, at each local minimum


class TabuSearch:
    """Carries on from target to target, so each starts next to the last solution."""

    def __init__(self, layout: Layout) -> None:
        groups = len(layout.groups)
        places = np.arange(layout.groups.shape[1]) % layout.width
        # By group, pattern and part.
        self._patterns = ((np.arange(1 << layout.width)[:, None] >> places) % 2 == 1) & layout.blocks[:, None]
        self._current = np.zeros(groups, np.int64)
        self._barred_until = np.zeros((groups, 1 << layout.width), np.int64)
        self._weights: Floats = np.ones(0)
        self._random = np.random.default_rng(0)
        self._steps = 0

    def step(self, tree: Tree) -> Floats | None:
        """The model's columns, once they hold."""
        self._steps += 1
        assignment = self._patterns[np.arange(len(self._current)), self._current]
        activity, broken_parts = tree.neighbours(assignment, self._patterns)
        violated = activity > SAME
        if len(self._weights) != activity.shape[-1]:
            self._weights = np.ones(activity.shape[-1])
        cost = ((activity + _VIOLATED) * violated) @ self._weights + 1e9 * broken_parts
        now = cost[0, self._current[0]]
        each = np.arange(len(cost))
        if now == 0:
            return tree.point_at(assignment)
        cost[(self._barred_until > self._steps) & (cost > 0)] = cost[each, self._current] = np.inf
        # Among equals, switch off what is not needed.
        noise = 1e-3 * (self._patterns.sum(axis=2) + 2 * self._random.random(cost.shape)) * (cost > 0)
        group, pattern = divmod(int(np.argmin(cost + noise)), cost.shape[1])
        if cost[group, pattern] >= now:
            self._weights = 1 + _DECAY * (self._weights - 1) + violated[0, self._current[0]]
        self._barred_until[group, self._current[group]] = self._steps + self._random.integers(1, 2 * _TABU_STEPS)
        self._current[group] = pattern
        return None
