"""Columns that are held as a stack of bands, which a value fills from the bottom as water fills a glass.

A band has a gate, which is 1 if the value gets into the band, and a fill in [0, 1]. Where the value is known to leap
over the band's lowest part, the gate carries that leap:

    q = lower + sum of (leap_j * gate_j + width_j * fill_j),        fill_j <= gate_j <= fill_(j-1)

Any other filling that these rows allow promises no more than the true one. So a gate need not be declared binary,
unless the column enters a curve on the side on which that is not convex.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.ir.operators.curve import Curve
from modelc.passes.analysis.probing import truth_of
from modelc.passes.linearize.sides import tie
from modelc.passes.linearize.switched import note_switches
from modelc.support.arrays import Array, Bools, Floats, Ints, group_sum, offsets, ordinals, owners, runs
from modelc.support.tolerances import SAME


class Edges:
    """Band b belongs to `columns[owner[b]]`, and reaches from `low[b]` to `high[b]`. A column's bands are in order."""

    def __init__(self, model: Model, columns: Ints, counts: Ints, high: Floats) -> None:
        self._model = model
        self.columns = columns
        self.counts = counts
        self.high = high
        self.owner = owners(counts)
        self.first = offsets(counts)[:-1]
        self.number = 1 + ordinals(counts)
        self.low: Floats = np.where(self.number == 1, model.lower[columns][self.owner], np.roll(high, 1))

    def place_of(self, columns: Ints) -> Ints:
        return self._model.places(self.columns)[columns]

    def all_of(self, place: Ints) -> tuple[Ints, Ints]:
        """Pairs (position, band), for every band of the column at each place."""
        return owners(self.counts[place]), runs(self.first[place], self.counts[place])

    def needed(self, place: Ints, limit: Floats) -> Ints:
        """How many bands each column needs to reach a limit."""
        position, band = self.all_of(place)
        return group_sum(position, self.low[band] < limit[position], len(place)).astype(np.int64)

    def family(self, suffix: str, why: str, which: Array) -> Derived:
        facts = {"low": self.low[which], "high": self.high[which]}
        origin = self.columns[self.owner[which]]
        why = why + " the band from {low} to {high}"
        return Derived("bands", suffix, why, origin, ordinal=self.number[which], facts=facts, role=Role.BAND)


class Stack:
    """`gate` holds literals. That of a first band is the column's `switch`, and -1 if it has none."""

    def __init__(self, model: Model, edges: Edges, start: Floats, switch: Ints) -> None:
        self._model = model
        self.edges = edges
        self._start = start
        later = np.flatnonzero(edges.number > 1)
        self._has_fill = start < edges.high
        gates = model.add_columns(edges.family("gate", "1 if the value gets into", later), 0.0, 1.0)
        self.gate = replaced(switch[edges.owner], later, 2 * gates + 1)
        self.is_in = truth_of(np.maximum(self.gate, 0)) * (self.gate >= 0) + (self.gate < 0)
        self._fills = model.add_columns(edges.family("fill", "how far the value has crossed", self._has_fill), 0.0, 1.0)
        self._fill = Forms.of(self._fills).spread(self._has_fill)
        self.is_in = self.is_in.merged()
        self.content = (self.is_in * (start - edges.low) + self._fill * (edges.high - start)).merged()

        gated = self._has_fill & (self.gate >= 0)
        excess = (self._fill - self.is_in).merged().take(gated)
        model.add_rows(edges.family("empty", "there is no fill unless the value gets into", gated), excess, upper=0.0)
        fullness = (self._fill + self.is_in * ~self._has_fill).merged()
        family = edges.family("full", "the band below is full if the value gets into", later)
        model.add_rows(family, Forms.of(gates) - fullness.take(later - 1), upper=0.0)
        note_switches(model, self.gate[gated], self._fills[gated[self._has_fill]])

    def value(self, place: Ints, count: Ints) -> Forms:
        """Each column's value, as far as its lowest `count` bands hold it."""
        bottom = self.edges.first[place]
        total = self.content.take(runs(bottom, count)).summed_into(owners(count), len(place))
        return total.merged() + self.edges.low[bottom]

    def split_curves(self, batch: Definitions) -> None:
        """`y = f(q)` becomes `y = f(lower) + what each band adds`, with a curve for each fill."""
        model = self._model
        edges = self.edges
        curve = batch.operator
        argument = batch.arguments[0]
        assert isinstance(curve, Curve)
        column, factor = argument.lone_term()
        term, band = edges.all_of(edges.place_of(column))
        bend = curve.curvature([argument.range(model.lower, model.upper)])
        is_convex_side = np.where(batch.up, bend < 0, True) & np.where(batch.down, bend > 0, True)
        model.require_integer(self.gate[band[~is_convex_side[term] & (edges.number[band] > 1)]] // 2)

        low, start, high = (
            argument.constant[term] + factor[term] * q[band] for q in (edges.low, self._start, edges.high)
        )
        total = self.is_in.take(band) * (curve.at(start) - curve.at(low)) + curve.at(low) * (edges.number[band] == 1)
        filled = np.flatnonzero(self._has_fill[band])
        inside = (self._fill.take(band) * (high - start) + start).take(filled)
        why = "the curve's value while its argument goes from {start} to {high}"
        origin = batch.column[term[filled]]
        facts = {"start": start[filled], "high": high[filled]}
        ordinal = edges.number[band[filled]]
        family = Derived("bands", "band", why, origin, ordinal=ordinal, facts=facts, role=Role.OVER_BANDS)
        parts = model.add_terms(family, curve, inside, up=batch.up[term[filled]], down=batch.down[term[filled]])
        total += (Forms.of(parts) - curve.at(start[filled])).summed_into(filled, len(band))
        family = Derived("bands", "bands", "the curve's value is the sum of what the bands add", batch.column)
        tie(model, family, Forms.of(batch.column) - total.summed_into(term, len(batch)), batch.up, batch.down)

    def within_reach(self, forms: Forms, by_gate: bool) -> tuple[Forms, Bools]:
        """Forms that must be at most 0, without the bands above the one that makes this certain; and which changed.

        `by_gate`, to get into that band counts as enough.
        """
        model = self._model
        edges = self.edges
        place = edges.place_of(forms.column)
        _, most = forms.term_ranges(model.lower, model.upper)
        terms = np.flatnonzero((place >= 0) & (forms.coefficient < 0))
        enough = -forms.others(most)[0][terms] / forms.coefficient[terms]
        count = np.maximum(edges.needed(place[terms], enough), 1)
        band = edges.first[place[terms]] + count - 1
        rest = np.maximum(enough - edges.low[band], 0.0) + SAME * np.abs(enough)
        if by_gate:
            changes = (self.gate[band] >= 0) & (2 * rest < (edges.high - edges.low)[band])
        else:
            changes = (count < edges.counts[place[terms]]) & (enough > self._start[band])
        terms = terms[changes]
        count = count[changes]
        band = band[changes]
        rest = rest[changes]
        values = self.value(place[terms], count - by_gate) + self.is_in.take(band) * (rest * by_gate)
        inserted = (values * forms.coefficient[terms]).summed_into(forms.row[terms], len(forms))
        is_kept = replaced(np.ones(len(place), bool), terms, False)
        return (forms.only_terms(is_kept) + inserted).merged(), ~forms.every_term(is_kept)
