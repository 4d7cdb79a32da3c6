"""The ways in which a rewritten model differs from the written one. Any of these notes makes it approximate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.ir.operators.curve import Curve
from modelc.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Approximation:
    """The polylines that stand for a curve: that of `column[k]` has the vertices `starts[k]` up to `starts[k + 1]`."""

    curve: Curve
    column: Ints
    starts: Ints
    x: Floats
    y: Floats
    floor: Floats  # the error is at most max(relative * |f|, floor)
    relative: float
    one_sided: bool


@dataclass(frozen=True, eq=False, repr=False)
class Polylines(Note):
    is_inexact = True

    approximations: tuple[Approximation, ...] = ()


@dataclass(frozen=True)
class Margin(Note):
    """Strict inequalities have been made weak ones."""

    is_inexact = True

    least: float = np.inf


@dataclass(frozen=True)
class Relaxed(Note):
    """Some terms are held with no limit on their error, or not at all."""

    is_inexact = True


@dataclass(frozen=True)
class OffPoles(Note):
    """Bounds have been put just beside the poles of some terms."""

    is_inexact = True


def note_approximation(model: Model, approximation: Approximation) -> None:
    model.note(Polylines((*model.notes[Polylines].approximations, approximation)))


def note_margins(model: Model, margins: Floats) -> None:
    if len(margins):
        model.note(Margin(min(model.notes[Margin].least, float(margins.min()))))
