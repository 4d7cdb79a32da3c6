"""logs: the logarithm of a product or a ratio becomes a sum of logarithms.

    log(1 + S / I) = log(S + I) - log(I)      log(a b) = log a + log b      log(a^k) = k log a      log(exp(a)) = a

One of the two parts must be known not to be negative; the other is then positive wherever the term has a value. Curves
of one sum each replace a product of continuous factors. Terms of integers stay, unless they may have no value.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.log_products import logarithms
from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.ir.operators.elementary import EXP, PARTIAL_LOG, Logarithm, Power
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import has_switch
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Ints

_MAX_FACTORS = 32  # rounds, each of which splits off one
Split = tuple[Bools, Forms]  # which logarithms, and the natural logarithm of each as a sum


@dataclass(frozen=True, eq=False, repr=False)
class SplitLogarithms(Note):
    """Some logarithms and the sums that stand for them, a rule at a time."""

    steps: tuple[tuple[Ints, Forms], ...] = ()


def split_logarithms(model: Model, _settings: Settings) -> Model:
    rewriter = Rewriter(model, "logs")
    rules = {
        _of_ratios: "a ratio",
        _of_products: "a product",
        _of_powers: "a power",
        _of_exponentials: "an exponential",
    }
    for _ in range(_MAX_FACTORS):
        is_stuck = True
        for rule, noun in rules.items():
            is_term = rewriter.model.is_term
            batches = [batch for batch in rewriter.model.definitions if isinstance(batch.operator, Logarithm)]
            columns = [b.column[b.holds_any(is_term) & (b.arguments[0].counts == 1)] for b in batches]
            if not sum(map(len, columns)):
                return rewriter.finish()
            weight, argument = logarithms(rewriter.index, origin := np.concatenate(columns))
            chosen, total = rule(rewriter, origin, argument)
            if chosen.any():
                sums = rewriter.replace(origin[chosen], total * weight[chosen], f"it is the logarithm of {noun}")
                earlier = rewriter.model.notes[SplitLogarithms].steps
                rewriter.model.note(SplitLogarithms((*earlier, (origin[chosen], sums))))
                is_stuck = False
        if is_stuck:
            break
    return rewriter.finish()


def _log(rewriter: Rewriter, origin: Ints, a: Forms) -> Forms:
    """With an argument from 1 up, or else in steps of 1, so that equal logarithms are found and no unit shows."""
    a = a.merged()
    low, high = rewriter.range(a)
    step = np.abs(a.leading())
    scale = np.where(low > 0, low, np.where((high > 0) & (high < np.inf), high, step))
    scale = np.where((a.counts > 0) & (a / step).has_whole_terms(rewriter.model.whole), step, scale)
    return rewriter.curve(PARTIAL_LOG, origin, a / scale) + np.log(scale)


def _pays(rewriter: Rewriter, a: Forms) -> Bools:
    """For an argument that is a multiple of one term."""
    pays: Bools = (a.constant == 0) & (rewriter.is_continuous(a) | (rewriter.range(a)[0] <= 0))
    return pays


def _of_ratios(rewriter: Rewriter, origin: Ints, a: Forms) -> Split:
    found, top, bottom = rewriter.index.as_ratio(a)
    has_numerator = np.isnan(top.multiple_of(bottom)[0])  # log(1 + c / D) is monotone in one sum as it stands
    chosen = found & (_pays(rewriter, a) | (top.counts == 0) | (rewriter.is_continuous(bottom) & has_numerator))
    if not chosen.any():
        return chosen, Forms.zeros(0)
    low, high = rewriter.range(top)
    least, most = rewriter.range(bottom)
    sign = np.where((low >= 0) | (least >= 0), 1.0, np.where((high <= 0) | (most <= 0), -1.0, 0.0))
    may_be_off = has_switch(rewriter, a.with_constant(np.zeros(len(a)))) & (a.constant != 0)
    chosen &= (sign != 0) & ~(may_be_off & (rewriter.at_risk()[a.column]))
    top, bottom = (part.take(chosen) * sign[chosen] for part in (top, bottom))
    return chosen, _log(rewriter, origin[chosen], top) - _log(rewriter, origin[chosen], bottom)


def _of_products(rewriter: Rewriter, origin: Ints, a: Forms) -> Split:
    found, first, second = rewriter.index.match(a.column, PRODUCT)
    if not (chosen := found & (a.constant == 0)).any():
        return chosen, Forms.zeros(0)
    first = first * a.coefficient
    low, high = rewriter.range(first)
    least, most = rewriter.range(second)
    sign = np.where((low >= 0) | (least >= 0), 1.0, np.where((high <= 0) | (most <= 0), -1.0, 0.0))
    chosen &= (sign != 0) & _pays(rewriter, a)
    first, second = (part.take(chosen) * sign[chosen] for part in (first, second))
    return chosen, _log(rewriter, origin[chosen], first) + _log(rewriter, origin[chosen], second)


def _of_powers(rewriter: Rewriter, origin: Ints, a: Forms) -> Split:
    is_power = rewriter.index.is_a(a.column, lambda operator: type(operator) is Power)
    chosen = np.zeros(len(a), bool)
    parts = [Forms.zeros(len(a))]
    candidates = np.where(is_power & (a.constant == 0) & (a.coefficient > 0), a.column, -1)
    for places, batch in list(rewriter.index.definitions(candidates)):
        curve = batch.operator
        assert isinstance(curve, Power)
        own = (rewriter.range(batch.arguments[0])[0] >= 0) | (curve.parity <= 0)
        places = places[own]
        base = batch.arguments[0].take(own)
        value = _log(rewriter, origin[places], base) * curve.exponent + np.log(a.coefficient[places])
        chosen[places] = True
        parts.append(value.summed_into(places, len(a)))
    return chosen, Forms.total(parts).merged().take(chosen)


def _of_exponentials(rewriter: Rewriter, origin: Ints, a: Forms) -> Split:
    found, exponent, _ = rewriter.index.match(a.column, EXP)
    chosen = found & (a.constant == 0) & (a.coefficient > 0)
    return chosen, exponent.take(chosen) + np.log(a.coefficient[chosen])
