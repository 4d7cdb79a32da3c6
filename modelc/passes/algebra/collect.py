"""collect: products that share a logarithm are added up, where their factors add up to its argument.

    x1 log(n) + x2 log(n) + ...  with  n = x1 + x2 + ...      is      n log n

That is convex, and for binaries its chords are exact. With `n = c + x1 + x2 + ...` it is `n log n - c log n`.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.log_products import logarithms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.ir.operators.elementary import Logarithm
from modelc.passes.algebra.perspective import times_own_logarithm
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import as_literal, has_switch
from modelc.passes.settings import Settings
from modelc.support.arrays import group_any, group_max, group_min
from modelc.support.joins import distinct


def collect_factors(model: Model, settings: Settings) -> Model:
    rewriter = Rewriter(model, "collect")
    if not rewriter.terms(PRODUCT) or not any(isinstance(batch.operator, Logarithm) for batch in model.definitions):
        return model
    forms = Forms.stack([model.rows, model.objective])
    index = rewriter.index
    terms = np.flatnonzero(index.is_a(forms.column, lambda operator: operator == PRODUCT))
    _, a, b = index.match(forms.column[terms], PRODUCT)
    a_is_log, b_is_log = (logarithms(index, own.lone_term()[0])[0] != 0 for own in (a, b))
    is_log = a_is_log != b_is_log
    factor = b.where(a_is_log, a).take(is_log)
    other = a.where(a_is_log, b).take(is_log)
    terms = terms[is_log]
    if not len(terms):
        return model
    column, weight = other.lone_term()
    weight = weight * forms.coefficient[terms]
    first, group = distinct([forms.row[terms], column], len(terms))
    scale, n = logarithms(index, column[first])
    multiple, rest = (factor * weight).summed_into(group, len(first)).merged().multiple_of(n)

    # Where n may be 0, the products must all be switched off exactly there.
    sign = np.sign(weight * factor.leading())
    is_alike = (group_max(group, sign, len(first)) == group_min(group, sign, len(first))) & (rest == 0)
    is_switch = as_literal(rewriter, factor)[0] & (factor.constant == 0)
    is_exact = ~group_any(group, ~is_switch & ~(rewriter.is_continuous(factor) & settings.outer), len(first))
    low, _ = rewriter.range(n)
    # With no switch there is no value at n = 0, and an outer model may add that point.
    is_plain = rewriter.is_continuous(factor) & ~has_switch(rewriter, factor) & settings.outer
    only_adds_zero = ~group_any(group, ~is_plain, len(first)) & (rest == 0) & (multiple != 0)
    chosen = np.isfinite(multiple) & ((low > 0) | ((low == 0) & is_alike & is_exact) | only_adds_zero)
    if not chosen.any():
        return model
    logs = column[first][chosen]
    total = times_own_logarithm(rewriter, logs, n.take(chosen), np.ones(len(logs))) * (multiple * scale)[chosen]
    total = total + Forms.of(logs) * rest[chosen]
    rewriter.record(logs, total, "the products with it are added up")
    gone = chosen[group]
    kept = np.ones(len(forms.row), bool)
    kept[terms[gone]] = False
    linear = (factor * (other.constant * forms.coefficient[terms])).merged().take(gone)
    parts = [
        linear.summed_into(forms.row[terms[gone]], len(forms)),
        total.summed_into(forms.row[terms[first[chosen]]], len(forms)),
    ]
    forms = Forms.total([forms.only_terms(kept), *parts]).merged()
    rewriter.model.rewrite_rows(forms.take(np.arange(len(forms) - 1)))
    rewriter.model.objective = forms.take(np.array([len(forms) - 1]))
    return rewriter.finish()
