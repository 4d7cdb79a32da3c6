"""Parts of the search space near the incumbent. A better solution is found far sooner there, if there is one."""

from __future__ import annotations

import numpy as np

from modelc.solving.strategies.benders.block import Block
from modelc.support.arrays import Bools, Ints

_FIRST_SHARE = 0.6
_STEP = 0.93
_KINDS = 3


class Neighbourhoods:
    """Each holds a random share of something as it is. The share adapts, so that a short search just decides it."""

    def __init__(self, blocks: list[Block], linked: Ints, lower: Ints) -> None:
        self._blocks = blocks
        self._linked = linked
        self._lower = lower[linked]
        self._random = np.random.default_rng(0)
        self._shares = [_FIRST_SHARE] * _KINDS
        self._kind = 0

    def draw(self, patterns: Ints) -> list[int]:
        """Literals to assume."""
        values = patterns[:, self._linked]
        random = self._random
        self._kind = int(random.integers(_KINDS))
        is_used = values > self._lower
        share = self._shares[self._kind]
        is_held: Bools
        if self._kind == 0:  # columns that no block uses stay unused
            is_held = np.tile(~is_used.any(axis=0) & (random.random(len(self._linked)) < share), (len(values), 1))
        elif self._kind == 1:  # the same, block by block
            is_held = ~is_used & (random.random(values.shape) < share)
        else:  # one block keeps what it has
            is_chosen = np.arange(len(values)) == random.integers(len(values))
            is_held = is_used & is_chosen[:, None] & (random.random(values.shape) < share)
        literals = []
        for block, place in np.argwhere(is_held).tolist():
            column = self._blocks[block].columns[self._linked[place]]
            value = int(values[block, place])
            literals.append(column.if_reached(value) if is_used[block, place] else -column.if_reached(value + 1))
        return literals

    def adapt(self, was_empty: bool) -> None:
        """The last one held no better solution, or else was too large to tell."""
        share = self._shares[self._kind]
        self._shares[self._kind] = share * _STEP if was_empty else 1 - (1 - share) * _STEP
