"""switch: the bound of a ratio or a curve when one binary is fixed.

If `x = 0` forces `y <= 0`, the row `y <= U x` is added; if `k = 1` leaves `y <= c` only, `y <= c x + (U - c)(1 - k)`.
Both follow from the definition, so the feasible set does not change. They carry what is known of a ratio through
the curve around it, where the numbers are small: a solver's integrality tolerance cannot leak through them.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.exponential_sums import LOG_SUM_EXP
from modelc.passes.analysis.probing import MAX_PAIRS, Implications, truth_of
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, group_argmax, group_max, occurrences
from modelc.support.joins import affordable, distinct

_WORTHWHILE = 0.02  # share of the range that a condition must take away


def add_implied_bound_cuts(model: Model, settings: Settings) -> Model:
    batches = [batch for batch in model.definitions if batch.operator.is_curved and batch.operator != LOG_SUM_EXP]
    if not batches or not model.binary.any():
        return model
    implications = Implications(model)
    model = model.copy()
    feeds_curve = np.zeros(len(model.lower), bool)
    for batch in batches:
        feeds_curve[batch.arguments[0].column] |= isinstance(batch.operator, Curve)
    # Ratios first: one that reaches its curve through a variable has no place in the order of the definitions.
    for batch in sorted(batches, key=lambda batch: isinstance(batch.operator, Curve)):
        which, literal = _conditions(batch, implications)
        ranges = [implications.range_given(literal, argument.take(which)) for argument in batch.arguments]
        low, high = batch.operator.range(ranges, np.arange(len(which)))
        column = batch.column[which]
        lower = model.lower[column]
        upper = model.upper[column]
        low = np.where(batch.down[which], low, -np.inf)
        high = np.where(batch.up[which], high, np.inf)
        low = np.clip(low, lower, upper)
        high = np.clip(high, lower, upper)
        if isinstance(batch.operator, Curve) and not settings.outer:
            # In an equation, the polyline stands for the curve, and the two agree only at the ends of the range.
            is_interpolated = (batch.up & batch.down)[which] & ~((low == high) & ((low == lower) | (high == upper)))
            low = np.where(is_interpolated, lower, low)
            high = np.where(is_interpolated, upper, high)
        narrower = (low > lower) | (high < upper)
        implications.add(literal[narrower], column[narrower], low[narrower], high[narrower])
        _add_rows(model, implications, column, literal, high, 1.0, feeds_curve)
        _add_rows(model, implications, column, literal, low, -1.0, feeds_curve)
    return model


def _conditions(batch: Definitions, implications: Implications) -> tuple[Ints, Ints]:
    """Pairs (definition, literal) where the literal narrows an argument."""
    forms = Forms.total(batch.arguments)
    term, entry = implications.about(forms.column)
    first, _ = distinct([forms.row[term], implications.literal[entry]], len(term))
    which = forms.row[term[first]]
    literal = implications.literal[entry[first]]
    order = np.lexsort((literal, which))
    order = order[affordable(forms.counts[which[order]], MAX_PAIRS)]
    return which[order], literal[order]


def _add_rows(
    model: Model,
    implications: Implications,
    column: Ints,
    literal: Ints,
    bound: Floats,
    sign: float,
    feeds_curve: Bools,
) -> None:
    """With `sign` -1, the same for the lower bound."""
    near, far = (model.lower, model.upper) if sign > 0 else (model.upper, model.lower)
    width = sign * (far - near)[column]
    left = sign * (bound - near[column])
    useful = np.isfinite(width) & (left < (1 - _WORTHWHILE) * width)
    column = column[useful]
    literal = literal[useful]
    width = width[useful]
    left = left[useful]
    best = group_argmax(column, 2.0 * (left == 0) + (literal % 2 == 0), len(near))
    has_switch = (group_max(column, left == 0, len(near)) > 0)[column]
    is_switch = has_switch & (best[column] == np.arange(len(column)))
    switch = literal[best[column]] ^ 1
    implied_by_switch = has_switch & ~is_switch & implications.excludes(literal, switch)
    keep = is_switch | ~(implied_by_switch | feeds_curve[column])
    on = truth_of(switch) * has_switch + ~has_switch
    forms = Forms.of(column) * sign - on * left + (truth_of(literal) - 1.0) * (width - left) - sign * near[column]
    family = Derived(
        "switch",
        "most" if sign > 0 else "least",
        "the term's bound of {bound} falls to {given} when the binary with the coefficient {M} is fixed",
        column[keep],
        ordinal=occurrences(column[keep]),
        facts={"bound": far[column][keep], "given": (near[column] + sign * left)[keep], "M": (width - left)[keep]},
        role=Role.IMPLIED_BOUND,
    )
    model.add_rows(family, forms.merged().take(keep), upper=0.0)
