"""Whether a feasibility test can be enumerated, and how its binaries are grouped for that."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.symmetry import Symmetry
from modelc.support.arrays import Bools, Ints, group_max, group_min
from modelc.support.joins import distinct

# Intervals are computed by dense matrices, which grow with the product of these two.
_MAX_COLUMNS = 1500
_MAX_ROWS = 3000
_WIDEST_BLOCK = 12  # on opt_fd with 11 to 14 slots, 12 gave better bounds in 12 s than 10 or 14


@dataclass(frozen=True, eq=False)
class Layout:
    """A group is branched on at once. It has at most one binary in each part: say, one link in each slot.

    A group of n binaries has up to 2^n children. So many parts are cut into blocks of `width`, and each group lies in
    one block. The parts of a block are still interchangeable.
    """

    groups: Ints  # a row of columns for each group, with -1 where it has none
    is_orbit: Bools  # for each group, whether the parts are interchangeable in it
    part: Ints  # of every column; -1 if it is fixed
    width: int

    @property
    def blocks(self) -> Bools:
        """For each group, the parts of its block."""
        block = np.arange(self.groups.shape[1]) // self.width
        own: Bools = block == block[np.argmax(self.groups >= 0, axis=1), None]
        return own


def is_small(model: Model) -> bool:
    return not len(model.guarded) and len(model.lower) <= _MAX_COLUMNS and int(model.live_rows().sum()) <= _MAX_ROWS


def layout_of(model: Model, symmetry: Symmetry | None) -> Layout | None:
    """None unless a small model's undecided columns are all binary and decide every term."""
    used = model.is_term
    is_term = model.is_term
    used[model.rows.take(model.live_rows()).column] = True
    for batch in model.definitions:
        used[Forms.total(batch.arguments).column] = True
    is_open = used & ~is_term & (model.lower < model.upper)
    if not is_open.any() or not model.binary[is_open].all() or not np.isfinite((model.upper - model.lower)[used]).all():
        return None
    none = np.zeros((0, 1), np.int64)
    candidates = [(table, False) for table in _by_one_subscript(model)] + [(none, False)]
    for table, is_symmetric in ([(symmetry.orbits, True)] if symmetry else []) + candidates:
        table = table[is_open[table].all(axis=1)]
        rest = np.setdiff1d(np.flatnonzero(is_open), table)
        if table.shape[1] > 1 and not len(table):
            continue
        count = math.ceil(table.shape[1] / _WIDEST_BLOCK)
        width = math.ceil(table.shape[1] / count)
        block = np.arange(table.shape[1]) // width
        table = np.concatenate([np.where(block == number, table, -1) for number in range(block[-1] + 1)])
        groups = np.concatenate([table, np.pad(rest[:, None], ((0, 0), (0, table.shape[1] - 1)), constant_values=-1)])
        if (part := _parts(model, groups)) is not None:
            is_symmetric = is_symmetric and symmetry is not None and not symmetry.moves[rest].any()
            return Layout(groups, (np.arange(len(groups)) < len(table)) & is_symmetric, part, width)
    return None


def _by_one_subscript(model: Model) -> list[Ints]:
    """For each full subscript of the largest variable, the table that has a column for each of its values."""
    plain = [variable for variable in model.variables.values() if variable.forms is None and variable.family.size]
    tables = []
    for variable in sorted(plain, key=lambda variable: variable.family.size)[-1:]:
        keys = variable.family.keys
        size = variable.family.size
        for position in reversed(range(len(keys))):
            first, group = distinct(keys[:position] + keys[position + 1 :], size)
            if len(first) * len(np.unique(keys[position])) == size:
                tables.append(variable.first + np.lexsort((keys[position], group)).reshape(len(first), -1))
    return tables


def _parts(model: Model, groups: Ints) -> Ints | None:
    """None if some definition spans two parts."""
    part = np.full(len(model.lower), -1)
    part[groups[groups >= 0]] = np.nonzero(groups >= 0)[1]
    for batch in model.definitions:
        forms = Forms.total(batch.arguments)
        forms = forms.only_terms((model.lower < model.upper)[forms.column])
        owner = batch.owner[forms.row]
        parts = part[forms.column]
        part[batch.column] = highest = group_max(owner, parts, len(batch), 0.0)
        if (group_min(owner, parts, len(batch)) < highest).any():
            return None
    return part
