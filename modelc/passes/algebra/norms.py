"""norms: the root of a sum of squares is convex, although the root alone is not.

    sqrt(a^2 + b^2 + c)  =  hypot(hypot(sqrt(c), a), b)          hypot(t, w) = t sqrt(1 + (w / t)^2)

Each `hypot` is a perspective, which planes hold. Their errors add up, so longer sums stay as they are.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.elementary import HYPOT, SQRT, SQUARE
from modelc.ir.operators.extremum import ABS
from modelc.ir.operators.perspective import perspective
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.settings import Settings
from modelc.support.arrays import ordinals

_MAX_SQUARES = 4


def find_norms(model: Model, _settings: Settings) -> Model:
    rewriter = Rewriter(model, "norms")
    for batch in rewriter.terms(SQRT) if rewriter.terms(SQUARE) else ():
        a = batch.arguments[0]
        square = rewriter.index.match(batch.arguments[0].column, SQUARE)
        chosen = a.every_term(square.found & (a.coefficient > 0)) & (a.constant >= 0) & (a.counts <= _MAX_SQUARES)
        chosen &= rewriter.is_continuous(a) & (trace_locks(model)[0].against_falling[batch.column] == 0)
        parts = (square.first * np.sqrt(np.abs(a.coefficient))).take(chosen[a.row])
        a = a.take(chosen)
        origin = batch.column[chosen]
        length = Forms.constants(np.sqrt(a.constant))
        for step in range(int(a.counts.max(initial=0))):
            terms = np.flatnonzero(ordinals(a.counts) == step)
            for is_first in (True, False):
                own = terms[((a.constant == 0)[a.row[terms]] & (step == 0)) == is_first]
                rows = a.row[own]
                so_far = length.take(a.row[own])
                operator, arguments = (ABS, ()) if is_first else (perspective(HYPOT), (so_far,))
                longer = rewriter.define(operator, origin[rows], parts.take(own), *arguments)
                length = (length + (longer - so_far).summed_into(rows, len(a))).merged()
        rewriter.replace(origin, length, "it is the length of a vector, and so convex")
    return rewriter.finish()
