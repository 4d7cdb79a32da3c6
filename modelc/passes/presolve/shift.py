"""shift: a variable with a large offset is measured from it, as `t - 1700000000` in the place of a clock time `t`.

The offset then cancels in each row once and for all, and no later step has to find a small difference of large numbers.
A solve shifts the columns in place. A file gets a copy whose name says so: `t.minus1700000000`. Every solution is kept.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.copies import family_of_copies, shifted_copies
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.log_products import VanishingProducts
from modelc.ir.model import Model, replaced
from modelc.ir.origin import shift_forms, shifted, shifted_bounds
from modelc.ir.units import unit_of
from modelc.passes.algebra.identities import Identity, note_identity
from modelc.passes.presolve.bound_tightening import with_units
from modelc.passes.presolve.offsets import find_offsets
from modelc.passes.settings import Settings
from modelc.support.tolerances import TIED_NL_OFFSET, TIED_OFFSET


def centred(written: Model) -> Model:
    """The model that a solve and the check work on: measured from its offsets, and with its units."""
    origin = find_offsets(written)
    return with_units(shifted(written, origin) if origin.any() else written)


def add_shifted_copies(written: Model, _settings: Settings) -> Model:
    origin = find_offsets(written)
    own = np.flatnonzero(written.is_variable & (origin != 0))
    if not len(own):
        return written
    model = written.copy()
    offset = origin[own]
    bounds = shifted_bounds(model.lower[own], model.upper[own], offset)
    copies = model.add_columns(family_of_copies(own, offset), *bounds)
    model.integer = replaced(model.integer, copies, model.integer[own])
    model.whole = replaced(model.whole, copies, model.whole[own])
    place = model.places(own)
    values = Forms.of(copies)
    model.substitute(own, values)
    model.terms = tuple(model.definitions)
    model.note(model.notes[VanishingProducts].mapped(lambda forms: forms.substituted(place, values)))
    shift_forms(model, np.append(replaced(origin, own, 0.0), offset))
    if model.start is not None:
        model.start = np.append(model.start, model.start[own] - offset)
    note_identity(model, Identity("shift", "it is measured from its offset", own, values + offset))
    model.units = None
    return model


def tie_copies(model: Model, _settings: Settings) -> Model:
    """After the other passes, a row brings the variable back under its own name, unless its offset is huge."""
    return _tied(model, TIED_OFFSET)


def tie_nearest_copies(model: Model, _settings: Settings) -> Model:
    """For SCIP, which uses such a row to undo the shift, and then allows a millionth of the offset."""
    return _tied(model, TIED_NL_OFFSET)


def _tied(model: Model, most_units: float) -> Model:
    """The copy keeps the bounds, since a reader's tolerance would not cover their rounding."""
    for variables, copies, offsets in shifted_copies(model):
        is_near = np.abs(offsets) <= most_units * unit_of(with_units(model), Forms.of(copies))
        variables = variables[is_near]
        copies = copies[is_near]
        offsets = offsets[is_near]
        model = model.copy()
        why = "the variable is its shifted copy plus {offset}"
        family = Derived("shift", "offset", why, variables, facts={"offset": offsets})
        model.add_rows(family, Forms.of(variables) - Forms.of(copies), offsets, offsets)
        is_integer = model.integer[variables]
        model.lower = replaced(model.lower, variables, np.where(is_integer, model.lower[copies] + offsets, -np.inf))
        model.upper = replaced(model.upper, variables, np.where(is_integer, model.upper[copies] + offsets, np.inf))
    return model
