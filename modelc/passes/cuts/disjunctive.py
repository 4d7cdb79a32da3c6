"""either: an inequality that follows whichever value a binary takes.

A row `a + z * b + (other terms) <= u` gives `a + b <= u - (their least)` when the binary z is 1. If another row gives
an inequality on the same `a + b` when z is 0, the weaker of the two always holds, with no z in it. This is the shape
of every order in which the later of two pays for both. A row behind an implication counts too, if `a + b` is as
small when its condition fails. The feasible set does not change.
"""

from __future__ import annotations

import numpy as np

from modelc.ir import hashing
from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.passes.analysis.activity import Activity
from modelc.passes.analysis.probing import MAX_PAIRS, Implications, literal_of
from modelc.passes.settings import Settings
from modelc.support.arrays import group_min, occurrences
from modelc.support.joins import affordable, distinct
from modelc.support.rounding import rounded_down


def add_disjunctive_cuts(model: Model, _settings: Settings) -> Model:
    batches = [batch for batch in model.definitions if batch.operator == PRODUCT]
    if not batches:
        return model
    products = Definitions.stack(batches)
    size = len(model.lower)
    first, second = (literal_of(model, argument) for argument in products.arguments)
    literal = np.where(first >= 0, first, second)
    factors = Forms.stack(products.arguments).take(np.arange(len(products)) + len(products) * (first >= 0))
    product_of = replaced(np.full(size, -1), products.column[literal >= 0], np.flatnonzero(literal >= 0))

    forms, rows = model.inequalities(guarded_too=True)
    is_product = product_of[forms.column] >= 0
    least = np.where(is_product, forms.term_ranges(model.lower, model.upper)[0], 0.0)
    plain = forms.only_terms(~is_product)
    terms = np.flatnonzero(is_product)
    terms = terms[
        affordable(plain.counts[forms.row[terms]] + factors.counts[product_of[forms.column[terms]]], MAX_PAIRS)
    ]
    row = forms.row[terms]
    product = product_of[forms.column[terms]]
    a = plain.take(row)
    b = factors.take(product) * forms.coefficient[terms]
    a = a.with_constant(rounded_down(*forms.others(least))[terms])
    case = (a + b).merged()
    shape = hashing.as_codes(hashing.of_forms(case.with_constant(np.zeros(len(case)))))
    heads, pair = distinct([literal[product] // 2, shape], len(case))
    if len(heads) == len(case):
        return model

    guard = replaced(np.full(model.row_families.size, -2), model.guarded, literal_of(model, model.guards))[rows[row]]
    when_off = (
        Implications(model).range_given(np.where(guard < 0, -1, guard ^ 1), a)[1]
        + Activity(model).of(b, for_big_m=True)[1]
    )
    limit = np.where(guard == -2, 0.0, np.maximum(when_off, 0.0)) - case.constant
    limit = np.where(np.isnan(limit), np.inf, limit)
    limit = group_min(2 * pair + literal[product] % 2, limit, 2 * len(heads)).reshape(-1, 2).max(axis=1)
    case = case.with_constant(np.zeros(len(case))).take(heads)
    useful = limit < case.range(model.lower, model.upper)[1]
    origin = products.column[product[heads[useful]]]
    why = "holds whether the binary factor of this product is 1 or 0"
    model = model.copy()
    family = Derived("either", "either", why, origin, ordinal=occurrences(origin), role=Role.RESTATEMENT)
    model.add_rows(family, case.take(useful), upper=limit[useful])
    return model
