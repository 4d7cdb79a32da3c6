"""logic: implications, conditions, and the non-convex side of `min`, `max` and `abs`, by big-M rows.

    c ==> a <= b        a <= b + M (1 - c),  M = (the most that a can be when c = 0) - b
    y <= max(a_i)       y <= a_i + M_i (1 - s_i),  sum s_i = 1,  M_i = upper(y) - lower(a_i)
    t = [a >= 0]        a >= lower(a) (1 - t),  a <= -d + (upper(a) + d) t

All are exact, except that `a < 0` has no exact form if a is continuous. There d is eps / 500 of a's unit in an
inner model and 0 in an outer one. For integers it is 1.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.extremum import MAX, Extremum
from modelc.ir.operators.steps import Indicator
from modelc.ir.units import as_in_file, unit_of
from modelc.passes.analysis.activity import Activity, require_bound
from modelc.passes.analysis.probing import Implications, literal_of
from modelc.passes.linearize.inexact import note_margins
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats, Range, group_max, ordinals
from modelc.support.tolerances import LEAST_MARGIN, MARGIN_PER_EPS


def linearize_logic(model: Model, settings: Settings) -> Model:
    model = model.copy()
    batches = model.take_definitions(Extremum, Indicator)
    if len(model.guarded):
        _implications(model)
    if not batches:
        return model
    ranges = Activity(model)
    for batch in batches:
        if isinstance(batch.operator, Indicator):
            _tests(model, batch, ranges, settings)
        else:
            _choices(model, batch.as_choice(), ranges)
    return model


def margin_of(model: Model, forms: Forms, known: Range, settings: Settings) -> Floats:
    """By how much a file keeps each continuous form off 0, where it must not be 0."""
    return max(settings.eps * MARGIN_PER_EPS, LEAST_MARGIN) * as_in_file(unit_of(model, forms, known))


def _implications(model: Model) -> None:
    rows = model.guarded
    guards = model.guards
    forms = model.rows.take(rows)
    literal = literal_of(model, guards)
    always = Activity(model).of(forms, for_big_m=True)
    when_off = Implications(model).range_given(np.where(literal < 0, -1, literal ^ 1), forms, always)
    for is_upper, limit in enumerate((model.row_lower[rows], model.row_upper[rows])):
        sign = 1.0 if is_upper else -1.0
        needed = sign * always[is_upper] > sign * limit
        require_bound(model, forms, when_off[is_upper], bool(is_upper), rows, needed, is_row=True)
        reach = when_off[is_upper][needed]
        limit = limit[needed]
        why = "the big-M {M} lets the row's terms reach {reach}, their bound when the condition fails"
        facts = {"M": sign * (reach - limit), "reach": reach}
        family = Derived("logic", "le" if is_upper else "ge", why, rows[needed], from_rows=True, facts=facts)
        relaxed = forms.take(needed) + guards.take(needed) * (reach - limit)
        model.add_rows(family, relaxed, -np.inf if is_upper else reach, reach if is_upper else np.inf)
    model.retire_rows(rows)


def _choices(model: Model, batch: Definitions, ranges: Activity) -> None:
    is_max = batch.operator == MAX
    argument = batch.arguments[0]
    y = batch.column[batch.owner]
    known = ranges.of(argument)
    own = (model.upper if is_max else model.lower)[y]
    require_bound(model, argument, known[is_max], is_max, y, np.isinf(own))
    require_bound(model, argument, known[not is_max], not is_max, y)
    sign = 1.0 if is_max else -1.0
    reach = np.minimum(sign * own, group_max(batch.owner, sign * known[is_max], len(batch))[batch.owner])
    big = np.maximum(reach - sign * known[not is_max], 0.0)
    ordinal = 1 + ordinals(np.bincount(batch.owner))
    why = f"1 if the {batch.operator.name} is taken at this argument"
    chosen = Forms.of(model.add_columns(Derived("logic", "at", why, y, ordinal=ordinal), 0.0, 1.0, integer=True))
    why = "binds when its argument is chosen; the big-M {M} is the most by which the term can differ from that argument"
    family = Derived("logic", "chosen", why, y, ordinal=ordinal, facts={"M": big})
    model.add_rows(family, (Forms.of(y) - argument) * sign + (chosen - 1.0) * big, upper=0.0)
    family = Derived("logic", "one", "exactly one argument is chosen", batch.column)
    model.add_rows(family, chosen.summed_into(batch.owner, len(batch)), 1.0, 1.0)


def _tests(model: Model, batch: Definitions, ranges: Activity, settings: Settings) -> None:
    argument = batch.arguments[0]
    y = batch.column
    whole = argument.is_whole(model.whole)
    low, high = ranges.of(argument)
    margin = margin_of(model, argument, (low, high), settings)
    gap = np.where(whole, 1.0, 0.0 if settings.outer else margin)
    up = batch.up & (low < 0)
    down = batch.down & (high > -gap)
    note_margins(model, margin[down & ~whole])
    require_bound(model, argument, low, False, y, up)
    require_bound(model, argument, high, True, y, down)
    why = "the condition holds if its binary is 1; the big-M {M} is the most by which it can fail"
    holds = argument.take(up) + (Forms.of(y[up]) - 1.0) * low[up]
    model.add_rows(Derived("logic", "holds", why, y[up], facts={"M": -low[up]}), holds, lower=0.0)
    why = "the condition fails, by {gap}, if its binary is 0; the big-M {M} adds the most by which it can hold"
    big = (high + gap)[down]
    fails = argument.take(down) + gap[down] - Forms.of(y[down]) * big
    model.add_rows(Derived("logic", "fails", why, y[down], facts={"M": big, "gap": gap[down]}), fails, upper=0.0)
