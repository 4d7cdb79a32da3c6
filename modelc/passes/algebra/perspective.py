"""limits and perspective: a product or a ratio that is convex as a whole becomes one term, which cuts can hold.

    limits         x log x       b log(1 + p / b)       x log(x / y)        these are 0 where their factor is
    perspective    t f(c + N / t)   for an exponential or a power       a^2 / t

The factor must not be negative.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.log_products import log_products
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import ENTROPY, EXP, LOG, SQUARE, Power
from modelc.ir.operators.perspective import perspective
from modelc.passes.algebra.domain import keep_positive
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import as_literal, switch_of
from modelc.passes.presolve.scaling import SmoothTerms
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, first_true, group_any
from modelc.support.errors import ModelError


def take_limits(model: Model, settings: Settings) -> Model:
    if (found := log_products(model)) is None:
        return model
    rewriter = Rewriter(model, "limits", SmoothTerms())
    size = len(found.column)
    low, high = rewriter.range(found.bottom)
    has_sign = rewriter.range(found.top)[0] >= 0
    is_unsigned, vanishes = (
        group_any(found.owner, flags, size) for flags in ((low < 0) & ~has_sign, (low <= 0) & (high >= 0))
    )
    is_plain = as_literal(rewriter, found.factor)[0]  # a binary factor is for `gate`
    if (k := first_true(is_unsigned & vanishes & ~is_plain)) is not None:
        span = model.span_of(int(found.column[k]))
        name = model.describe(model.variable_behind(int(found.factor.take(np.array([k])).column[0])))
        message = f"cannot linearize {span.text}: its factor may be on either side of 0"
        raise ModelError(message, span, f"bound {name} so that the factor is at least 0")
    chosen = ~is_plain & ~is_unsigned & (vanishes | (not settings.literal))
    own = chosen[found.owner]
    owner = found.owner[own]
    top = found.top.take(own)
    bottom = found.bottom.take(own)
    multiple, _ = found.factor.take(owner).multiple_of(bottom)
    values = _times_logarithm(rewriter, found.column[owner], top * np.abs(multiple), bottom * np.abs(multiple))
    total = (values * (found.weight[own] * np.sign(multiple))).summed_into(owner, size).merged().take(chosen)
    columns = found.column[chosen]
    factor = found.factor.take(chosen)
    rest = found.rest.take(chosen)
    total += factor * rest.constant + rewriter.product(columns, factor, rest - rest.constant)
    total = rewriter.product(columns, switch_of(rewriter, factor), total)
    rewriter.replace(columns, total, "as one term, it is convex or concave, and has its limit at 0")
    return rewriter.finish()


def _times_logarithm(rewriter: Rewriter, origin: Ints, w: Forms, t: Forms) -> Forms:
    """`t log(w / t)`."""
    is_entropy = (w.counts == 0) & (w.constant > 0)
    entropy = times_own_logarithm(rewriter, origin[is_entropy], t.take(is_entropy), w.constant[is_entropy])
    general = rewriter.define_where(~is_entropy, perspective(LOG), origin, w, t)
    return (general - entropy.spread(is_entropy)).merged()


def times_own_logarithm(rewriter: Rewriter, origin: Ints, t: Forms, c: Floats) -> Forms:
    """`t log(t / c)`. A sum of integers keeps its whole steps, at which the curve is then exact."""
    step = np.abs(t.leading())
    scale = np.where((t / step).has_whole_terms(rewriter.model.whole), step, c)
    return (rewriter.curve(ENTROPY, origin, t / scale) * scale + t * np.log(scale / c)).merged()


def find_perspectives(model: Model, settings: Settings) -> Model:
    rewriter = Rewriter(model, "perspective")
    curves = dict.fromkeys(b.operator for b in model.definitions if b.operator == EXP or type(b.operator) is Power)
    for curve in curves:
        if isinstance(curve, Curve) and (not isinstance(curve, Power) or (curve.exponent > 0 and curve.parity >= 0)):
            for side in (0, 1):
                _of_products(rewriter, curve, side, settings)
    for batch in rewriter.terms(RATIO) if SQUARE in curves else ():
        top, t = batch.arguments
        column, weight = batch.arguments[0].lone_term()
        square = rewriter.index.match(np.where(top.constant == 0, column, -1), SQUARE)
        chosen = square.found & _suits(rewriter, t, settings)
        terms = _define(rewriter, SQUARE, batch.column[chosen], square.first.take(chosen), t.take(chosen))
        rewriter.replace(batch.column[chosen], terms * weight[chosen], "a square over a positive factor is convex")
    return rewriter.finish()


def _of_products(rewriter: Rewriter, curve: Curve, side: int, settings: Settings) -> None:
    for batch in rewriter.terms(PRODUCT):
        factor = batch.arguments[side]
        other = batch.arguments[1 - side]
        column, weight = other.lone_term()
        ratio = rewriter.index.as_ratio(rewriter.index.match(column, curve).first)
        multiple, rest = factor.multiple_of(ratio.second)
        if not (chosen := ratio.found & (rest == 0)).any():
            continue
        chosen &= _suits(rewriter, ratio.second, settings)
        size = np.abs(multiple[chosen])
        origin = batch.column[chosen]
        terms = _define(rewriter, curve, origin, ratio.first.take(chosen) * size, ratio.second.take(chosen) * size)
        value = terms * (weight * np.sign(multiple))[chosen] + factor.take(chosen) * other.constant[chosen]
        rewriter.replace(origin, value, "as one term, it is convex or concave")


def _suits(rewriter: Rewriter, t: Forms, settings: Settings) -> Bools:
    """No finite set of planes keeps a file's error small as t nears 0."""
    low, _ = rewriter.range(t)
    suits: Bools = ((low > 0) | ((low == 0) & settings.outer)) & rewriter.is_continuous(t)
    return suits


def _define(rewriter: Rewriter, curve: Curve, origin: Ints, w: Forms, t: Forms) -> Forms:
    if (may_be_zero := rewriter.range(t)[0] <= 0).any():
        keep_positive(rewriter, t.take(may_be_zero), origin[may_be_zero])
    return rewriter.define(perspective(curve), origin, w, t)
