"""Several sets of tuples in one table."""

from __future__ import annotations

import numpy as np

from modelc.support.arrays import NO_INTS, Array, Ints, offsets, owners, runs
from modelc.support.joins import KeyIndex, distinct


class SetTable:
    """Set k is the run of `counts[k]` rows from `starts[k]`."""

    def __init__(self, columns: list[Ints], counts: Ints) -> None:
        self.columns = columns
        self.counts = counts
        self.starts = offsets(counts)
        self._indexes: dict[tuple[int, ...], KeyIndex] = {}

    @staticmethod
    def empty(dimen: int) -> SetTable:
        return SetTable([NO_INTS] * dimen, NO_INTS)

    @staticmethod
    def collect(owner: Ints, columns: list[Ints], set_count: int) -> SetTable:
        """Puts each row into the set that owns it, keeping the first of equal ones."""
        kept, _ = distinct([owner, *columns], len(owner))
        kept = kept[np.argsort(owner[kept], kind="stable")]
        return SetTable([column[kept] for column in columns], np.bincount(owner[kept], minlength=set_count))

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def take(self, sets: Ints) -> SetTable:
        rows = runs(self.starts[sets], self.counts[sets])
        return SetTable([column[rows] for column in self.columns], self.counts[sets])

    def followed_by(self, other: SetTable) -> SetTable:
        if not len(self.counts):
            return other
        columns = [np.concatenate(pair) for pair in zip(self.columns, other.columns)]
        return SetTable(columns, np.concatenate([self.counts, other.counts]))

    def index(self, positions: tuple[int, ...]) -> KeyIndex:
        """An index on the set's number and some of the components."""
        if positions not in self._indexes:
            keys = self.key(owners(self.counts), [self.columns[position] for position in positions])
            self._indexes[positions] = KeyIndex(keys, self.size)
        return self._indexes[positions]

    def key(self, which: Array, components: list[Ints]) -> list[Ints]:
        return components if len(self.counts) == 1 else [which, *components]
