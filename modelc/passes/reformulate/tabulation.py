"""tabulate: terms that depend on a few binaries only are listed for every pattern of them. Exact, with no big-M.

Terms that share binaries form a cluster. If a cluster holds a ratio or a curve and has at most 6 binaries, each
pattern that the rows among those binaries and the terms' bounds allow gets a binary column. One is chosen; it sets the
binaries and every term. A cluster in which some pattern leaves a term undefined is left to the other passes.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.blocks import clusters
from modelc.passes.analysis.listing import Block, TooManyPatterns, UndefinedTerm, list_patterns
from modelc.passes.analysis.locks import Locks
from modelc.passes.linearize.sides import tie
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, group_any

MAX_BINARIES = 6  # from 8 on, HiGHS and CBC did better with the capped RLT rows
_MAX_CLUSTERS = 200  # each takes a step in Python; tabulating only some would spoil the model's symmetry


def tabulate_terms(model: Model, _settings: Settings) -> Model:
    size = len(model.lower)
    model = model.copy()
    cluster = clusters(model)
    is_curved = np.zeros(size, bool)
    for batch in model.definitions:
        is_curved[batch.column] = batch.operator.is_curved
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


def _tabulate(model: Model, rows: Forms, members: Bools, is_input: Bools, is_used: Bools) -> None:
    binaries = np.flatnonzero(members & is_input)
    own_rows = rows.take(rows.every_term((members & is_input)[rows.column]) & (rows.counts > 0))
    batches = [part for batch in model.definitions if len(part := batch.where(members[batch.column]))]
    try:
        table = list_patterns(model, Block(binaries, batches, own_rows, Forms.constants(np.ones(len(own_rows)))))
    except (TooManyPatterns, UndefinedTerm):
        return
    count = table.count

    terms = [part for batch in batches if len(part := batch.where(is_used[batch.column]))]
    first = np.array([batches[0].column[0]])
    why = "1 if the binaries behind this term, and the terms that share them, take one particular pattern"
    family = Derived("tabulate", "pattern", why, first.repeat(count), ordinal=1 + np.arange(count))
    pattern = model.add_columns(family, 0.0, 1.0, integer=True)

    exactly_one = Derived("tabulate", "patterns", "exactly one pattern holds", first)
    model.add_rows(exactly_one, Forms.from_table(np.ones((1, count)), pattern), 1, 1)
    family = Derived("tabulate", "table", "the binary's value in the pattern that holds", binaries)
    model.add_rows(family, Forms.of(binaries) - Forms.from_table(table.of(binaries), pattern), 0.0, 0.0)
    for batch in terms:
        family = Derived("tabulate", "table", "the term's value in the pattern that holds", batch.column)
        listed = Forms.from_table(table.of(batch.column), pattern)
        tie(model, family, Forms.of(batch.column) - listed, batch.up, batch.down)
    model.definitions = [part for batch in model.definitions if len(part := batch.where(~members[batch.column]))]
