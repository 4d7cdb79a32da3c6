"""Which subscripts a result's variables can have, so that a mistyped one is not read as 0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from modelc.ir.family import Written
from modelc.ir.model import Model
from modelc.support.arrays import Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.labels import Key, Label, show, with_dates_as_text


class NoSuchValue(ModelError, KeyError):
    """Also a `KeyError`, which is what a look-up raises."""


def as_key(index: Sequence[Label | Sequence[Label]]) -> Key:
    """Subscripts come one by one or in tuples: `(arc, t)` is `(i, j, t)`."""
    key = tuple(label for part in index for label in (part if isinstance(part, tuple | list) else (part,)))
    return with_dates_as_text(key)


class Domains:
    """A subscript must be a member of its set. Pairs that a sparse set leaves out are 0, as a loop over all expects."""

    def __init__(self, model: Model, point: Floats) -> None:
        self._labels = model.labels
        self._sets = {name: v.family.sets for name, v in model.variables.items()}
        written = [family for family, _ in model.row_families if isinstance(family, Written)]
        self._codes: dict[str, list[Ints]] = {}  # by set; under "", those of every set
        listed = [(family.sets, family.keys) for family in (*written, *(v.family for v in model.variables.values()))]
        listed += [(v.family.sets, tuple(c for axis in v.axes for c in axis.columns)) for v in model.variables.values()]
        for sets, columns in listed:
            for name, codes in zip(sets, columns):
                for group in {name, ""}:
                    self._codes.setdefault(group, []).append(codes)
        self._members: dict[str, set[Label]] = {}
        self._undefined: dict[str, set[Key]] = {}
        for name, variable in model.variables.items():
            with np.errstate(all="ignore"):
                undefined = np.flatnonzero(~np.isfinite(variable.values(point)))
            keys = [codes[undefined] for codes in variable.family.keys]
            self._undefined[name] = set(model.labels.tuples(keys, len(undefined)))

    def unlisted(self, name: str, key: Key) -> float:
        """The value of an element that the result does not list: 0, or NaN where its definition has no value."""
        sets = self._sets[name]
        if len(key) != len(sets):
            raise NoSuchValue(f"'{name}' takes {len(sets)} subscript{'s' * (len(sets) != 1)}, not {len(key)}")
        for label, own in zip(key, sets):
            if own not in self._members:
                self._members[own] = set(self._labels.labels(np.unique(np.concatenate(self._codes[own]))))
            if label not in self._members[own]:
                spelt = [show(part) if isinstance(part, str | Real) else repr(part) for part in (*key, label)]
                cause = f"{spelt[-1]} is not in {own}" if own else f"no subscript of the model is {spelt[-1]}"
                raise NoSuchValue(f"{name}[{','.join(spelt[:-1])}] does not exist: {cause}")
        return math.nan if key in self._undefined[name] else 0.0
