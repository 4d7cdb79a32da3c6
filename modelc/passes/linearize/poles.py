"""poles: an `.nl` file must not hold the points at which a denominator, or the argument of a logarithm, is 0.

A reader's tolerance takes 1e-9 for 0, so writing the division is not enough where the model gains by going there.

    y * z, with y >= 1 and z binary     is 0 or at least 1, so a row asks for 1; that is exact
    a term that the model shuns         needs nothing: its own size keeps a solver away
    0 / 0, or a term that draws the     gets the margin of a strict inequality
    objective or the integers there

A margin must not turn an objective that has no limit into a number, so such a term is refused.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.lattice import least_positive
from modelc.ir.model import Model
from modelc.ir.operators.alias import ALIAS
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import Logarithm
from modelc.ir.operators.extremum import Extremum
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import has_switch
from modelc.passes.analysis.activity import variables_in
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.linearize.inexact import note_margins
from modelc.passes.linearize.logic import margin_of
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, first_true, group_min
from modelc.support.errors import ModelError
from modelc.support.tolerances import DRIFT


def exclude_poles(model: Model, settings: Settings) -> Model:
    # The exact rows come first, since the bounds that follow from them may settle other terms.
    return _keep_margins(_step_off(model), settings)


def _at_pole(rewriter: Rewriter, batch: Definitions) -> Bools:
    return rewriter.may_fail(batch) if batch.operator.has_pole() else np.zeros(len(batch), bool)


def _step_off(model: Model) -> Model:
    rewriter = Rewriter(model, "poles")
    steps = None
    for number, batch in enumerate(model.definitions):
        if not (at_pole := _at_pole(rewriter, batch)).any():
            continue
        steps = _steps_from_zero(model) if steps is None else steps
        *others, bottom = batch.arguments
        least = _least_size(model, bottom, steps) * (1 - DRIFT)
        if not (chosen := at_pole & (least > 0) & (rewriter.range(bottom)[0] >= 0)).any():
            continue
        bottom = rewriter.name_sums(chosen & (bottom.counts > 1), batch.column, bottom)
        rewriter.model.definitions[number] = replace(batch, arguments=(*others, bottom))
        _keep_above(rewriter.model, "step_domain", batch.column[chosen], bottom.take(chosen), least[chosen])
        rewriter.has_changed = True
    return rewriter.finish()


def _keep_margins(model: Model, settings: Settings) -> Model:
    """They stay rows. As bounds, they would pass for typical values and spoil the units."""
    rewriter = Rewriter(model, "poles")
    if not any(_at_pole(rewriter, batch).any() for batch in model.definitions):
        return model
    up, down = _sides(model)
    steps = _steps_from_zero(model)
    is_tied = _tied_to_integers(model)
    may_run_away = (model.objective * model.sense).range(model.lower, model.upper)[1][0] == np.inf
    result = model
    for batch in model.definitions:
        if not (at_pole := _at_pole(rewriter, batch)).any():
            continue
        bottom = batch.arguments[-1]
        known = rewriter.range(bottom)
        rises, falls, is_open = _beside_pole(rewriter, batch, known[0] < 0, steps)
        climbs = (rises & up[batch.column]) | (falls & down[batch.column])
        # No margin fits a denominator of either sign. It stays a division, unless the model only gains at its pole.
        only_gains = climbs & (up != down)[batch.column]
        is_tempting = np.where(known[0] < 0, is_open & only_gains, is_open)
        is_tempting |= only_gains & np.isin(batch.column, model.objective.column)
        chosen = at_pole & (is_tempting | (climbs & bottom.any_term(is_tied[bottom.column])))
        if (k := first_true(chosen & ((climbs & may_run_away) | (known[0] < 0)))) is not None:
            span = model.span_of(int(batch.column[k]))
            part = "argument" if isinstance(batch.operator, Logarithm) else "denominator"
            message = f"an .nl file cannot hold {span.text}: its {part} can be 0, and a solver could gain by that"
            raise ModelError(message, span, f"bound {variables_in(model, bottom, k)} so that it stays away from 0")
        if chosen.any():
            result = rewriter.model
            margin = margin_of(model, bottom, known, settings)[chosen]
            note_margins(result, margin)
            _keep_above(result, "margin_domain", batch.column[chosen], bottom.take(chosen), margin)
    return result


def _keep_above(model: Model, suffix: str, terms: Ints, forms: Forms, least: Floats) -> None:
    why = "the term has no value at 0, so this is at least {least}"
    model.add_rows(Derived("poles", suffix, why, terms, facts={"least": least}, role=Role.POLE), forms, lower=least)


def _beside_pole(rewriter: Rewriter, batch: Definitions, has_both_signs: Bools, steps: Floats) -> tuple[Bools, ...]:
    """Whether each term can rise without limit there, whether it can fall, and whether it can be 0 / 0."""
    never = np.zeros(len(batch), bool)
    if isinstance(batch.operator, Logarithm):
        return never, ~never, never
    if batch.operator != RATIO:
        return ~never, has_both_signs, never
    top, bottom = batch.arguments
    low, high = rewriter.range(top)
    # Where its switch is off, `gate` has given the denominator a harmless value.
    is_switched = has_switch(rewriter, top) & (_least_size(rewriter.model, top, steps) > 0)
    is_a_share = rewriter.range((bottom - top).merged())[0] >= 0
    rises = ((high > 0) & ~is_a_share) | has_both_signs
    return rises, (low < 0) | has_both_signs, (low <= 0) & (high >= 0) & ~is_switched


def _sides(model: Model) -> tuple[Bools, Bools]:
    """The terms that the model may want larger, and those that it may want smaller."""
    up, down = np.zeros((2, len(model.lower)), bool)
    for batch in trace_locks(model)[1]:
        up[batch.column] = batch.up
        down[batch.column] = batch.down
    return up, down


def _tied_to_integers(model: Model) -> Bools:
    """The columns that a choice of integers may hold at one value, through any chain of rows and terms."""
    rows = model.rows.take(model.live_rows())
    is_tied = model.integer & (model.lower < model.upper)
    is_tied[model.rows.take(model.guarded).column] = True
    for batch in model.definitions:
        if batch.operator.is_step:
            is_tied[batch.arguments[0].column] = True
    count = 0
    while count < (count := int(is_tied.sum())):
        for batch in model.definitions:
            is_tied[batch.column] |= batch.holds_any(is_tied)
        is_tied[rows.column[rows.any_term(is_tied[rows.column])[rows.row]]] = True
    return is_tied


def _steps_from_zero(model: Model) -> Floats:
    """The least size of each column where it is not 0. That is 0 if it can come as near as it likes."""
    steps: Floats = np.maximum(np.abs(np.clip(0.0, model.lower, model.upper)), model.whole)
    for batch in model.definitions:
        operator = batch.operator
        first = batch.arguments[0]
        sizes = [_least_size(model, argument, steps) for argument in batch.arguments]
        if operator == PRODUCT:
            step: Floats = sizes[0] * sizes[1]
        elif operator == RATIO:
            step = sizes[0] / np.abs(batch.ranges(model.lower, model.upper)[1]).max(axis=0)
        elif operator == ALIAS or isinstance(operator, Extremum):
            step = group_min(batch.owner, sizes[0], len(batch))
        elif isinstance(operator, Curve):  # such as log(1 + a), which leaves 0 as `a` does
            known = first.range(model.lower, model.upper)
            beside = first.constant + _least_size(model, first - first.constant, steps)
            starts_at_zero = (operator.at(first.constant) == 0) & (known[0] >= first.constant)
            step = np.where(starts_at_zero & (operator.monotonicity([known])[0] != 0), np.abs(operator.at(beside)), 0.0)
        else:
            continue
        steps[batch.column] = np.fmax(steps[batch.column], np.where(np.isfinite(step), step, 0.0))
    return steps


def _least_size(model: Model, forms: Forms, steps: Floats) -> Floats:
    """Likewise for forms. Terms that may cancel each other say nothing."""
    low, high = forms.term_ranges(model.lower, model.upper)
    adds_up = (forms.constant == 0) & ((forms.counts == 1) | forms.every_term(low >= 0) | forms.every_term(high <= 0))
    of_terms = group_min(forms.row, np.abs(forms.coefficient) * steps[forms.column], len(forms))
    low, high = forms.range(model.lower, model.upper)
    above, below = (least_positive(side, model.whole, model.lower, model.upper) for side in (forms, -forms))
    on_lattice = np.where(low >= 0, above, np.where(high <= 0, below, np.minimum(above, below)))
    sizes = [np.where(adds_up & (forms.counts > 0), of_terms, 0.0), on_lattice, np.abs(np.clip(0.0, low, high))]
    return np.asarray(np.max(sizes, axis=0))
