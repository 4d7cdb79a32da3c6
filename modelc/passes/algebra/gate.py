"""gate: a binary that multiplies a term moves inside it, so that the term gets a harmless argument while it is off.

    z f(a)    =  f(a0 + z (a - a0)) - (1 - z) f(a0)        for any a0 at which f has a value
    z N / D   =  z N / (d0 + z (D - d0))
    z = 1 ==> e <= 0      is      z e <= 0

This is the perspective by a binary. It is applied where the term may have no value, since a term that is switched off
is not evaluated; afterwards every term must have one. It is also applied to the convex side of any curve of continuous
variables, whose cuts then describe the convex hull. An argument of integers is shifted instead, with no product.
In a file, a term whose approximation would not be exactly 0 while it is off keeps the binary as a factor too.
"""

from __future__ import annotations

import copy

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.perspective import Perspective
from modelc.ir.operators.steps import INDICATOR
from modelc.ir.units import unit_of
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import as_literal, both, has_switch, is_same, switch_of, switched_term_in
from modelc.passes.analysis.convexity import convex_sides
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.presolve.scaling import SmoothTerms
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, Range, group_min
from modelc.support.tolerances import FLAT_SLOPE, ROUNDING


def move_binaries_inside(model: Model, settings: Settings) -> Model:
    if not model.is_curved or not model.is_declared_binary.any():
        return model
    rewriter = Rewriter(model, "gate", SmoothTerms())
    mover = _Mover(rewriter, with_convex=not settings.literal, is_inner=not settings.outer)
    if not mover.enters.any():
        return model
    sites = np.flatnonzero(mover.enters)
    sites = sites[has_switch(rewriter, Forms.of(sites)) & ~model.is_declared_binary[sites]]
    forms = mover.times(Forms.constants(np.ones(len(sites))), Forms.of(sites), sites)
    is_new = ~is_same(forms, Forms.of(sites))
    mover.rewrite_implications()
    rewriter.replace(sites[is_new], forms.take(is_new), "its binary factor has moved inside")
    return rewriter.finish()


class _Mover:
    def __init__(self, rewriter: Rewriter, with_convex: bool, is_inner: bool) -> None:
        self._is_inner = is_inner
        self._is_below_a_pole = False  # there, the range of `f(...) - (1 - z) f(a0)` would seem to reach 0
        self._rewriter = rewriter
        model = rewriter.model
        self._risky = rewriter.at_risk()
        self._index = rewriter.index
        self.enters = self._risky.copy()
        if with_convex and (len(model.guarded) or self._risky.any() or rewriter.terms(PRODUCT)):
            self.enters |= self._convex_curves()
            for batch in rewriter.terms(PRODUCT):
                lone = [argument.counts == 1 for argument in batch.arguments]
                is_binary = [own & model.is_declared_binary[a.lone_term()[0]] for own, a in zip(lone, batch.arguments)]
                self.enters[batch.column] |= (is_binary[0] | is_binary[1]) & batch.holds_any(self.enters)

    def _convex_curves(self) -> Bools:
        rewriter = self._rewriter
        model = self._rewriter.model
        found = np.zeros(len(model.lower), bool)
        for batch in trace_locks(model)[1]:
            if isinstance(batch.operator, Curve):
                up, down = convex_sides(model, batch)
                low, high = batch.ranges(model.lower, model.upper)[0]
                is_bounded = np.isfinite(high - low) & rewriter.is_continuous(batch.arguments[0])
                found[batch.column] = (up == batch.up) & (down == batch.down) & is_bounded
        return found

    def rewrite_implications(self) -> None:
        model = self._rewriter.model
        forms = model.rows.take(model.guarded)
        chosen = forms.any_term(self._risky[forms.column])
        if not chosen.any():
            return
        rows = model.guarded[chosen]
        on = model.guards.take(chosen)
        forms = forms.take(chosen)
        risky = forms.only_terms(self._risky[forms.column])
        forms = self.times(on, forms, risky.column[risky.starts[:-1]])
        for suffix, sign, sides in (("le", 1.0, model.row_upper[rows]), ("ge", -1.0, model.row_lower[rows])):
            own = np.isfinite(sides)
            family = Derived("gate", suffix, "the row times its condition", rows[own], from_rows=True)
            model.add_rows(family, (forms.take(own) - on.take(own) * sides[own]) * sign, upper=0.0)
        model.retire_rows(rows)
        self._rewriter.has_changed = True

    def _parts(self, forms: Forms) -> tuple[Forms, Forms]:
        """The terms that the binary enters, and the rest."""
        enters = self.enters[forms.column]
        return forms.only_terms(enters).with_constant(np.zeros(len(forms))), forms.only_terms(~enters)

    def times(self, on: Forms, forms: Forms, origin: Ints) -> Forms:
        """`on * forms`, with a value wherever `on` is 0."""
        rewriter = self._rewriter
        inner, plain = self._parts(forms)
        is_off_already = is_same(switch_of(rewriter, plain), on)
        variable = plain.with_constant(np.zeros(len(plain))).where(~is_off_already)
        parts = [plain.where(is_off_already, on * plain.constant), rewriter.product(origin, on, variable)]
        for terms, batch in self._index.definitions(inner.column):
            owner = inner.row[terms]
            parts.append((self._term(on.take(owner), batch) * inner.coefficient[terms]).summed_into(owner, len(forms)))
        return Forms.total(parts).merged()

    def _term(self, on: Forms, batch: Definitions) -> Forms:
        rewriter = self._rewriter
        operator = batch.operator
        origin = batch.column
        if isinstance(operator, Curve):
            return self._curve(on, batch, operator)
        if operator in (PRODUCT, RATIO):
            for risky in (False, True):
                on = self._and_switches(on, Forms.of(origin), origin, risky)
            a, b = batch.arguments
            if operator == RATIO:
                value = rewriter.ratio(origin, self.times(on, a, origin), self._harmless(on, b, origin, None)[0])
                return self._held_at_zero(on, value, origin, rewriter.is_continuous(b))
            # One factor that is 0 is enough, and the binary itself is not needed twice.
            swap = ~b.any_term(self.enters[b.column])
            a, b = b.where(swap, a), a.where(swap, b)
            multiple, rest = a.multiple_of(on)
            is_plain = ~a.any_term(self.enters[a.column])
            a = a.where(is_plain, self.times(on, a.where(~is_plain), origin))
            a = Forms.constants(multiple).where(rest == 0, a)
            value = rewriter.product(origin, a, self.times(on, b, origin))
            return self._held_at_zero(on, value, origin, rewriter.is_continuous(a) & rewriter.is_continuous(b))
        if isinstance(operator, Perspective):
            # What the two arguments share must stay plain to see, or `planes` loses the range of their ratio.
            share, extra = batch.arguments[0].without_multiple_of(batch.arguments[1])
            t = batch.arguments[1]
            t = self.times(on, t, origin)
            return rewriter.define(operator, origin, t * share + self.times(on, extra, origin), t)
        each = on.take(batch.owner)
        origins = origin[batch.owner]
        arguments = [self.times(each, argument, origins) for argument in batch.arguments]
        if operator == INDICATOR:
            arguments[0] += each - 1.0
        value = rewriter.define(operator, origin, *arguments, owner=batch.owner)
        return rewriter.product(origin, on, value) if operator.is_curved else value  # the others are 0 at 0

    def _and_switches(self, on: Forms, forms: Forms, origin: Ints, risky: bool) -> Forms:
        """A condition that may itself have no value is `risky`, and is looked at only while all else is on."""
        rewriter = self._rewriter
        _, literal = as_literal(rewriter, forms)
        literal = literal.where(literal.any_term(self._risky[literal.column]) == risky, 1.0)
        on = self.times(on, literal, origin) if risky else both(rewriter, origin, on, literal)
        for places, batch in self._index.definitions(switched_term_in(rewriter, forms)):
            own = before = on.take(places)
            for factor in batch.operator.factors(batch.arguments):
                own = self._and_switches(own, factor, origin[places], risky)
            on = (on + (own - before).summed_into(places, len(on))).merged()
        return on

    def _curve(self, on: Forms, batch: Definitions, curve: Curve) -> Forms:
        rewriter = self._rewriter
        origin = batch.column
        argument, harmless, is_shifted = self._harmless(on, batch.arguments[0], origin, curve)
        value = rewriter.curve(curve, origin, argument)
        # A polyline is exact only at its ends, and not even there where it is steep, levelled, or ends on a knot.
        ends = argument.merged().range(rewriter.model.lower, rewriter.model.upper)
        is_at_end = np.isclose(ends, harmless, rtol=ROUNDING, atol=0).any(axis=0)
        slope = np.abs(curve.slope(harmless))
        is_exact = is_at_end & (slope < np.inf) & (slope >= FLAT_SLOPE * curve.is_exponential) & (not curve.period)
        needs_factor = is_shifted | (self._is_inner & ~is_exact) | self._is_below_a_pole
        factored = rewriter.product(origin, on, value.where(needs_factor))
        return factored.where(needs_factor, value + (on - 1.0) * curve.at(harmless))

    def _held_at_zero(self, on: Forms, value: Forms, origin: Ints, is_approximated: Bools) -> Forms:
        """`value` is 0 while off. An inner approximation of it need not be, and would then cut that choice off."""
        # A term that was there before may be about to be replaced, and must not come to hold itself.
        chosen = is_approximated & self._is_inner & value.every_term(value.column >= len(self.enters))
        return self._rewriter.product(origin, on, value.where(chosen)).where(chosen, value)

    def _harmless(self, on: Forms, a: Forms, origin: Ints, curve: Curve | None) -> tuple[Forms, Floats, Bools]:
        """A form that is `a` while on. While off, it has the second result's value, or is above 0 where shifted."""
        rewriter = self._rewriter
        known = low, _ = rewriter.range(a)
        inner = a.only_terms(self._risky[a.column]).with_constant(np.zeros(len(a)))
        is_whole = a.every_term(rewriter.model.whole[a.column])
        is_shifted = is_whole & (inner.counts == 0) & np.isfinite(low)
        step = np.nan_to_num(group_min(a.row, np.abs(a.coefficient), len(a)), posinf=1.0)
        shift = step * np.maximum(np.floor(-low / step) + 1, 0.0)
        harmless = _inside(known, np.where(is_whole, step, unit_of(rewriter.model, a)), curve)
        # As one product, `z (a - a0)` has no wider a range than `a` has.
        rest = (a.only_terms(~self._risky[a.column]) - harmless).where(~is_shifted)
        is_off_already = is_same(switch_of(rewriter, rest - rest.constant), on)
        rest = (rest - rest.constant + on * rest.constant).where(is_off_already, rewriter.product(origin, on, rest))
        within = copy.copy(self)
        within._is_below_a_pole |= curve is None or curve.has_pole()
        switched = within.times(on, inner, origin) + rest + harmless
        return (a + (-on + 1.0) * shift).where(is_shifted, switched), harmless, is_shifted


def _inside(known: Range, scale: Floats, curve: Curve | None) -> Floats:
    """A value for the argument of a curve, or for a denominator. At an end of the range it does not widen that."""
    value = np.where(known[0] > 0, known[0], scale)
    for end in known[::-1]:
        has_value = end != 0 if curve is None else curve.covers(end, end) & np.isfinite(curve.at(end))
        value = np.where(np.isfinite(end) & has_value, end, value)
    return value
