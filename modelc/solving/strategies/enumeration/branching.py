"""The children of partial assignments that may still lead to a solution.

The parts are independent, so two evaluations of a node, with a group all off and all on, give all its 2^parts children.
Interchangeable parts are kept in lexicographic order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from modelc.ir.model import Model
from modelc.solving.strategies.enumeration.intervals import IntervalModel
from modelc.solving.strategies.enumeration.layout import Layout
from modelc.support.arrays import Array, Bools, Floats, Ints, group_sum
from modelc.support.tolerances import SAME
from modelc.support.work import spend

_ROOM_WEIGHT = 0.15  # a child with more room has a larger subtree; measured on 5 to 8 sessions of opt_fd
_PER_EVALUATION = 4e-4  # of work, for a batch of nodes
_PER_COLUMN = 3e-8  # of each node


class Nodes(NamedTuple):
    """The last axis runs over the nodes; `low` and `high` are by group and part."""

    low: Bools
    high: Bools
    tied: Bools  # whether each part still looks the same as the next
    undecided: Bools  # by group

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
        self.layout = layout
        self.groups = layout.groups
        exists = layout.groups[..., None] >= 0
        tied = np.arange(1, exists.shape[1])[:, None] % layout.width != 0
        self.root = Nodes(np.zeros_like(exists), exists, tied, np.ones((len(exists), 1), bool))
        self._intervals = IntervalModel(model, layout.part, layout.groups.shape[1])
        # The spare last entry takes what is written to the gaps of a group.
        self._ends = [np.append(np.where(np.isfinite(end), end, 0.0), 0.0) for end in (model.lower, model.upper)]

    def _bounds(self, nodes: Nodes) -> tuple[Floats, Floats]:
        low, high = (np.repeat(end[:, None], nodes.size, axis=1) for end in self._ends)
        spend(_PER_EVALUATION + _PER_COLUMN * low.size)
        low[self.layout.groups] = nodes.low
        high[self.layout.groups] = nodes.high
        return low, high

    def _branch(self, nodes: Nodes, group: Ints) -> _Branching:
        """Node k branches on `group[k]`."""
        count = nodes.size
        groups = self.layout.groups
        each = np.arange(2 * count)
        both = nodes.take(each % count)
        group_of_each = group[each % count]
        is_on = (each >= count)[:, None]
        allowed = np.where(is_on, both.high[group_of_each, :, each], ~both.low[group_of_each, :, each]).T
        both.low[group_of_each, :, each] = both.high[group_of_each, :, each] = is_on
        low, high = self._bounds(both)
        holds, shares = self._intervals.test(low, high)
        both = Nodes(low[groups] > 0, high[groups] > 0, both.tied, both.undecided)
        holds = holds & allowed

        shares = np.where(holds[:, None], shares, 1e100)
        cheapest = np.minimum(shares[..., :count], shares[..., count:])
        extra = np.ascontiguousarray((shares - np.tile(cheapest, 2)).transpose(0, 2, 1))
        room = -(self._intervals.constant + cheapest.sum(axis=0)).T
        parent = np.arange(count)
        bits = np.zeros(count, np.int64)
        is_orbit = self.layout.is_orbit[group]
        places = np.arange(groups.shape[1]) % self.layout.width  # of each part's bit
        for part, place in enumerate(places.tolist()):
            may_be_on = holds[part, count + parent]
            if place:
                may_be_on &= ~(is_orbit & nodes.tied[part - 1])[parent] | (bits >> (place - 1) == 1)
            off = np.flatnonzero(holds[part, parent])
            on = np.flatnonzero(may_be_on)
            source = np.concatenate([off, on])
            value = np.arange(len(off) + len(on)) >= len(off)
            room = room[source] - extra[part, parent[source] + count * value]
            alive = np.flatnonzero(room.min(axis=1, initial=0.0) >= -SAME)
            parent = parent[source[alive]]
            bits = bits[source[alive]] + (value[alive] << place)
            room = room[alive]
        pattern = ((bits >> places[:, None]) % 2 == 1) & (groups[group[parent]] >= 0).T
        return _Branching(both, parent, pattern, np.log(room + 1e-2).sum(axis=1).clip(-1e3, 1e3))

    def children(self, nodes: Nodes, group: Ints) -> tuple[Nodes, Ints, Floats]:
        """Node k branches on `group[k]`. Also each child's parent, and the room that its linking rows have."""
        both, parent, bits, room = self._branch(nodes, group)
        off = both.take(parent)
        on = both.take(parent + nodes.size)
        tied = off.tied & ((bits[1:] == bits[:-1]) | ~self.layout.is_orbit[group[parent]])
        off.undecided[group[parent], np.arange(len(parent))] = False
        return (
            Nodes(np.where(bits, on.low, off.low), np.where(bits, on.high, off.high), tied, off.undecided),
            parent,
            room,
        )

    def look_ahead(self, nodes: Nodes) -> tuple[Floats, Floats]:
        """Tries every undecided group at every node, and fixes the binaries on which all its children agree.

        Returns, by group and node, the number of children and the same weighted by their room; inf if decided.
        """
        group, node = np.nonzero(nodes.undecided)
        _, tried, bits, room = self._branch(nodes.take(node), group)
        count = np.bincount(tried, minlength=len(node))
        ones = np.array([group_sum(tried, part, len(node)) for part in bits]).T
        # Among tied parts, the children are only those in order, and that order is not settled yet.
        untied = ~(nodes.tied[:, node].any(axis=0) & self.layout.is_orbit[group])[:, None]
        nodes.low[group, :, node] |= (ones == count[:, None]) & untied
        nodes.high[group, :, node] &= (ones > 0) | ~untied
        counts, weighted = np.full((2, *nodes.undecided.shape), np.inf)
        counts[group, node] = count
        weighted[group, node] = group_sum(tried, np.exp(_ROOM_WEIGHT * room), len(node))
        return counts, weighted

    def _complete(self, assignment: Bools, copies: int) -> Nodes:
        values = np.repeat(assignment[..., None], copies, axis=-1)
        return Nodes(values, values, np.zeros((0, copies), bool), np.zeros((0, copies), bool))

    def neighbours(self, assignment: Bools, patterns: Bools) -> tuple[Floats, Floats]:
        """For each group of a complete assignment set to each pattern: the linking rows, and how many parts fail."""
        count = len(assignment)
        nodes = self._complete(assignment, count + 1)
        each = np.arange(count)
        nodes.low[each, :, each] = ~assignment
        holds, shares = self._intervals.test(*self._bounds(nodes))
        holds[:, :count] &= (self.groups >= 0).T
        flipped = (patterns != assignment[:, None]) * 1.0  # by group, pattern and part
        change = (shares[..., :count] - shares[..., count:]).transpose(2, 0, 1)
        activity = self._intervals.constant[:, 0] + shares[..., count].sum(axis=0) + flipped @ change
        return activity, (flipped * ~holds[:, :count].T[:, None] + (1 - flipped) * ~holds[:, count]).sum(axis=-1)

    def point_at(self, assignment: Bools) -> Floats:
        return self.point(self._complete(assignment, 1))

    def point(self, nodes: Nodes) -> Floats:
        """The model's columns at the first node."""
        return self._bounds(nodes)[0][:-1, 0]
