"""shares: a log-sum-exp becomes a row of exponentials that cannot overflow.

    y = log(exp(a) + exp(b))    is    exp(a - y) + exp(b - y) = 1

Where only `y >=` is needed the row is `<= 1`, which is convex. Each summand is that argument's share of the sum.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import EXP
from modelc.ir.operators.exponential_sums import SHARE, LogSumExp
from modelc.passes.linearize.sides import tie
from modelc.passes.settings import Settings
from modelc.support.arrays import ordinals


def split_into_shares(model: Model, settings: Settings) -> Model:
    """For linear rows. Above 0 a share goes on as a straight line, so nothing needs to keep its exponent below 0."""
    if not _has_log_sum_exp(model):
        return model
    model = model.copy()
    for batch in model.take_definitions(LogSumExp):
        if not settings.outer:
            # The approximation moves y by up to this, which its own range must not forbid.
            error = 2 * settings.eps
            model.lower = replaced(model.lower, batch.column, model.lower[batch.column] - error * batch.up)
            model.upper = replaced(model.upper, batch.column, model.upper[batch.column] + error * batch.down)
        _add_floors(model, batch.where(batch.down))
        _add_shares(model, batch, SHARE)
    return model


def split_into_exponentials(model: Model, _settings: Settings) -> Model:
    """For a solver that takes `exp`. Rows keep each exponent below 0, so y must be free to take its true value."""
    if not _has_log_sum_exp(model):
        return model
    model = model.copy()
    for batch in model.take_definitions(LogSumExp):
        _add_floors(model, batch)
        _add_shares(model, batch, EXP)
    return model


def _has_log_sum_exp(model: Model) -> bool:
    return any(isinstance(batch.operator, LogSumExp) for batch in model.definitions)


def _add_floors(model: Model, batch: Definitions) -> None:
    y = batch.column[batch.owner]
    why = "a log-sum-exp is at least each of its exponents"
    family = Derived("shares", "above", why, y, ordinal=1 + ordinals(np.bincount(batch.owner)))
    model.add_rows(family, batch.arguments[0] - Forms.of(y), upper=0.0)


def _add_shares(model: Model, batch: Definitions, curve: Curve) -> None:
    y = batch.column[batch.owner]
    numbers = 1 + ordinals(np.bincount(batch.owner))
    exponents = batch.arguments[0] - Forms.of(y)
    family = Derived("shares", "share", "this exponential over the whole sum", y, ordinal=numbers)
    up = batch.up[batch.owner]
    down = batch.down[batch.owner]
    shares = model.add_terms(family, curve, exponents, bounds=(0.0, 1.0), up=up, down=down)
    total = Forms.of(shares).summed_into(batch.owner, len(batch))
    tie(model, Derived("shares", "total", "the shares add up to 1", batch.column), -total + 1.0, batch.up, batch.down)
