"""The columns that a pass has made, and that a switch holds at 0. `piecewise` makes its cuts exact there."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.support.arrays import NO_INTS, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Switched(Note):
    """`column[k]` is 0 unless the literal `switch[k]` holds."""

    switch: Ints = field(default_factory=lambda: NO_INTS)
    column: Ints = field(default_factory=lambda: NO_INTS)


def note_switches(model: Model, switches: Ints, columns: Ints) -> None:
    known = model.notes[Switched]
    model.note(Switched(np.append(known.switch, switches), np.append(known.column, columns)))
