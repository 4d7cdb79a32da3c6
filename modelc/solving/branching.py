"""The children of partial assignments that may still lead to a solution.

The parts are independent, so two evaluations of a node, with a group all off and all on, give all its 2^parts children.
Interchangeable parts are kept in lexicographic order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from modelc.arrays import Array, Bools, Floats, Ints, group_sum
from modelc.ir.model import Model
from modelc.solving.intervals import TOLERANCE, IntervalModel
from modelc.solving.layout import Layout


_OVERHEAD = 16  # the fixed cost of a call, in nodes


class Nodes(NamedTuple):
    """The last axis runs over the nodes; `low` and `high` are by group and part."""

    low: Bools
    high: Bools
    tied: Bools  # whether each part still looks the same as the next

    @property
    def size(self) -> int:
        return int(self.tied.shape[-1])

    def take(self, which: Array) -> Nodes:
        return Nodes(*(array.take(which, axis=-1) for array in self))


class _Branching(NamedTuple):
    """`both` has each parent with its group off, then each with it on; a child picks from them part by part."""

    both: Nodes
    parent: Ints
    bits: Bools
    room: Floats


class Tree:
    def __init__(self, model: Model, layout: Layout) -> None:
        self.work = 0  # nodes branched on so far
        self._layout = layout
        exists = layout.groups[..., None] >= 0
        self.root = Nodes(np.zeros_like(exists), exists, np.ones((exists.shape[1] - 1, 1), bool))
        self._intervals = IntervalModel(model, layout.part, layout.groups.shape[1])
        # The spare last entry takes what is written to the gaps of a group.
        self._ends = [np.append(np.where(np.isfinite(end), end, 0.0), 0.0) for end in (model.lower, model.upper)]

    def _bounds(self, nodes: Nodes) -> tuple[Floats, Floats]:
        low, high = (np.repeat(end[:, None], nodes.size, axis=1) for end in self._ends)
        low[self._layout.groups], high[self._layout.groups] = nodes.low, nodes.high
        return low, high

    def _branch(self, nodes: Nodes, group: Ints) -> _Branching:
        """Node k branches on `group[k]`."""
        count, groups = nodes.size, self._layout.groups
        each = np.arange(2 * count)
        self.work += count + _OVERHEAD
        both, group_of_each, is_on = nodes.take(each % count), group[each % count], (each >= count)[:, None]
        allowed = np.where(is_on, both.high[group_of_each, :, each], ~both.low[group_of_each, :, each]).T
        both.low[group_of_each, :, each] = both.high[group_of_each, :, each] = is_on
        low, high = self._bounds(both)
        holds, shares = self._intervals.test(low, high)
        both, holds = Nodes(low[groups] > 0, high[groups] > 0, both.tied), holds & allowed

        shares = np.where(holds[:, None], shares, 1e100)
        cheapest = np.minimum(shares[..., :count], shares[..., count:])
        extra = np.ascontiguousarray((shares - np.tile(cheapest, 2)).transpose(0, 2, 1))
        room = -(self._intervals.constant + cheapest.sum(axis=0)).T
        parent, bits, is_orbit = np.arange(count), np.zeros(count, np.int64), self._layout.is_orbit[group]
        for part in range(groups.shape[1]):
            may_be_on = holds[part, count + parent]
            if part:
                may_be_on &= ~(is_orbit & nodes.tied[part - 1])[parent] | (bits >> (part - 1) == 1)
            off, on = np.flatnonzero(holds[part, parent]), np.flatnonzero(may_be_on)
            source, value = np.concatenate([off, on]), np.arange(len(off) + len(on)) >= len(off)
            room = room[source] - extra[part, parent[source] + count * value]
            alive = np.flatnonzero(room.min(axis=1, initial=0.0) >= -TOLERANCE)
            parent, bits, room = parent[source[alive]], bits[source[alive]] + (value[alive] << part), room[alive]
        pattern = (bits >> np.arange(groups.shape[1])[:, None]) % 2 == 1
        return _Branching(both, parent, pattern, np.log(room + 1e-2).sum(axis=1))

    def children(self, nodes: Nodes, group: int) -> Nodes:
        """The roomiest first."""
        branching = self._branch(nodes, np.full(nodes.size, group))
        order = np.argsort(-branching.room, kind="stable")
        parent, bits = branching.parent[order], branching.bits[:, order]
        off, on = branching.both.take(parent), branching.both.take(parent + nodes.size)
        tied = off.tied & (bits[1:] == bits[:-1]) if self._layout.is_orbit[group] else off.tied
        return Nodes(np.where(bits, on.low, off.low), np.where(bits, on.high, off.high), tied)

    def narrowest(self, sample: Nodes, groups: list[int]) -> int:
        """The group that leaves the fewest children, and then the least room."""
        branching = self._branch(sample.take(np.tile(np.arange(sample.size), len(groups))), np.repeat(groups, sample.size))
        tried = branching.parent // sample.size
        merits = group_sum(tried, branching.room, len(groups)), np.bincount(tried, minlength=len(groups))
        return groups[np.lexsort(merits)[0]]

    def point(self, nodes: Nodes) -> Floats:
        """The model's columns at the first node."""
        return self._bounds(nodes)[0][:-1, 0]
