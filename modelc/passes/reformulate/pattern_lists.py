"""What `patterns` has listed, and which columns count the blocks that take each pattern."""

from __future__ import annotations

from dataclasses import dataclass

from modelc.ir.notes import Note
from modelc.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Patterns:
    """Interchangeable blocks of columns, and all the values that one block can take."""

    blocks: Ints  # a row of columns for each block, in matching order
    values: Floats  # a row for each pattern, in the same order
    counts: Ints  # for each pattern, the column that says how many of the blocks take it


@dataclass(frozen=True, eq=False, repr=False)
class PatternLists(Note):
    kinds: tuple[Patterns, ...] = ()  # a list for each kind of block

    @property
    def count(self) -> int:
        return sum(len(patterns.counts) for patterns in self.kinds)
