"""clear: a term that is only compared with a number is undone, which leaves a linear row. Exact.

    N / D >= c            N >= c D                    D keeps one sign
    log2(1 + s) >= c      s >= 2^c - 1                for any monotone curve
    log A - log B >= c    A >= exp(c) B
    min(a, b) >= c        a >= c  and  b >= c

A row with one binary, such as `N / D >= c x`, is two implications, and a ratio against several is multiplied out.
Conditions are cleared like rows. A fixed column counts as a number, so the pass runs again once the objective has a
target. Terms of integers stay, unless they may have no value: `fraction` and `bands` give them smaller big-Ms.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.intervals import as_bounds, sweep
from modelc.ir.log_products import logarithms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.extremum import MAX, MIN
from modelc.ir.operators.steps import INDICATOR
from modelc.passes.algebra.domain import keep_positive
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.algebra.switches import has_switch
from modelc.passes.analysis.convexity import is_smooth
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Ints, group_any, occurrences
from modelc.support.tolerances import ROUNDING

_MAX_DEPTH = 8  # terms inside each other


class _Demands(NamedTuple):
    """Each form is at most 0 where its guard is 1."""

    forms: Forms
    guards: Forms
    origin: Ints

    def take(self, which: Ints) -> _Demands:
        return _Demands(self.forms.take(which), self.guards.take(which), self.origin[which])


def clear_thresholds(model: Model, settings: Settings) -> Model:
    if not model.is_curved:
        return model
    clearing = _Clearing(model, settings)
    if not clearing.wanted.any():
        return model
    clearing.rows()
    clearing.conditions()
    return clearing.finish()


class _Clearing:
    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = model
        self._settings = settings
        rewriter = Rewriter(model, "clear")
        self.wanted = rewriter.at_risk()
        for batch in model.definitions:
            self.wanted[batch.column] |= is_smooth(batch, rewriter.continuous) | batch.holds_any(self.wanted)
        if self.wanted.any():
            self._rewriter = Rewriter(_with_own_ranges(model), "clear")
            self._risky = self._rewriter.at_risk()

    def finish(self) -> Model:
        if not self._rewriter.has_changed:
            return self._model
        model = self._rewriter.model
        before = self._model
        model.lower = np.append(before.lower, model.lower[len(before.lower) :])
        model.upper = np.append(before.upper, model.upper[len(before.lower) :])
        return self._rewriter.finish()

    def _without_fixed(self, forms: Forms) -> Forms:
        model = self._model
        is_fixed = ((model.lower == model.upper) & ~model.is_term)[forms.column]
        return forms.folded(is_fixed, model.lower)

    def rows(self) -> None:
        model = self._rewriter.model
        forms, rows = model.inequalities(guarded_too=True)
        chosen = forms.any_term(self.wanted[forms.column])
        demands = self._by_cases(
            _Demands(self._without_fixed(forms.take(chosen)), model.guards_of(rows[chosen]), rows[chosen])
        )
        sources = demands.origin
        size = model.row_families.size
        demands, is_cleared = self._cleared(demands, is_row=True)
        # A row is rewritten only if all its cases are.
        done = group_any(sources, is_cleared, size) & ~group_any(sources, ~is_cleared, size)
        if not done.any():
            return
        demands = demands.take(np.flatnonzero(done[demands.origin]))
        is_empty = (demands.forms.counts == 0) & (demands.forms.constant <= 0)
        forms, guards, rows = demands.take(np.flatnonzero(~is_empty))
        model.retire_rows(np.flatnonzero(done))
        why = "the threshold, with its terms undone"
        model.add_guarded_rows(Derived("clear", "cleared", why, rows, True, occurrences(rows)), forms, guards)
        self._rewriter.has_changed = True

    def conditions(self) -> None:
        model = self._rewriter.model
        for number, batch in enumerate(model.definitions):
            if batch.operator == INDICATOR and batch.column.max() < len(self.wanted):
                forms = -batch.arguments[0]
                always = Forms.constants(np.ones(len(batch)))
                demands, is_cleared = self._cleared(_Demands(forms, always, np.arange(len(batch))), is_row=False)
                argument = -demands.forms.take(np.argsort(demands.origin))
                model.definitions[number] = replace(batch, arguments=(argument,))
                self._rewriter.has_changed |= bool(is_cleared.any())

    def _by_cases(self, demands: _Demands) -> _Demands:
        forms, guards, rows = demands
        is_binary = self._model.binary[forms.column] & ~self.wanted[forms.column]
        binary = forms.only_terms(is_binary)
        rest = forms.only_terms(~is_binary)
        splits = (binary.counts == 1) & (guards.counts == 0) & rest.every_term(self.wanted[rest.column])
        column, step = binary.take(splits).lone_term()
        rest = rest.take(splits)
        return _Demands(
            Forms.stack([forms.take(~splits), rest + step, rest]),
            Forms.stack([guards.take(~splits), Forms.of(column), -Forms.of(column) + 1.0]),
            np.concatenate([rows[~splits], rows[splits], rows[splits]]),
        )

    def _cleared(self, demands: _Demands, is_row: bool) -> tuple[_Demands, Bools]:
        """Also which of the given demands have changed. That of a condition stays one, and true at the same points."""
        source = np.arange(len(demands.origin))
        is_cleared = np.zeros(len(demands.origin), bool)
        rules = [self._curves, self._logarithms, self._ratios, *[self._extrema] * is_row]
        for _ in range(_MAX_DEPTH):
            is_stuck = True
            for rule in rules:
                places, forms = rule(demands, is_row)
                if len(places):
                    kept = np.flatnonzero(~group_any(places, places >= 0, len(source)))
                    order = np.append(kept, places)
                    is_stuck = False
                    demands = demands.take(order)._replace(
                        forms=Forms.stack([demands.forms.take(kept), forms.merged()])
                    )
                    is_cleared[source[places]] = True
                    source = source[order]
            if is_stuck:
                break
        return demands, is_cleared

    def _lone(self, forms: Forms) -> Ints:
        column, _ = forms.lone_term()
        return np.where(np.append(self.wanted, False)[np.minimum(column, len(self.wanted))], column, -1)

    def _is_risky(self, forms: Forms) -> Bools:
        return forms.any_term(np.append(self._risky, False)[np.minimum(forms.column, len(self._risky))])

    def _curves(self, demands: _Demands, is_row: bool) -> tuple[Ints, Forms]:
        rewriter = self._rewriter
        forms = demands.forms
        found = [(np.zeros(0, np.int64), Forms.zeros(0))]
        weight = forms.leading()
        for places, batch in rewriter.index.definitions(self._lone(forms)):
            if not isinstance(curve := batch.operator, Curve):
                continue
            a = batch.arguments[0]
            known = rewriter.range(batch.arguments[0])
            level = -forms.constant[places] / weight[places]
            side = np.sign(weight[places])
            values = np.where(side > 0, -np.inf, level), np.where(side > 0, level, np.inf)
            sign = side * curve.monotonicity([known])[0]
            least, most = curve.inverse_range(values, [known])[0]
            edge = np.where(sign > 0, most, least)
            low, high = curve.range([known])
            never, always = (np.where(side > 0, a_ > level, b_ < level) for a_, b_ in ((low, high), (high, low)))
            always = ~always & curve.covers(*known) & ~self._is_risky(a)
            is_exact = np.isclose(curve.at(edge), level, rtol=ROUNDING**0.5, atol=0) & (sign != 0) & np.isfinite(edge)
            # What is left of the range must lie in the domain, as nothing else will say so.
            has_value = curve.covers(np.where((sign < 0) & is_row, np.maximum(known[0], edge), known[0]), known[1])
            is_settled = (never | always) & is_row
            chosen = is_settled | (is_exact & has_value)
            cleared = ((a - edge) * sign).where(~is_settled, Forms.constants(never * 1.0))
            found.append((places[chosen], cleared.take(chosen)))
        return np.concatenate([places for places, _ in found]), Forms.stack([forms for _, forms in found])

    def _logarithms(self, demands: _Demands, is_row: bool) -> tuple[Ints, Forms]:
        rewriter = self._rewriter
        places = np.flatnonzero(demands.forms.counts == 2)
        forms = demands.forms.take(places)
        scale, arguments = logarithms(rewriter.index, forms.column)
        weight = (scale * forms.coefficient).reshape(-1, 2)
        larger = 2 * np.arange(len(places)) + (weight[:, 1] < 0)
        a = arguments.take(larger)
        b = arguments.take(larger ^ 1)
        size = np.abs(weight[:, 0])
        factor = np.exp(forms.constant / size)
        low = rewriter.range(b)[0]
        chosen = (size > 0) & np.isclose(weight[:, 0], -weight[:, 1], rtol=ROUNDING, atol=0) & (low > 0)
        chosen &= (factor > 0) & (factor < np.inf) & (is_row | (rewriter.range(a)[0] > 0))
        chosen &= self._lone(Forms.of(forms.column)).reshape(-1, 2).max(axis=1, initial=-1) >= 0
        return places[chosen], b.take(chosen) * factor[chosen] - a.take(chosen)

    def _ratios(self, demands: _Demands, is_row: bool) -> tuple[Ints, Forms]:
        rewriter = self._rewriter
        forms = demands.forms
        is_whole = rewriter.model.whole[forms.column]
        rest = forms.only_terms(is_whole)
        terms = forms.only_terms(~is_whole)
        column = np.where((rest.counts == 0) | is_row, self._lone(terms), -1)
        places = np.flatnonzero(rewriter.index.is_a(column, lambda operator: operator == RATIO))
        if not len(places):
            return places, Forms.zeros(0)
        origin = column[places]
        rest = rest.take(places)
        weight = terms.leading()[places]
        _, top, bottom = rewriter.index.match(origin, RATIO)
        low, high = rewriter.range(bottom)
        is_switched = has_switch(rewriter, top)
        touches = (low == 0) & (high > 0) & (demands.guards.counts[places] == 0) & ~is_switched & is_row
        chosen = ((low > 0) | (high < 0) | touches) & ~(is_switched & self._is_risky(Forms.of(origin)))
        chosen &= np.isfinite(rest.sum_terms((rewriter.model.upper - rewriter.model.lower)[rest.column]))
        touches &= chosen
        if touches.any():
            first = np.flatnonzero(touches)[np.unique(origin[touches], return_index=True)[1]]
            inner = None if self._settings.outer else self._settings
            keep_positive(rewriter, bottom.take(first), origin[first], inner=inner)
        # The row keeps the unit of the ratio, at the least denominator.
        size = np.where(low > 0, low, np.where(high < 0, high, np.abs(bottom.leading())))[chosen]
        origin = origin[chosen]
        top = top.take(chosen) / size
        bottom = bottom.take(chosen) / size
        rest = rest.take(chosen)
        each = rewriter.product(origin[rest.row], Forms.of(rest.column), bottom.take(rest.row)) * rest.coefficient
        cleared = (top * weight[chosen] + bottom * rest.constant + each.summed_into(rest.row, len(rest))).merged()
        # `N / D >= 0` may hold whatever N is.
        always = (rewriter.range(cleared)[1] <= 0) & ~self._is_risky(top + bottom) & is_row
        return places[chosen], cleared.where(~always)

    def _extrema(self, demands: _Demands, _is_row: bool) -> tuple[Ints, Forms]:
        forms = demands.forms
        found = [(np.zeros(0, np.int64), Forms.zeros(0))]
        weight = forms.leading()
        for places, batch in self._rewriter.index.definitions(self._lone(forms)):
            if batch.operator in (MIN, MAX):
                chosen = (weight[places] > 0) == (batch.operator == MAX)
                batch = batch.where(chosen)
                places = places[chosen][batch.owner]
                found.append((places, batch.arguments[0] * weight[places] + forms.constant[places]))
        return np.concatenate([places for places, _ in found]), Forms.stack([forms for _, forms in found])


def _with_own_ranges(model: Model) -> Model:
    """The terms' bounds from their arguments alone. A bound that came from a row must not show that row redundant."""
    model = model.copy()
    model.lower = model.lower.copy()
    model.upper = model.upper.copy()
    sweep(model.definitions, model.lower, model.upper, settle=lambda _, allowed: as_bounds(allowed))
    return model
