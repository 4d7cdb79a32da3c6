"""tabulate: terms that depend on a few binaries only are listed for every pattern of them. Exact, with no big-M.

Terms that share binaries form a cluster. If a cluster holds a ratio or a curve and has at most 6 binaries, each
pattern that the rows among those binaries allow gets a binary column. One is chosen; it sets the binaries and every
term. A cluster in which some allowed pattern leaves a term undefined is left to the other passes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.arrays import Array, Bools, Floats, Ints, group_any, group_min
from modelc.ir.curves import Curve
from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.polarity import Pressure
from modelc.passes.settings import Settings
from modelc.passes.sides import tie

MAX_BINARIES = 6  # from 8 on, HiGHS and CBC did better with the capped RLT rows
_MAX_CLUSTERS = 200  # each takes a step of its own


def tabulate_terms(model: Model, _settings: Settings) -> Model:
    model, size = model.copy(), len(model.lower)
    cluster, is_term, is_curved = _clusters(model), np.zeros(size, bool), np.zeros(size, bool)
    for block in model.definitions:
        is_term[block.column] = True
        is_curved[block.column] = block.operation == "ratio" or isinstance(block.operation, Curve)
    is_input = ~is_term & (model.lower < model.upper)
    counts = np.bincount(cluster[is_input], minlength=size)
    chosen = group_any(cluster, is_curved, size) & ~group_any(cluster, is_input & ~model.binary, size)
    labels = np.flatnonzero(chosen & (counts > 0) & (counts <= MAX_BINARIES))
    pressure = Pressure(model)
    pressure.push(model.rows, model.row_lower > -np.inf, model.row_upper < np.inf)
    pressure.push_outside_rows()
    rows, _ = model.inequalities()
    for label in labels.tolist() if len(labels) <= _MAX_CLUSTERS else ():
        _tabulate(model, rows, cluster == label, is_input, pressure.up + pressure.down > 0)
    return model


def _clusters(model: Model) -> Ints:
    """For each column, the least column that definitions connect it to."""
    size, ends = len(model.lower), [np.zeros((2, 0), np.int64)]
    for block in model.definitions:
        forms = Forms.total(block.arguments)
        ends.append(
            np.array([block.column[block.owner[forms.row]], forms.column])[:, (model.lower < model.upper)[forms.column]]
        )
    one, other = np.concatenate([*ends, *(pair[::-1] for pair in ends)], axis=1)
    cluster = np.arange(size)
    while True:
        merged = np.minimum(cluster, group_min(one, cluster[other], size)).astype(np.int64)
        if (merged == cluster).all():
            return cluster
        cluster = merged[merged]


def _repeated(forms: Forms, place: Ints, points: Array, fixed: Floats) -> Forms:
    """The forms at every point, as constants, point after point. `place` is each column's row in `points`, or -1."""
    inside = place[forms.column] >= 0
    values = np.tile(forms.only_terms(~inside).value(fixed), (points.shape[1], 1))
    np.add.at(values.T, forms.row[inside], forms.coefficient[inside, None] * points[place[forms.column[inside]]])
    return Forms.constants(values.ravel())


def _tabulate(model: Model, rows: Forms, members: Bools, is_input: Bools, is_used: Bools) -> None:
    columns, binaries = np.flatnonzero(members), np.flatnonzero(members & is_input)
    place = np.where(members, np.cumsum(members) - 1, -1)
    points = np.zeros((len(columns), 1 << len(binaries)))
    points[place[binaries]] = (np.arange(points.shape[1]) >> np.arange(len(binaries))[:, None]) & 1
    own_rows = rows.take(rows.every_term((members & is_input)[rows.column]) & (rows.counts > 0))
    activity = _repeated(own_rows, place, points, model.lower).constant.reshape(points.shape[1], len(own_rows))
    points = points[:, (activity <= 1e-9).all(axis=1)]
    count, blocks = points.shape[1], [block.where(members[block.column]) for block in model.definitions]
    for block in filter(len, blocks):
        arguments = tuple(_repeated(argument, place, points, model.lower) for argument in block.arguments)
        owner = (block.owner + len(block) * np.arange(count)[:, None]).ravel()
        everywhere = replace(block, column=np.tile(block.column, count), arguments=arguments, owner=owner)
        points[place[block.column]] = everywhere.value(model.lower).reshape(count, len(block)).T
    if not np.isfinite(points).all():
        return

    terms = [part for block in blocks if len(part := block.where(is_used[block.column]))]
    first = np.array([next(filter(len, blocks)).column[0]])
    why = "1 if the binaries behind this term, and the terms that share them, take one particular pattern"
    family = Derived("tabulate", "pattern", why, first.repeat(count), ordinal=1 + np.arange(count))
    pattern = model.add_columns(family, 0.0, 1.0, integer=True)

    def listed(values: Floats) -> Forms:
        row, column = np.nonzero(values)
        return Forms(np.zeros(len(values)), row, pattern[column], values[row, column])

    model.add_rows(
        Derived("tabulate", "patterns", "exactly one pattern holds", first), listed(np.ones((1, count))), 1, 1
    )
    family = Derived("tabulate", "table", "the binary's value in the pattern that holds", binaries)
    model.add_rows(family, Forms.of(binaries) - listed(points[place[binaries]]), 0.0, 0.0)
    for block in terms:
        values = np.clip(points[place[block.column]], *_usable(model, block))
        family = Derived("tabulate", "table", "the term's value in the pattern that holds", block.column)
        tie(model, family, Forms.of(block.column) - listed(values), block.up, block.down)
    model.definitions = [part for block in model.definitions if len(part := block.where(~members[block.column]))]


def _usable(model: Model, block: Definitions) -> tuple[Floats, Floats]:
    """A term that is only pushed up gains nothing from a value above its cap."""
    low, high = (
        np.where(block.up, -np.inf, model.lower[block.column]),
        np.where(block.down, np.inf, model.upper[block.column]),
    )
    return low[:, None], high[:, None]
