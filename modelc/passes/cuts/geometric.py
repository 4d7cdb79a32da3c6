"""geometric: the convex constraint that a geometric program hides, for a solver that takes nonlinear terms.

If the model has `q_j <= log(p_j)` and `v >= log(c + sum g_j p_j)`, with nothing negative, then

    c exp(-v) + sum g_j exp(q_j - v) <= 1

It is what the change of variables `p = exp(q)` would give, and makes a sum of `log(S / I)` convex. As a cut it needs no
such change, and keeps every solution. A variable whose logarithm the model lacks stands at its lower bound.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.log_products import logarithms
from modelc.ir.model import Model
from modelc.ir.operators.elementary import EXP, Logarithm
from modelc.ir.term_index import TermIndex
from modelc.passes.settings import Settings
from modelc.support.arrays import NO_INTS, occurrences


def add_geometric_cuts(model: Model, _settings: Settings) -> Model:
    batches = [batch for batch in model.definitions if isinstance(batch.operator, Logarithm)]
    index = TermIndex(model)
    size = len(model.lower)
    up, down = (np.concatenate([NO_INTS, *(b.column[getattr(b, side)] for b in batches)]) for side in ("up", "down"))
    weight, argument = logarithms(index, up)
    variable, factor = argument.lone_term()
    is_own = (variable >= 0) & (factor > 0) & (argument.constant == 0)
    own_logarithm = np.full(size, -1)
    own_logarithm[variable[is_own]] = np.arange(is_own.sum())
    logs = (Forms.of(up) / weight - np.log(factor)).take(is_own)

    weight, sums = logarithms(index, down)
    has_log = (own_logarithm[sums.column] >= 0) & (sums.coefficient > 0)
    rest = sums.only_terms(~has_log).range(model.lower, model.upper)[0]
    chosen = (rest >= 0) & (sums.sum_terms(has_log) + (rest > 0) > 1)
    if not chosen.any():
        return model
    model = model.copy()
    terms = sums.only_terms(has_log & chosen[sums.row])
    constants = np.flatnonzero(chosen & (rest > 0))
    owner = np.append(terms.row, constants)
    parts = [
        logs.take(own_logarithm[terms.column]) + np.log(terms.coefficient),
        Forms.constants(np.log(rest[constants])),
    ]
    why = "the share that one of its parts has of the sum inside the logarithm"
    shares = model.add_columns(Derived("geometric", "share", why, down[owner], ordinal=occurrences(owner)), 0.0, 1.0)
    model.define(Definitions.new(EXP, shares, Forms.stack(parts) - Forms.of(down[owner]) / weight[owner], up=False))
    total = Forms.of(shares).summed_into(owner, len(down)).merged().take(chosen)
    model.add_rows(Derived("geometric", "shares", "the shares add up to at most 1", down[chosen]), total, upper=1.0)
    return model
