"""bands: a wide range that a binary narrows is cut into bands, so that no big-M is large against its row. Exact.

A SINR q may reach 30,000, but no more than 2 while some interferer z is on. The product `z q` then has the big-M
30,000, and a z that is off by a solver's tolerance of 1e-5 hands out a SINR of 0.3. With q cut at 2:

    q = 2 fill1 + 29998 fill2,    fill2 <= gate2 <= fill1,    z + gate2 <= 1
    z q = 2 z fill1,    a product with the big-M 1

The tolerance still opens the gate by 1e-5. So a curve of q is split into what each band adds, which the gate limits,
and a row that needs only some of q gets a copy without the rest. A variable that q limits (`s <= q`) is cut alike.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.steps import INDICATOR
from modelc.passes.analysis.probing import Implications
from modelc.passes.linearize.bands.gates import Conflicts, count_top_gates, followers, leap_ends, shut_gates
from modelc.passes.linearize.bands.products import (
    Parts,
    narrow_products,
    parts_of,
    pass_on_implications,
    switched_products,
)
from modelc.passes.linearize.bands.stack import Edges, Stack
from modelc.passes.linearize.sides import tie
from modelc.passes.settings import Settings
from modelc.support.arrays import NO_FLOATS, NO_INTS, Ints, group_any, group_max, group_min, occurrences
from modelc.support.tolerances import NEGLIGIBLE, WIDEST_BAND

_HEADROOM = 1.01  # of a band over its highest limit, so that no solution rests on a fill being exactly 1
_MAX_CHAIN = 3  # of variables that each limit the next


def cut_into_bands(model: Model, _settings: Settings) -> Model:
    if not model.binary.any():
        return model
    model = _with_chords(model)
    batches = [batch for batch in model.definitions if batch.operator == PRODUCT]
    if not batches:
        return model
    before = model
    model = model.copy()
    products = switched_products(model, Definitions.stack(batches))
    if not len(products):
        return before
    parts = parts_of(model, products)
    edges = _edges(model, parts, products.column)
    if not len(edges.columns):
        return before
    known = Implications(before)
    pass_on_implications(model, products, known)
    is_banded = edges.place_of(products.arguments[1].column) >= 0
    products = products.where(is_banded)
    parts = parts.where(is_banded)
    switch = known.switches(edges.columns, np.zeros(len(edges.columns), bool))

    position, entry = known.about(edges.columns)
    place = np.append(edges.place_of(parts.column), position)
    literal = np.append(parts.literal, known.literal[entry])
    limit = np.append(parts.limit, known.high[entry])
    is_off = (switch[place] >= 0) & known.excludes(literal, np.maximum(switch[place], 0))
    count = edges.needed(place, limit) * ~is_off
    conflicts = Conflicts.strongest(edges, place[~is_off], literal[~is_off], count[~is_off])

    stack = Stack(model, edges, leap_ends(model, edges, switch, conflicts, known), switch)
    shut_gates(model, stack, switch, conflicts, known)
    count_top_gates(model, stack)
    _retire_switch_rows(model, edges.columns)
    rows = model.rows
    cleared = np.flatnonzero(group_any(rows.row, model.places(products.column)[rows.column] >= 0, len(rows)))
    narrow_products(model, stack, products, parts, count[: len(parts.column)])
    stacks = [stack]
    while len(stacks) <= _MAX_CHAIN and (following := followers(model, stacks)):
        stacks.append(following)
    numbering = _Numbering()
    for own in stacks:
        _split_curves(model, own)
        _add_rows_within_reach(model, own, numbering)
        _replace_columns(model, own, cleared)
    return model


def _with_chords(model: Model) -> Model:
    """A curve of one binary, such as `log2(1 + 30000 x)`, is all leap: its chord is exact."""
    batches = model.definitions
    model = model.copy()
    model.definitions = []
    for batch in batches:
        if isinstance(curve := batch.operator, Curve):
            column, factor = batch.arguments[0].lone_term()
            start = batch.arguments[0].constant
            chosen = (column >= 0) & model.binary[column] & (np.abs(factor) > WIDEST_BAND * np.abs(start))
            off = curve.at(start)
            on = curve.at(start + factor)
            chosen &= np.isfinite(on - off) & curve.covers(*batch.arguments[0].range(model.lower, model.upper))
            own = batch.where(chosen)
            batch = batch.where(~chosen)
            chord = Forms.of(column[chosen]) * (on - off)[chosen] + off[chosen]
            family = Derived("bands", "chord", "the line through the curve's two values", own.column)
            tie(model, family, Forms.of(own.column) - chord, own.up, own.down)
        model.define(batch)
    return model


def _edges(model: Model, parts: Parts, products: Ints) -> Edges:
    """From the bottom up, each band ends at the highest limit that keeps its big-Ms within `WIDEST_BAND`."""
    size = len(model.lower)
    width = model.upper - model.lower
    lower = model.lower[parts.column]
    reach = np.maximum(parts.limit - lower, np.abs(lower))  # a much narrower band would be lost in its own offset
    is_left = (parts.limit > lower) & (model.places(products)[parts.column] < 0)
    owner = [NO_INTS]
    high = [NO_FLOATS]
    while True:
        least = group_min(parts.column[is_left], reach[is_left], size)
        is_wide = _HEADROOM * WIDEST_BAND * least < width
        is_served = is_left & is_wide[parts.column] & (reach <= WIDEST_BAND * least[parts.column])
        if not is_served.any():
            break
        top = model.lower + _HEADROOM * group_max(parts.column[is_served], reach[is_served], size)
        owner.append(np.flatnonzero(top > -np.inf))
        high.append(top[owner[-1]])
        is_left &= lower + reach > top[parts.column]
    # With no strong binary, a wide ratio or argument of a curve is one band, which scales its big-Ms down to 1.
    curved = [batch.column for batch in model.terms if batch.operator == RATIO]
    curved += [batch.arguments[0].column for batch in model.definitions if isinstance(batch.operator, Curve)]
    whole = np.setdiff1d(np.intersect1d(parts.column, np.concatenate([NO_INTS, *curved])), products)
    columns = np.union1d(np.concatenate(owner), whole[width[whole] > WIDEST_BAND])
    owners = np.concatenate([*owner, columns])
    tops = np.concatenate([*high, model.upper[columns]])
    return Edges(model, columns, np.bincount(owners, minlength=size)[columns], tops[np.argsort(owners, kind="stable")])


def _retire_switch_rows(model: Model, columns: Ints) -> None:
    """The gates say as much, with no wide big-M and in fewer rows."""
    for family, rows in model.row_families.derived(Role.IMPLIED_BOUND):
        model.retire_rows(rows[np.isin(family.origin, columns)])


def _split_curves(model: Model, stack: Stack) -> None:
    batches = model.definitions
    model.definitions = []
    for batch in batches:
        if isinstance(batch.operator, Curve):
            column, _ = batch.arguments[0].lone_term()
            chosen = (column >= 0) & (stack.edges.place_of(column) >= 0)
            chosen &= batch.operator.covers(*batch.arguments[0].range(model.lower, model.upper))
            if chosen.any():
                stack.split_curves(batch.where(chosen))
                _retire_switch_rows(model, batch.column[chosen])
            batch = batch.where(~chosen)
        model.define(batch)


class _Numbering:
    """Of the shorter copies of a demand. Both sides of a row, and each stack, may make one."""

    def __init__(self) -> None:
        self._earlier: dict[tuple[bool, bool], Ints] = {}

    def next(self, origin: Ints, from_rows: bool, by_gate: bool) -> Ints:
        earlier = self._earlier.get((from_rows, by_gate), NO_INTS)
        self._earlier[from_rows, by_gate] = so_far = np.append(earlier, origin)
        return occurrences(so_far)[len(earlier) :]


def _add_rows_within_reach(model: Model, stack: Stack, numbering: _Numbering) -> None:
    """For rows, implications and conditions that ask a banded column to be large enough, as `q >= 3 x` does."""
    forms, rows = model.inequalities(guarded_too=True)
    demands = [(forms, model.guards_of(rows), rows, True)]
    for batch in model.definitions:
        if batch.operator == INDICATOR:
            batch = batch.where(batch.up)
            demands.append((-batch.arguments[0], Forms.of(batch.column), batch.column, False))
    for forms, guards, origin, from_rows in demands:
        for suffix, by_gate, why in (
            ("reach", False, "the same demand, without the bands above the one that meets it"),
            ("gated", True, "the same demand, which only an open gate lets the band that meets it help with"),
        ):
            shorter, changed = stack.within_reach(forms, by_gate)
            changed &= shorter.range(model.lower, model.upper)[1] > 0
            own = origin[changed]
            family = Derived("bands", suffix, why, own, from_rows, numbering.next(own, from_rows, by_gate))
            model.add_guarded_rows(family, shorter.take(changed), guards.take(changed))


def _replace_columns(model: Model, stack: Stack, rows: Ints) -> None:
    """By their bands, in the rows of their products. A column that is still needed is tied to its bands."""
    columns = stack.edges.columns
    is_chosen = np.isin(model.rows.row, rows)
    values = stack.value(np.arange(len(columns)), stack.edges.counts)
    chosen = model.rows.only_terms(is_chosen).substituted(model.places(columns), values)
    # With a leap, terms and sides may cancel. What rounding leaves of them must not become a demand.
    before = model.rows.only_terms(is_chosen & (model.places(columns)[model.rows.column] >= 0))
    noise = NEGLIGIBLE * before.sum_terms(np.abs(before.term_ranges(model.lower, model.upper)).max(axis=0))
    chosen = chosen.only_terms(np.abs(chosen.term_ranges(model.lower, model.upper)).max(axis=0) >= noise[chosen.row])
    model.rewrite_rows((model.rows.only_terms(~is_chosen) + chosen).merged())
    model.row_lower, model.row_upper = (
        np.where(np.abs(end) < noise, 0.0, end) for end in (model.row_lower, model.row_upper)
    )
    is_needed = model.is_variable | model.is_term
    arguments = [argument for batch in model.definitions for argument in batch.arguments]
    for forms in (model.rows.take(model.live_rows()), model.objective, *arguments):
        is_needed[forms.column] = True
    family = Derived("bands", "stack", "the column is the sum of its bands", columns[is_needed[columns]])
    model.add_rows(family, (Forms.of(columns) - values).merged().take(is_needed[columns]), 0.0, 0.0)
