"""The record of the terms that passes have put other forms in the place of. Only `explain` and the summary read it."""

from __future__ import annotations

from dataclasses import dataclass

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.support.arrays import Ints


@dataclass(frozen=True, eq=False, repr=False)
class Identity:
    """A pass has put `forms[k]` in the place of the term `column[k]`."""

    made_by: str
    why: str
    column: Ints
    forms: Forms


@dataclass(frozen=True, eq=False, repr=False)
class Identities(Note):
    applied: tuple[Identity, ...] = ()


def note_identity(model: Model, identity: Identity) -> None:
    model.note(Identities((*model.notes[Identities].applied, identity)))


def identities_between(before: Model, after: Model) -> tuple[Identity, ...]:
    return after.notes[Identities].applied[len(before.notes[Identities].applied) :]
