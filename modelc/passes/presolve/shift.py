"""shift: a variable with a large offset is measured from it, as `t - 1700000000` in the place of a clock time `t`.

The offset then cancels in each row once and for all, and no later step has to find a small difference of large numbers.
A solve shifts the columns in place. In a file the variable keeps its name, and a row ties it to its shifted copy.
"""

from __future__ import annotations

from modelc.ir.model import Model
from modelc.ir.origin import shifted
from modelc.passes.presolve.offsets import find_offsets
from modelc.passes.presolve.bound_tightening import with_units
from modelc.support.tolerances import OFFSET


def centred(written: Model) -> Model:
    """The model that a solve and the check work on: measured from its offsets, and with its units."""
    origin = find_offsets(written, OFFSET)
    return with_units(shifted(written, origin) if origin.any() else written)
