"""quotient: a ratio of one argument becomes a curve of it, which is convex or concave.

    f / (c - f)  =  c / (c - f) - 1          and in general  (k D + c) / D = k + c / D

A product with a reciprocal, `a * (1 / D)`, first becomes the ratio `a / D`. Ratios of integers stay, as `rlt` holds
them exactly.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.elementary import HYPERBOLA, INVERSE
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import has_switch
from modelc.passes.presolve.scaling import SmoothTerms
from modelc.passes.settings import Settings


def simplify_quotients(model: Model, _settings: Settings) -> Model:
    rewriter = Rewriter(model, "quotient", SmoothTerms())
    for side in (0, 1) if rewriter.terms(INVERSE) else ():
        for batch in rewriter.terms(PRODUCT):
            factor = batch.arguments[side]
            other = batch.arguments[1 - side]
            column, weight = other.lone_term()
            inverse = rewriter.index.match(np.where(other.constant == 0, column, -1), INVERSE)
            chosen = inverse.found & rewriter.is_continuous(factor)
            ratios = rewriter.ratio(batch.column[chosen], factor.take(chosen), inverse.first.take(chosen))
            rewriter.replace(batch.column[chosen], ratios * weight[chosen], "a product with a reciprocal is a ratio")
    for batch in rewriter.terms(RATIO):
        top, bottom = batch.arguments
        k, c = batch.arguments[0].multiple_of(batch.arguments[1])
        if not (chosen := np.isfinite(k) & (c != 0)).any():
            continue
        chosen &= rewriter.is_continuous(bottom) & ~has_switch(rewriter, top)
        k = k[chosen]
        c = c[chosen]
        bottom = bottom.take(chosen)
        origin = batch.column[chosen]
        # k + c / D is k (1 - 1 / s) with s = -k D / c. If s is positive, the two parts cancel near s = 1.
        scaled = bottom * (-k / c)
        low, high = rewriter.range(scaled)
        cancels = np.where(low * high < 0, scaled.constant > 0, high > 0)
        value = (rewriter.curve(HYPERBOLA, origin, scaled.where(cancels, 1.0)) * -k).where(
            cancels, (rewriter.curve(INVERSE, origin, (-scaled).where(~cancels, 1.0)) + 1.0) * k
        )
        rewriter.replace(origin, value, "its numerator and its denominator are functions of one sum")
    return rewriter.finish()
