"""Finds an index set whose members are interchangeable, such as the slots of a frame.

A set is interchangeable if swapping its first two members, and rotating all of them, each map the rows, definitions,
bounds and objective onto themselves; those two moves generate every permutation. This is tested on the expanded
numbers, so one coefficient that differs between members rules it out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir import hashing
from modelc.ir.model import Model, Variable
from modelc.support.arrays import Bools, Ints
from modelc.support.joins import KeyIndex, distinct

Axes = list[tuple[Variable, int]]


@dataclass(frozen=True, eq=False)
class Symmetry:
    name: str
    orbits: Ints  # a row for each binary with one subscript in the set: its columns, member by member
    moves: Bools  # the user's columns that have a subscript in the set


def find_symmetry(model: Model) -> Symmetry | None:
    """Of the model as written."""
    by_set: dict[str, Axes] = {}
    for variable in model.variables.values():
        for position, name in enumerate(variable.family.sets if variable.forms is None else ()):
            if name and variable.family.size:
                by_set.setdefault(name, []).append((variable, position))
    identity = np.arange(len(model.lower))
    unmoved = _fingerprint(model, identity) if by_set else None
    found = []
    for name, axes in by_set.items():
        members = np.unique(np.concatenate([variable.family.keys[position] for variable, position in axes]))
        if len(members) > 1:
            swapped = np.concatenate([members[1::-1], members[2:]])
            moves = (_permutation(model, axes, members, images) for images in (swapped, np.roll(members, 1)))
            if all(move is not None and _fingerprint(model, move) == unmoved for move in moves):
                moved = np.zeros(len(identity), bool)
                for variable, _ in axes:
                    moved[variable.columns] = True
                found.append(Symmetry(name, _orbits(model, axes, len(members)), moved))
    return max(found, key=lambda symmetry: symmetry.orbits.size, default=None)


def _permutation(model: Model, axes: Axes, members: Ints, images: Ints) -> Ints | None:
    result = np.arange(len(model.lower))
    for variable in {variable for variable, _ in axes}:
        keys = variable.family.keys
        size = variable.family.size
        moved = [images[np.searchsorted(members, key)] if (variable, k) in axes else key for k, key in enumerate(keys)]
        elements = KeyIndex(keys, size).find(moved, size)
        if (elements < 0).any():
            return None
        result[variable.columns] = variable.first + elements
    return result


def _fingerprint(model: Model, identity: Ints) -> tuple[int, ...]:
    identity = identity.copy()
    for batch in model.definitions:
        identity[batch.column] = hashing.of_terms(batch, identity)
    guards = np.zeros(model.row_families.size, np.int64)
    guards[model.guarded] = hashing.of_forms(model.guards, identity)
    bounds = hashing.rounded(model.row_lower), hashing.rounded(model.row_upper)
    rows = hashing.mix(hashing.of_forms(hashing.rounded_forms(model.rows), identity), *bounds, guards)
    columns = hashing.mix(identity, model.lower, model.upper, model.integer)
    return (
        int(rows.sum()),
        int(columns.sum()),
        int(hashing.of_forms(hashing.rounded_forms(model.objective), identity)[0]),
    )


def _orbits(model: Model, axes: Axes, member_count: int) -> Ints:
    tables = [np.zeros((0, member_count), np.int64)]
    for variable, position in axes:
        if model.binary[variable.columns].all() and sum(other is variable for other, _ in axes) == 1:
            keys = variable.family.keys
            _, orbit = distinct(keys[:position] + keys[position + 1 :], variable.family.size)
            tables.append(variable.first + np.lexsort((keys[position], orbit)).reshape(-1, member_count))
    return np.concatenate(tables)
