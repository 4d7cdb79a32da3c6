"""outcome: lets a global solver branch on the sum inside a logarithm, and not on the variables of that sum.

In `log(S + I) - log(I)` only the second logarithm is not convex, and I is one number however many powers it adds up.
So I gets a column. The ratio comes back as a cut, `log(S + I) - log(I) <= log(1 + S / I)`, which is exact where S is 0;
there the two logarithms alone leave all the error of a chord. Every solution is kept.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.operators.elementary import LOG, PARTIAL_LOG, Logarithm
from modelc.ir.term_index import TermIndex
from modelc.passes.algebra.logs import SplitLogarithms
from modelc.passes.settings import Settings
from modelc.support.arrays import Ints
from modelc.support.tolerances import WIDE_LOGARITHM


def branch_on_outcomes(model: Model, _settings: Settings) -> Model:
    before = model
    is_term = model.is_term
    model = model.copy()
    is_wide = np.zeros(len(model.lower), bool)
    for number, batch in enumerate(before.definitions):
        if isinstance(batch.operator, Logarithm):
            a = batch.arguments[0]
            low, high = batch.ranges(model.lower, model.upper)[0]
            chosen = batch.down & (low > 0) & (high > WIDE_LOGARITHM * low) & ~batch.holds_any(is_term)
            sums = chosen & (a.counts > 1)
            family = Derived("outcome", "sum", "the sum inside the logarithm", batch.column[sums])
            columns = model.add_columns(family, low[sums], high[sums])
            model.add_rows(replace(family, suffix="adds"), Forms.of(columns) - a.take(sums), 0.0, 0.0)
            model.definitions[number] = replace(batch, arguments=(a.replaced(sums, Forms.of(columns)),))
            is_wide[batch.column] = chosen
    for origin, parts in before.notes[SplitLogarithms].steps:
        is_pair = parts.counts == 2
        pairs = parts.take(is_pair)
        columns = pairs.column.reshape(-1, 2)
        weights = pairs.coefficient.reshape(-1, 2)
        top, bottom = (columns[np.arange(len(columns)), pick(weights, axis=1)] for pick in (np.argmax, np.argmin))
        if (chosen := is_wide[bottom] & (weights.sum(axis=1) == 0)).any():
            _restate(model, TermIndex(before), top[chosen], bottom[chosen], origin[is_pair][chosen])
    return model if is_wide.any() else before


def _restate(model: Model, index: TermIndex, top: Ints, bottom: Ints, origin: Ints) -> None:
    found, a, _ = index.match(top, PARTIAL_LOG)
    b = index.match(bottom, PARTIAL_LOG).first
    share, signal = a.without_multiple_of(b)
    chosen = found & (share > 0) & (signal.range(model.lower, model.upper)[0] >= 0)
    top = top[chosen]
    bottom = bottom[chosen]
    origin = origin[chosen]
    share = share[chosen]
    signal = signal.take(chosen) / share
    b = TermIndex(model).match(bottom, PARTIAL_LOG).first
    family = Derived("outcome", "ratio", "the ratio inside the logarithm", origin)
    ratio = model.add_terms(family, RATIO, signal, b, down=False)
    family = Derived("outcome", "whole", "the logarithm as written", origin)
    bounds = np.log1p(model.lower[ratio]), np.log1p(model.upper[ratio])
    whole = model.add_terms(family, LOG, Forms.of(ratio) + 1.0, bounds=bounds, down=False)
    family = Derived("outcome", "parts", "the two logarithms together are at most the one as written", origin)
    model.add_rows(family, Forms.of(top) - Forms.of(bottom) - Forms.of(whole), upper=np.log(share))
