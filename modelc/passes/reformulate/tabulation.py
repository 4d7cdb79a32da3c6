"""tabulate: terms that depend on a few binaries only are listed for every pattern of them. Exact, with no big-M.

Terms that share binaries form a cluster. If a cluster holds a ratio or a curve and has at most 6 binaries, each
pattern that the rows among those binaries and the terms' bounds allow gets a binary column. One is chosen; it sets the
binaries and every term. A cluster in which some pattern leaves a term undefined is left to the other passes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.passes.analysis.locks import Locks
from modelc.passes.linearize.sides import tie
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, group_any, group_min
from modelc.support.tolerances import ROUNDING, SAME

MAX_BINARIES = 6  # from 8 on, HiGHS and CBC did better with the capped RLT rows
_MAX_CLUSTERS = 200  # each takes a step in Python; tabulating only some would spoil the model's symmetry


def tabulate_terms(model: Model, _settings: Settings) -> Model:
    model, size = model.copy(), len(model.lower)
    cluster, is_curved = _clusters(model), np.zeros(size, bool)
    for block in model.definitions:
        is_curved[block.column] = block.operator.is_curved
    is_input = ~model.is_term & (model.lower < model.upper)
    counts = np.bincount(cluster[is_input], minlength=size)
    chosen = group_any(cluster, is_curved, size) & ~group_any(cluster, is_input & ~model.binary, size)
    labels = np.flatnonzero(chosen & (counts > 0) & (counts <= MAX_BINARIES))
    locks = Locks(model)
    locks.add(model.rows, model.row_lower > -np.inf, model.row_upper < np.inf)
    locks.add_objective_and_guards()
    rows, _ = model.inequalities()
    for label in labels.tolist() if len(labels) <= _MAX_CLUSTERS else ():
        _tabulate(model, rows, cluster == label, is_input, locks.against_falling + locks.against_rising > 0)
    return model


def _clusters(model: Model) -> Ints:
    """For each column, the least column that definitions connect it to."""
    size, ends = len(model.lower), [np.zeros((2, 0), np.int64)]
    for block in model.definitions:
        forms = Forms.total(block.arguments)
        is_open = (model.lower < model.upper)[forms.column]
        ends.append(np.array([block.column[block.owner[forms.row]], forms.column])[:, is_open])
    one, other = np.concatenate([*ends, *(pair[::-1] for pair in ends)], axis=1)
    cluster = np.arange(size)
    while True:
        merged = np.minimum(cluster, group_min(one, cluster[other], size)).astype(np.int64)
        if (merged == cluster).all():
            return cluster
        cluster = merged[merged]


def _at_points(forms: Forms, place: Ints, points: Floats, fixed: Floats) -> tuple[Forms, Floats]:
    """The forms repeated for every point, and the values of their terms. `place` is each column's row in `points`."""
    repeated = forms.take(np.tile(np.arange(len(forms)), points.shape[1]))
    at, point = place[repeated.column], repeated.row // max(len(forms), 1)
    return repeated, repeated.coefficient * np.where(at >= 0, points[at, point], fixed[repeated.column])


def _tabulate(model: Model, rows: Forms, members: Bools, is_input: Bools, is_used: Bools) -> None:
    columns, binaries = np.flatnonzero(members), np.flatnonzero(members & is_input)
    place = np.where(members, np.cumsum(members) - 1, -1)
    points = np.zeros((len(columns), 1 << len(binaries)))
    points[place[binaries]] = (np.arange(points.shape[1]) >> np.arange(len(binaries))[:, None]) & 1
    own_rows = rows.take(rows.every_term((members & is_input)[rows.column]) & (rows.counts > 0))
    forms, values = _at_points(own_rows, place, points, model.lower)
    holds = forms.at_least(values) <= ROUNDING * forms.size(values) + whole_slack(forms, model.whole)
    points = points[:, holds.reshape(points.shape[1], len(own_rows)).all(axis=1)]
    blocks = [part for block in model.definitions if len(part := block.where(members[block.column]))]
    for block in blocks:
        count = points.shape[1]
        arguments = [_at_points(argument, place, points, model.lower) for argument in block.arguments]
        owner = (block.owner + len(block) * np.arange(count)[:, None]).ravel()
        everywhere = replace(block, column=np.tile(block.column, count), owner=owner)
        sums = [forms.constant + forms.sum_terms(values) for forms, values in arguments]
        true = everywhere.value(sums, arguments[0][0].at_most(arguments[0][1])).reshape(count, len(block)).T
        if not np.isfinite(true).all():
            return
        # A bound may be all that is left of a row. One on the side that is not pushed only caps the term.
        low, high = model.lower[block.column, None], model.upper[block.column, None]
        slack = SAME * np.abs(true) + ROUNDING * np.abs(true).max(axis=1, initial=0.0, keepdims=True)
        fails = block.up[:, None] & (true < low - slack)
        fails |= block.down[:, None] & (true > high + slack)
        points[place[block.column]] = np.clip(true, low, high)
        points = points[:, ~fails.any(axis=0)]
    count = points.shape[1]

    terms = [part for block in blocks if len(part := block.where(is_used[block.column]))]
    first = np.array([blocks[0].column[0]])
    why = "1 if the binaries behind this term, and the terms that share them, take one particular pattern"
    family = Derived("tabulate", "pattern", why, first.repeat(count), ordinal=1 + np.arange(count))
    pattern = model.add_columns(family, 0.0, 1.0, integer=True)

    def listed(values: Floats) -> Forms:
        row, column = np.nonzero(values)
        return Forms(np.zeros(len(values)), row, pattern[column], values[row, column])

    exactly_one = Derived("tabulate", "patterns", "exactly one pattern holds", first)
    model.add_rows(exactly_one, listed(np.ones((1, count))), 1, 1)
    family = Derived("tabulate", "table", "the binary's value in the pattern that holds", binaries)
    model.add_rows(family, Forms.of(binaries) - listed(points[place[binaries]]), 0.0, 0.0)
    for block in terms:
        family = Derived("tabulate", "table", "the term's value in the pattern that holds", block.column)
        tie(model, family, Forms.of(block.column) - listed(points[place[block.column]]), block.up, block.down)
    model.definitions = [part for block in model.definitions if len(part := block.where(~members[block.column]))]
