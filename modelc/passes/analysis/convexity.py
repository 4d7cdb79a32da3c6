"""Which terms depend on continuous choices, and which of those are not convex on a side that the model needs."""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.analysis.quantities import is_held_back_alone
from modelc.support.arrays import Bools

_MAX_CHAIN = 16  # rounds, each one row further


def continuous_columns(model: Model) -> Bools:
    """Those that the integers do not decide. They do decide a variable that only names a value, as `s <= N / D` may."""
    is_free = ~model.integer & (model.lower < model.upper) & ~model.is_term
    continuous = with_terms(model, is_free)
    if not model.integer.any() or not any(batch.holds_any(continuous).any() for batch in model.definitions):
        return continuous
    forms, rows = model.inequalities()
    locks, _ = trace_locks(model)
    is_equation = (model.row_lower == model.row_upper)[rows]
    decides = is_equation[forms.row] | is_held_back_alone(forms, locks, forms.coefficient > 0)
    decides &= forms.counts[forms.row] > 1
    for _ in range(_MAX_CHAIN):
        is_last = decides & is_free[forms.column] & forms.sole_term(continuous[forms.column])
        if not is_last.any():
            break
        is_free[forms.column[is_last]] = False
        continuous = with_terms(model, is_free)
    return continuous


def with_terms(model: Model, variables: Bools) -> Bools:
    """Some variables, and the terms that depend on them and are not whole."""
    flags = variables.copy()
    for batch in model.definitions:
        flags[batch.column] = batch.holds_any(flags) & ~model.whole[batch.column]
    return flags


def convex_sides(model: Model, batch: Definitions) -> tuple[Bools, Bools]:
    """Where `up` is needed and is a convex constraint; and the same for `down`. For curves and perspectives."""
    bend = batch.operator.curvature(batch.ranges(model.lower, model.upper))
    return batch.up & batch.by_term(bend < 0), batch.down & batch.by_term(bend > 0)


def is_smooth(batch: Definitions, continuous: Bools) -> Bools:
    """The terms of continuous columns that no linear rows hold exactly."""
    moves = [argument.any_term(continuous[argument.column]) for argument in batch.arguments]
    if batch.operator in (PRODUCT, RATIO) or batch.operator.is_curved:
        return batch.by_term(batch.operator.is_nonlinear_in(moves))
    return np.zeros(len(batch), bool)


def smooth_terms(model: Model) -> tuple[Bools, Bools]:
    """The columns of the smooth terms, and of the non-convex ones among them."""
    continuous = continuous_columns(model)
    smooth, nonconvex = np.zeros((2, len(continuous)), bool)
    for batch in trace_locks(model)[1]:
        if len(batch := batch.where(is_smooth(batch, continuous))):
            up, down = convex_sides(model, batch)
            smooth[batch.column] = True
            nonconvex[batch.column] = (batch.up & ~up) | (batch.down & ~down)
    return smooth, nonconvex


def has_terms_of_wide_integers(model: Model) -> bool:
    """Whether integers other than binaries multiply each other, divide, or stand in a curve."""
    is_wide = model.integer & (model.upper - model.lower > 1)
    for batch in model.definitions:
        moves = [argument.any_term(is_wide[argument.column]) for argument in batch.arguments]
        if (batch.operator == PRODUCT or batch.operator.is_curved) and batch.operator.is_nonlinear_in(moves).any():
            return True
        if not batch.operator.is_step:
            is_wide[batch.column] = batch.holds_any(is_wide)
    return False
