"""shift: a variable with a large offset is measured from it, as `t - 1700000000` in the place of a clock time `t`.

The offset then cancels in each row once and for all, and no later step has to find a small difference of large numbers.
A solve shifts the columns in place. In a file the variable keeps its name, and a row ties it to its shifted copy.
Every solution is kept.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Identity, Model, replaced
from modelc.ir.origin import shift_forms, shifted, shifted_bounds
from modelc.ir.units import unit_of
from modelc.passes.presolve.bound_tightening import with_units
from modelc.passes.presolve.offsets import find_offsets
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats, Ints
from modelc.support.tolerances import TIE_PLAY


class _Copies(Derived):
    """The shifted copies of some variables."""


class Ties(Derived):
    """The rows that tie them to their variables. Their play is made for the size that they have."""


def centred(written: Model) -> Model:
    """The model that a solve and the check work on: measured from its offsets, and with its units."""
    origin = find_offsets(written)
    return with_units(shifted(written, origin) if origin.any() else written)


def add_shifted_copies(written: Model, _settings: Settings) -> Model:
    origin = find_offsets(written)
    own = np.flatnonzero(written.is_variable & (origin != 0))
    if not len(own):
        return written
    model, offset = written.copy(), origin[own]
    family = _Copies("shift", "shifted", "the variable less {offset}", own, facts={"offset": offset})
    copies = model.add_columns(family, *shifted_bounds(model.lower[own], model.upper[own], offset))
    model.integer = replaced(model.integer, copies, model.integer[own])
    model.whole = replaced(model.whole, copies, model.whole[own])
    place, values = model.places(own), Forms.of(copies)
    model.substitute(own, values)
    model.terms = tuple(model.definitions)
    if limits := model.limits:
        factor, needs = (forms.substituted(place, values) for forms in (limits.factor, limits.needs))
        model.limits = replace(limits, factor=factor, needs=needs)
    shift_forms(model, np.append(replaced(origin, own, 0.0), offset))
    if model.start is not None:
        model.start = np.append(model.start, model.start[own] - offset)
    model.identities += (Identity("shift", "it is measured from its offset", own, values + offset),)
    model.units = None
    return model


def tie_shifted_copies(model: Model, _settings: Settings) -> Model:
    """After the other passes. The copy has the bounds, since a reader's tolerance would not cover their rounding.

    The row has a little play. A presolve could use an equation to put the variable back in the place of its copy.
    """
    for variables, copies, offsets in shifted_copies(model):
        model = model.copy()
        own = Forms.of(np.arange(copies.start, copies.stop))
        unit = unit_of(with_units(model), own)
        side = offsets / unit
        play = np.maximum(np.abs(np.spacing(side)), TIE_PLAY) * ~model.integer[copies]
        why = "the variable is its shifted copy plus {offset}"
        family = Ties("shift", "offset", why, variables, facts={"offset": offsets})
        model.add_rows(family, (Forms.of(variables) - own) / unit, side, side + play)
        is_integer = model.integer[variables]
        model.lower = replaced(model.lower, variables, np.where(is_integer, model.lower[copies] + offsets, -np.inf))
        model.upper = replaced(model.upper, variables, np.where(is_integer, model.upper[copies] + offsets, np.inf))
    return model


def as_their_copies(model: Model, unit: Floats) -> Floats:
    """Units in which the row that ties a variable to its copy has coefficients of one size."""
    for variables, copies, _ in shifted_copies(model):
        unit = replaced(unit, variables, unit[copies])
    return unit


def shifted_copies(model: Model) -> Iterator[tuple[Ints, slice, Floats]]:
    """Variables, their copies, and the offsets."""
    for family, columns in model.column_families:
        if isinstance(family, _Copies):
            yield family.origin, columns, family.facts["offset"]
