"""What binaries do to the gates of bands, and the rows that help a solver to see it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from modelc.ir import hashing
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import RATIO
from modelc.passes.analysis.probing import MAX_PAIRS, Implications, truth_of
from modelc.passes.linearize.bands.stack import Edges, Stack
from modelc.support.arrays import Floats, Ints, group_any, occurrences, offsets, ordinals, owners, runs
from modelc.support.joins import KeyIndex, affordable, distinct
from modelc.support.tolerances import DRIFT

_LEAST_FILL = 0.25  # of a band, so that no fill has a tiny coefficient
_SHORTFALL = 1e-3  # of a leap, so that no solution rests on a fill being exactly 0


class Conflicts(NamedTuple):
    """While `literal[k]` holds, the column at `place[k]` stays within its lowest `left[k]` bands."""

    place: Ints
    literal: Ints
    left: Ints

    @staticmethod
    def strongest(edges: Edges, place: Ints, literal: Ints, count: Ints) -> Conflicts:
        """One for each column and literal, in the order of the literals."""
        order = np.lexsort((count, place, literal))
        order = order[count[order] < edges.counts[place[order]]]
        order = order[distinct([place[order], literal[order]], len(order))[0]]
        return Conflicts(place[order], literal[order], count[order])

    def bands_left(self, place: Ints, literal: Ints) -> Floats:
        found = KeyIndex([self.place, self.literal], len(self.place)).find([place, literal], len(place))
        return np.append(self.left, np.inf)[found]


def leap_ends(model: Model, edges: Edges, switch: Ints, conflicts: Conflicts, known: Implications) -> Floats:
    """The least value that each band's column takes in it. A ratio gets there only with its strong interferers off."""
    start = edges.low.copy()
    for batch in model.terms:
        if batch.operator == RATIO and len(batch := batch.where(edges.place_of(batch.column) >= 0)):
            term, band = edges.all_of(edges.place_of(batch.column))
            ranges = []
            for argument in batch.arguments:
                forms = argument.take(term)
                place = edges.owner[band][forms.row]
                number = edges.number[band][forms.row]
                low, high = known.bounds_given(switch[place], forms.column)
                number = number * (number > 1)  # the first gate is the switch, and may be open with the band empty
                low = np.where(conflicts.bands_left(place, 2 * forms.column) < number, 1.0, low)
                high = np.where(conflicts.bands_left(place, 2 * forms.column + 1) < number, 0.0, high)
                ends = low * forms.coefficient, high * forms.coefficient
                ranges.append((forms.at_least(np.minimum(*ends)), forms.at_most(np.maximum(*ends))))
            start[band] = RATIO.range(ranges)[0]
    is_gated = (edges.number > 1) | (switch[edges.owner] >= 0)
    margin = _LEAST_FILL * (edges.high - edges.low)
    is_all = is_gated & (start >= edges.high - DRIFT * np.abs(edges.high))
    start = np.minimum(start - _SHORTFALL * (start - edges.low), edges.high - margin)
    return np.where(is_all, edges.high, np.where(is_gated & (start > edges.low), start, edges.low))


def shut_gates(model: Model, stack: Stack, switch: Ints, conflicts: Conflicts, known: Implications) -> None:
    """`z + gate <= 1`. Gates that one binary shuts, and that also exclude each other, share a row."""
    edges = stack.edges
    # A binary that turns a column's switch off shuts its top gate too. That needs no row, but may join one.
    position, entry = known.about(np.maximum(switch, 0) // 2)
    literal = known.literal[entry]
    is_off = (switch[position] >= 0) & known.excludes(literal, np.maximum(switch[position], 0))
    is_off &= np.isin(literal, conflicts.literal) & (edges.counts[position] > 1)
    extra = position[is_off], literal[is_off], edges.counts[position[is_off]] - 1
    place, literal, count = (np.concatenate(both) for both in zip(conflicts, extra))
    order = np.argsort(literal, kind="stable")
    place = place[order]
    literal = literal[order]
    count = count[order]
    is_needed = order < len(conflicts.place)
    band = edges.first[place] + count
    share = stack.content.take(band) / (edges.high - edges.low)[band]  # a first band may have no gate of its own
    gates = (stack.is_in.take(band) * (count > 0) + share * (count == 0)).merged()

    _, run = distinct([literal], len(literal))
    sizes = np.bincount(run)
    earlier = ordinals(sizes) * affordable(sizes**2, 2 * MAX_PAIRS)[run]
    one = owners(earlier)
    other = runs(offsets(sizes)[run], earlier)
    switches = np.maximum(switch[place], 0)
    excludes = known.excludes(switches[one], switches[other]) & (switch[place[one]] >= 0) & (switch[place[other]] >= 0)
    for a, b in ((one, other), (other, one)):
        excludes |= conflicts.bands_left(place[a], switch[place[b]]) <= count[a]
    excludes &= (count[one] > 0) & (count[other] > 0)
    joins = (earlier > 0) & ~group_any(one, ~excludes, len(place))
    kept = np.flatnonzero(joins | is_needed)
    first, row = distinct([np.where(joins, offsets(sizes)[run], np.arange(len(place)))[kept]], len(kept))
    first = kept[first]
    gates = gates.take(kept)

    origin = literal[first] // 2
    why = "while this binary is {value}, these columns are too small for these bands; no two get into theirs at once"
    family = Derived("bands", "shuts", why, origin, ordinal=occurrences(origin), facts={"value": literal[first] % 2.0})
    model.add_rows(family, gates.summed_into(row, len(first)) + truth_of(literal[first]), upper=1.0)


def count_top_gates(model: Model, stack: Stack) -> None:
    """Columns with the same bands are mostly one link in all its slots. An integer counts those in their top band.

    A solver that branches on it decides for all the slots at once. Both CBCs took a fifth less time on opt_fd.
    """
    edges = stack.edges
    prints = hashing.combine(edges.owner, hashing.mix(hashing.rounded(edges.high)), len(edges.columns))
    place = np.flatnonzero(edges.counts > 1)
    first, kind = hashing.classes(prints[place])
    sizes = np.bincount(kind)
    gates = stack.is_in.take((edges.first + edges.counts - 1)[place]).summed_into(kind, len(first)).merged()
    origin = edges.columns[place[first[sizes > 1]]]
    facts = {"size": sizes[sizes > 1] * 1.0}
    why = "how many of the {size} columns that have the same bands as this one are in their top band"
    family = Derived("bands", "tops", why, origin, facts=facts, role=Role.OVER_BANDS)
    counts = model.add_columns(family, 0.0, facts["size"], integer=True)
    family = Derived("bands", "top_gates", why, origin, facts=facts)
    model.add_rows(family, Forms.of(counts) - gates.take(sizes > 1), 0.0, 0.0)


def followers(model: Model, stacks: list[Stack]) -> Stack | None:
    """Where `v <= a q + b` is v's only row with a q of the last stack, v is cut alike and follows q band by band."""
    forms, _ = model.inequalities()
    leaders = stacks[-1]
    edges = leaders.edges
    is_real = ~model.whole & ~model.is_term & np.isfinite(model.upper - model.lower)
    is_real[np.concatenate([stack.edges.columns for stack in stacks])] = False
    is_leader = edges.place_of(forms.column) >= 0
    fits = np.where(is_leader, forms.coefficient < 0, (forms.coefficient > 0) & is_real[forms.column])
    links = forms.take((forms.counts == 2) & forms.every_term(fits) & (forms.sum_terms(is_leader) == 1))
    leads = links.coefficient < 0
    column = links.column[~leads]
    leader = edges.place_of(links.column[leads])
    slope, shift = (part / -links.coefficient[~leads] for part in (links.coefficient[leads], links.constant))
    link, band = edges.all_of(leader)
    bottom, top = (slope[link] * end[band] + shift[link] for end in (edges.low, edges.high))
    is_first = edges.number[band] == 1
    is_last = edges.number[band] == edges.counts[leader][link]
    ends = np.where(is_first, -np.inf, bottom), np.where(is_last, np.inf, top)
    low, high = (np.clip(end, model.lower[column[link]], model.upper[column[link]]) for end in ends)
    counts = np.bincount(link[high > low], minlength=len(column))
    chosen = (counts > (leaders.gate[edges.first[leader]] < 0)) & (
        np.bincount(column, minlength=len(is_real))[column] == 1
    )
    if not chosen.any():
        return None
    link, band, bottom, high = (array[(high > low) & chosen[link]] for array in (link, band, bottom, high))
    own = Edges(model, column[chosen], counts[chosen], high)
    is_held = (edges.number[band] == 1) & (bottom <= own.low)
    switch = np.where(is_held, leaders.gate[band], -1)[own.first]
    stack = Stack(model, own, own.low, switch)
    later = own.number > 1
    excess = (stack.content - leaders.content.take(band) * slope[link] + (own.low - bottom)) / (own.high - own.low)
    family = own.family("follows", "the column gets no further than the one that limits it, in", np.arange(len(band)))
    model.add_rows(family, excess, upper=0.0)
    family = own.family("after", "the column that limits this one must also get into", later)
    model.add_rows(family, stack.is_in.take(later) - leaders.is_in.take(band[later]), upper=0.0)
    return stack
