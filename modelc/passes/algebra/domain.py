"""domain: a point at which a term has no value is not feasible, and rows say so.

    log(a), 1 / a, N / a     a > 0          for integers, at least their least step
    sqrt(a), a log a         a >= 0
    N / D, D of either sign  (2 s - 1) N / |D|,  s = [D >= 0]

A sum gets a column of its own, to hold the bound. A continuous `a > 0` becomes `a >= 0`, which is right for a bound on
the optimum; the term's own bounds then keep a file off the pole. It runs after `gate`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.lattice import least_positive
from modelc.ir.model import Model, replaced
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import INVERSE, Power
from modelc.ir.operators.extremum import ABS
from modelc.ir.operators.operator import sign
from modelc.ir.operators.perspective import Perspective
from modelc.ir.operators.steps import INDICATOR
from modelc.passes.algebra.rewriter import Rewriter, without_unused_terms
from modelc.passes.analysis.probing import Implications, truth_of
from modelc.passes.linearize.inexact import note_margins
from modelc.passes.linearize.logic import margin_of
from modelc.passes.settings import Settings
from modelc.support.arrays import NO_INTS, Bools, Ints


def require_domains(model: Model, _settings: Settings) -> Model:
    if not any(batch.operator.is_partial for batch in model.definitions):
        return model
    if not Rewriter(model, "domain").at_risk().any():
        return model
    rewriter = Rewriter(without_unused_terms(model), "domain")
    for batch in list(rewriter.model.definitions):
        if batch.operator == RATIO or (isinstance(batch.operator, Power) and batch.operator.parity):
            left = _take_out_known_signs(rewriter, batch.column)
            _take_out_open_signs(rewriter, left)
    for number in range(len(rewriter.model.definitions)):
        batch = rewriter.model.definitions[number]
        if (fails := rewriter.may_fail(batch)).any():
            rewriter.model.definitions[number] = _restricted(rewriter, batch, fails)
    return rewriter.finish()


def _take_out_known_signs(rewriter: Rewriter, columns: Ints) -> Ints:
    """Where the term's own bounds tell the sign of its denominator, as in `1 / D >= 2`, a row asks for that sign.

    Returns the other terms.
    """
    model = rewriter.model
    batches = [batch for _, batch in rewriter.index.definitions(columns)]
    left = np.concatenate([NO_INTS, *(batch.column for batch in batches)])
    for batch in batches:
        if batch.operator == INVERSE:
            batch = replace(batch, operator=RATIO, arguments=(Forms.constants(np.ones(len(batch))), *batch.arguments))
        if batch.operator != RATIO:
            continue
        top, bottom = batch.arguments
        low, high = rewriter.range(bottom)
        side = (1.0 * (model.lower[batch.column] > 0) - (model.upper[batch.column] < 0)) * sign(rewriter.range(top))
        if (chosen := (side != 0) & (low < 0) & (high > 0)).any():
            size = keep_positive(rewriter, bottom.take(chosen) * side[chosen], batch.column[chosen], Role.DOMAIN)
            why = "its denominator has one sign"
            _take_out_sign(rewriter, batch.where(chosen), Forms.constants(side[chosen]), size, why)
            left = left[~np.isin(left, batch.column[chosen])]
    return left


def _take_out_open_signs(rewriter: Rewriter, columns: Ints) -> None:
    """Afterwards a denominator that can be 0 is never below it, unless it is unbounded."""
    for _, batch in list(rewriter.index.definitions(columns)):
        low, high = rewriter.range(batch.arguments[-1])
        if (chosen := rewriter.may_fail(batch) & (low < 0) & ((high <= 0) | np.isfinite(high - low))).any():
            batch = batch.where(chosen)
            bottom = batch.arguments[-1]
            has_both_signs = high[chosen] > 0
            size = rewriter.define_where(has_both_signs, ABS, batch.column, bottom).where(has_both_signs, -bottom)
            side = rewriter.define_where(has_both_signs, INDICATOR, batch.column, bottom) * 2.0 - 1.0
            _take_out_sign(rewriter, batch, side, size, "the sign of its denominator is taken out")


def _take_out_sign(rewriter: Rewriter, batch: Definitions, side: Forms, size: Forms, why: str) -> None:
    """Each denominator is its `side`, which is 1 or -1, times its `size`."""
    origin = batch.column
    if isinstance(curve := batch.operator, Power):
        offset = float(curve.at(np.array(np.inf)))
        value = rewriter.curve(curve, origin, size) - offset
        value = (value if curve.parity > 0 else rewriter.product(origin, side, value)) + offset
    else:
        value = rewriter.ratio(origin, rewriter.product(origin, side, batch.arguments[0]), size)
    # A denominator that is its own size leaves the term as it is.
    is_new = ~value.any_term(np.isin(value.column, origin))
    rewriter.replace(origin[is_new], value.merged().take(is_new), why)


def _restricted(rewriter: Rewriter, batch: Definitions, fails: Bools) -> Definitions:
    operator = batch.operator
    arguments = list(batch.arguments)
    curve = operator.curve if isinstance(operator, Perspective) else operator
    has_sign = not isinstance(curve, Curve) or (isinstance(curve, Power) and bool(curve.parity))
    if isinstance(operator, Perspective):
        # At t = 0 it has a limit, or the pass that made it has ruled that out.
        edges = [(1, False), *[(0, operator.curve.has_pole())] * curve.is_partial]
    else:
        edges = [(len(arguments) - 1, not isinstance(curve, Curve) or curve.has_pole())]
    for k, is_pole in edges:
        low, _ = rewriter.range(arguments[k])
        chosen = fails & ((low < 0) | ((low == 0) & is_pole))
        if isinstance(operator, Perspective):
            is_pole = False  # where t is 0, so may w be
        elif has_sign:
            chosen &= low >= 0
        if chosen.any():
            role = Role.PLAIN if k else Role.DOMAIN
            named = keep_positive(rewriter, arguments[k].take(chosen), batch.column[chosen], role, is_pole, k)
            arguments[k] = arguments[k].replaced(chosen, named)
    return replace(batch, arguments=tuple(arguments))


def keep_positive(
    rewriter: Rewriter,
    forms: Forms,
    terms: Ints,
    role: Role = Role.POLE,
    is_strict: bool = True,
    number: int = 0,
    inner: Settings | None = None,
) -> Forms:
    """Adds a row for each form. Returns the forms, with a column in the place of each sum that needs the bound.

    With the settings of an `inner` model, a continuous form stays above 0 by the margin of a strict inequality.
    """
    model = rewriter.model
    low, high = rewriter.range(forms)
    least = least_positive(forms, model.whole, model.lower, model.upper) * is_strict
    least[(high <= 0) & is_strict] = 1.0  # it has no value at all, and any step shows that
    if is_strict and (is_open := least == 0).any():
        _switch_on(rewriter, forms.take(is_open), terms[is_open])
        if inner:
            least = np.where(is_open, margin_of(model, forms, (np.maximum(low, 0.0), high), inner), least)
            note_margins(model, least[is_open])
    is_sum = ~forms.every_term(model.whole[forms.column]) & ((forms.counts > 1) | (forms.constant != 0))
    is_sum &= forms.range(model.lower, model.upper)[0] < least
    forms = rewriter.name_sums(is_sum, terms, forms)
    named = forms.take(is_sum).column
    model.lower = replaced(model.lower, named, np.clip(least[is_sum], model.lower[named], model.upper[named]))
    needed = (low < least) | is_sum
    why = "the term has a value only while this is at least {least}"
    suffix = _suffix(rewriter, "domain") + "_2" * number
    family = Derived(rewriter.name, suffix, why, terms[needed], facts={"least": least[needed]}, role=role)
    model.add_rows(family, forms.take(needed), lower=least[needed])
    rewriter.has_changed |= bool(needed.any())
    return forms


def _suffix(rewriter: Rewriter, word: str) -> str:
    """Several passes may give one term such a row."""
    return word if rewriter.name == "domain" else f"{rewriter.name}_{word}"


def _switch_on(rewriter: Rewriter, forms: Forms, terms: Ints) -> None:
    """A binary must not hold at 0 what has to be above it."""
    if rewriter.model.binary.any():
        literal, value = Implications(rewriter.model).pinning(forms)
        chosen = (literal >= 0) & (value <= 0)
        family = Derived(
            rewriter.name, _suffix(rewriter, "on"), "otherwise the term would have no value", terms[chosen]
        )
        rewriter.model.add_rows(family, truth_of(literal[chosen]), upper=0.0)
        rewriter.has_changed |= bool(chosen.any())
