"""fraction: `u = N / D` becomes `u * D = N`.

D must keep one sign; in an outer model it may come down to 0.
 If it is a sum over integer columns, the product is multiplied out, so that `rlt` meets only
products of u with one column, and the rewrite is exact (Lemma 3 of the dissertation). The row is divided by the
largest value of N: channel gains of 1e-9 would otherwise vanish below a solver's tolerance.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, Ratio
from modelc.passes.analysis.activity import Activity, missing_bound, variables_in
from modelc.passes.linearize.sides import sides_of_parts, tie
from modelc.passes.settings import Settings
from modelc.support.arrays import first_true, ordinals


def clear_fractions(model: Model, settings: Settings) -> Model:
    model = model.copy()
    batches = model.take_definitions(Ratio)
    if batches:
        _clear(model, Definitions.stack(batches), settings)
    return model


def _clear(model: Model, batch: Definitions, settings: Settings) -> None:
    ranges = Activity(model)
    low, high = ranges.of(batch.arguments[1])
    may_vanish = (low <= 0) & (high >= 0) & ~((low == 0) & (high > 0) & settings.outer)
    if (k := first_true(may_vanish)) is not None:
        message = f"the denominator may be 0, as it ranges over [{low[k]:g}, {high[k]:g}]"
        hint = f"bound {variables_in(model, batch.arguments[1], k)} so that the denominator keeps one sign"
        raise missing_bound(model, batch.column[may_vanish], message, hint, is_pole=True)
    size = np.maximum(*np.abs(ranges.of(batch.arguments[0])))
    size = np.where(np.isfinite(size) & (size > 0), size, np.minimum(np.abs(low), np.abs(high)))
    size = np.where(size > 0, size, np.abs(batch.arguments[1].leading()))
    numerator, denominator = (argument / (np.sign(high) * size) for argument in batch.arguments)

    by_term = denominator.every_term(model.whole[denominator.column])
    up, down = (side | (by_term & settings.literal) for side in (batch.up, batch.down))
    terms = denominator.only_terms(by_term[denominator.row])
    rest = np.flatnonzero(~by_term)
    owner = np.concatenate([terms.row, rest])
    weight = np.concatenate([terms.coefficient, np.ones(len(rest))])
    factors = Forms.stack([Forms.of(terms.column), denominator.take(rest)]), Forms.of(batch.column[owner])
    ordinal = 1 + np.concatenate([ordinals(terms.counts), np.zeros(len(rest), np.int64)])
    why = "the ratio times a term of its denominator"
    family = Derived("fraction", "times", why, batch.column[owner], ordinal=ordinal)
    part_up, part_down = sides_of_parts(weight, down[owner], up[owner])
    products = model.add_terms(family, PRODUCT, *factors, up=part_up, down=part_down)
    left = (Forms.of(products) * weight).summed_into(owner, len(batch))
    left += Forms.of(batch.column) * (denominator.constant * by_term)
    why = "ratio times denominator against the numerator, both divided by {scale}"
    family = Derived("fraction", "cleared", why, batch.column, facts={"scale": size}, role=Role.RESTATEMENT)
    tie(model, family, left - numerator, up, down)
