"""Where the bounds of the columns come from."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from modelc.ir.notes import Note
from modelc.support.arrays import NO_FLOATS, NO_INTS, Array, Floats, Ints


class BoundKind(IntEnum):
    DECLARED = 0  # or given by the pass that made the column
    FROM_ROW = 1
    FROM_DEFINITION = 2
    CAPPED = 3  # no row can use more


class BoundRecord(NamedTuple):
    """Of one side of the first columns. Those that were added since it was made have their declared bounds."""

    declared: Floats = NO_FLOATS
    kind: Array = np.zeros(0, np.int8)
    row: Ints = NO_INTS  # where the kind is `FROM_ROW`

    def declared_of(self, bounds: Floats) -> Floats:
        """For all the columns, whose bounds are now these."""
        return np.append(self.declared, bounds[len(self.declared) :])

    def extended(self, bounds: Floats) -> BoundRecord:
        """A record of all the columns, whose kinds and rows the caller may edit."""
        added = len(bounds) - len(self.kind)
        kind = np.append(self.kind, np.full(added, BoundKind.DECLARED, np.int8))
        return BoundRecord(self.declared_of(bounds), kind, np.append(self.row, np.full(added, -1)))


@dataclass(frozen=True, eq=False, repr=False)
class BoundRecords(Note):
    """Written by `bounds` and `cap`."""

    lower: BoundRecord = field(default_factory=BoundRecord)
    upper: BoundRecord = field(default_factory=BoundRecord)

    def side(self, is_upper: bool) -> BoundRecord:
        return self.upper if is_upper else self.lower

    def extended(self, lower: Floats, upper: Floats) -> BoundRecords:
        return BoundRecords(self.lower.extended(lower), self.upper.extended(upper))
