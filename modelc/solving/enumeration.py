"""Decides a probe by branching on its binaries, with the true functions and no LP.

Once a target has capped every continuous variable to one value, only binaries are left. The LP relaxation of a ratio
says next to nothing about them (at x = 1/2 every big-M row is slack), while intervals prune well: an interferer that
is on can only lower a rate. The search is depth first, a batch of nodes at a time.

The order of the groups changes the tree's size by orders of magnitude. So half of the work goes into sampled dives,
each of which builds an order greedily and estimates its tree, and the search restarts when a much better one is found.
Only work is counted, never time, so the same probe always gives the same answer.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from modelc.solving.branching import Nodes, Tree
from modelc.solving.job import Outcome

_BATCH = 128
_SAMPLE = 6
_HEAD_START = 2500  # work that the search gets before any dive
_MUCH_BETTER = 0.5


class Enumeration:
    """Keeps its order from probe to probe."""

    def __init__(self) -> None:
        self._order: list[int] = []
        self._random = np.random.default_rng(0)
        self._starts = itertools.count()
        # Freeing one large block makes glibc keep freed memory, which nearly halves the cost of small temporaries.
        np.empty(30 << 20, np.uint8)

    def run(self, tree: Tree, goes_on: Callable[[], bool]) -> Outcome:
        """The values, if any, are those of all the model's columns."""
        depth = len(tree.root.low)
        order = self._order = [group for group in self._order if group < depth]
        stack, planning, estimate = [(tree.root, 0)], 0, None
        while stack and goes_on():
            if tree.work > _HEAD_START + 2 * planning:
                before = tree.work
                estimate = estimate or self._dive(tree, list(order), math.inf)
                other = [next(self._starts) % depth]
                if (size := self._dive(tree, other, _MUCH_BETTER * estimate)) < _MUCH_BETTER * estimate:
                    order[:], stack, estimate = other, [(tree.root, 0)], size
                planning += tree.work - before
                continue
            nodes, level = stack.pop()
            if level == depth:
                return Outcome("optimal", tree.point(nodes))
            children = tree.children(nodes, self._group_at(tree, order, level, nodes))
            for first in reversed(range(0, children.size, _BATCH)):
                stack.append((children.take(np.arange(first, min(first + _BATCH, children.size))), level + 1))
        return Outcome("stopped" if stack else "infeasible")

    def _sample(self, nodes: Nodes) -> Nodes:
        if nodes.size <= _SAMPLE:
            return nodes
        return nodes.take(((np.arange(_SAMPLE) + self._random.random()) * nodes.size / _SAMPLE).astype(np.int64))

    def _group_at(self, tree: Tree, order: list[int], level: int, nodes: Nodes) -> int:
        if level == len(order):
            order.append(tree.narrowest(self._sample(nodes), [k for k in range(len(tree.root.low)) if k not in order]))
        return order[level]

    def _dive(self, tree: Tree, order: list[int], give_up_at: float) -> float:
        """Extends the order, and estimates the number of nodes in its tree."""
        nodes, width, total = tree.root, 1.0, 1.0
        for level in range(len(tree.root.low)):
            children = tree.children(nodes, self._group_at(tree, order, level, nodes))
            # A sample may die out by chance, so a little of it is taken to survive.
            width *= max(children.size, 0.5) / nodes.size
            total += width
            if not children.size or total >= give_up_at:
                break
            nodes = self._sample(children)
        return total
