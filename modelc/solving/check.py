"""Evaluates the model as written at a point. Nothing here depends on a rewrite.

A point holds *exactly* if its rows are off by no more than rounding. It *nearly* holds if moving each continuous
variable by a small share of its size would mend each row, and no row is off by more than a small share of what it is
about. So a variable that is 0, an integer, a big-M and an offset add nothing to the tolerance, and no choice of units
changes the verdict.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelc.ir.evaluation import blur, complete, enclose
from modelc.ir.forms import Forms
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Range, group_min
from modelc.support.rounding import cancelled
from modelc.support.tolerances import CONDITION, FEASIBILITY, LAST_BITS, MOST_UNITS, NOISE, ROUNDING


@dataclass(frozen=True, eq=False)
class Verdict:
    """`above` and `below` say by how much each row passes its sides. All violations are absolute."""

    model: Model
    point: Floats
    objective: float
    above: Floats
    below: Floats
    bounds: Floats
    integrality: Floats

    @property
    def rows(self) -> Floats:
        return np.maximum(self.above, self.below)

    @property
    def max_violation(self) -> float:
        return max(float(amounts.max(initial=0.0)) for amounts in (self.rows, self.bounds, self.integrality))

    @property
    def written_point(self) -> Floats:
        """In the user's numbers, where the model is measured from an origin."""
        return self.model.to_written(self.point)

    @property
    def objective_size(self) -> float:
        """Of its constant and its terms at this point, added up."""
        objective = self.model.objective
        return float(objective.size(objective.coefficient * self.point[objective.column])[0])

    @cached_property
    def is_exact(self) -> bool:
        return self.holds(0.0)

    def holds(self, tolerance: float = FEASIBILITY) -> bool:
        return bool(np.isfinite(self.objective)) and not any(flags.any() for flags in self.broken(tolerance))

    def broken(self, tolerance: float, unknown: Floats | None = None) -> tuple[Bools, Bools, Bools]:
        """The rows, bounds and integralities that fail. Each value may further be off by `unknown`."""
        model = self.model
        point = self.point
        rows = self.rows > 0
        bounds = self.bounds > 0
        with np.errstate(all="ignore"):
            if bounds.any():
                bounds = self.bounds > blur(model, point, tolerance) + (0.0 if unknown is None else unknown)
            if rows.any():
                allowance = _Allowance(model, point, tolerance, unknown)
                for amounts, sign, sides in ((self.above, 1.0, model.row_upper), (self.below, -1.0, model.row_lower)):
                    if len(chosen := np.flatnonzero((amounts > 0) & (amounts < np.inf))):
                        rows[chosen] = amounts[chosen] > allowance.of((model.rows.take(chosen) - sides[chosen]) * sign)
                rows[model.guarded[model.guards.range(*allowance.widest)[0] < 0.5]] = False
        return rows, bounds, self.integrality > tolerance


class _Allowance:
    """How far above 0 a form may be at one point."""

    def __init__(self, model: Model, point: Floats, tolerance: float, unknown: Floats | None) -> None:
        self._model = model
        self._point = point
        self._tolerance = tolerance
        self._rounded = self._within(blur(model, point, 0.0))
        self.widest = self._moved = self._within(blur(model, point, tolerance)) if tolerance else self._rounded
        self._misprinted = None
        if unknown is not None:
            may_flip = bool((unknown > blur(model, point, CONDITION)).any())
            self._misprinted = self._within(unknown, may_flip)
            self.widest = self._within(blur(model, point, tolerance) + unknown, may_flip)

    def _within(self, error: Floats, conditions_may_flip: bool = False) -> Range:
        return enclose(self._model, self._point, np.nan_to_num(error), conditions_may_flip)

    def of(self, forms: Forms) -> Floats:
        terms = forms.coefficient * self._point[forms.column]
        is_exact = (self.widest[0] == self.widest[1])[forms.column]
        is_term = self._model.is_term[forms.column]

        def gain(ranges: Range, counts: Bools | bool = True) -> Floats:
            return forms.sum_terms((terms - forms.term_ranges(*ranges)[0]) * counts)

        allowance = self._of_exact_terms(forms, np.where(is_exact, terms, 0.0)) + gain(self._rounded, ~is_term)
        if self._tolerance or is_term.any():
            # Near a pole the last bit of a variable moves terms by much, and moves that cancel would add up here.
            about = MOST_UNITS * self._about(forms, np.where(is_exact, 0.0, np.abs(terms)))
            of_terms = gain(self._rounded, is_term) + ROUNDING * forms.sum_terms(np.abs(terms) * (is_term & ~is_exact))
            allowance += np.minimum(of_terms, FEASIBILITY * about)
            allowance += np.minimum(gain(self._moved), self._tolerance * about)
        return allowance if self._misprinted is None else allowance + gain(self._misprinted)

    def _about(self, forms: Forms, sizes: Floats) -> Floats:
        """The side of each row. Where that is 0, the units of its terms that can move."""
        has_side = forms.constant != 0
        if self._model.units and not has_side.all():
            units = np.abs(forms.coefficient) * self._model.units.typical[forms.column]
            sizes = np.where(sizes > 0, units, 0.0)
        return np.where(has_side, np.abs(forms.constant), forms.sum_terms(sizes))

    def _of_exact_terms(self, forms: Forms, exact: Floats) -> Floats:
        """Their rounding. However large a big-M and its rounding, a whole term beside it does not vanish."""
        rest = np.abs(forms.constant + forms.sum_terms(exact))
        size = forms.size(exact)
        most = group_min(forms.row, np.where(exact != 0, np.abs(exact), np.inf), len(forms)) / 4
        may_cancel = rest <= np.minimum(ROUNDING * size + whole_slack(forms, self._model.whole), most)
        return np.where(may_cancel, rest, np.minimum(LAST_BITS * size, most))


def evaluate(model: Model, point: Floats, tolerance: float = CONDITION) -> Verdict:
    """Only the user's own columns of the point are read. `tolerance` is that of the conditions."""
    point = point[: len(model.lower)]
    if model.origin is not None:  # the user gets only the digits that are left beside the origin
        point = np.where((point == model.lower) | (point == model.upper), point, point + model.origin - model.origin)
    return measure(model, complete(model, point, tolerance))


def measure(model: Model, point: Floats) -> Verdict:
    """The point has the values of the terms already."""
    rows = model.rows
    with np.errstate(all="ignore"):
        terms = rows.coefficient * point[rows.column]
        # A big-M meets its side first, or its rounding would swallow the other terms.
        is_whole = (point == np.round(point))[rows.column]
        whole = rows.sum_terms(np.where(is_whole, terms, 0.0))
        rest = rows.sum_terms(np.where(is_whole, 0.0, terms))
        above = np.fmax(whole - model.row_upper + rest, 0.0)
        below = np.fmax(model.row_lower - whole - rest, 0.0)
        undefined = ~np.isfinite(whole + rest)
        lapsed = model.lapsed_rows(point)
        undefined[model.guarded[np.isnan(model.guards.value(point))]] = True
        above[undefined] = np.inf
        below[undefined] = 0.0
        above[lapsed] = below[lapsed] = 0.0
        outside = np.nan_to_num(np.maximum(np.maximum(model.lower - point, point - model.upper), 0.0), posinf=0.0)
        fraction = np.where(model.integer & ~model.is_term, np.abs(point - np.round(point)), 0.0)
        objective = model.objective
        value = cancelled(objective.value(point), objective.size(objective.coefficient * point[objective.column]))
    return Verdict(model, point, float(value[0]) + 0.0, above, below, outside, fraction)


def without_noise(model: Model, point: Floats, share: float = NOISE) -> Floats:
    """Puts a value on 0 or on its bound where a solver probably meant that. The new point needs checking."""
    assert model.units
    point = point[: len(model.lower)]
    noise = share * model.units.fine
    inside = np.clip(point, model.lower, model.upper)
    point = np.where(np.abs(inside - point) <= noise, inside, point)
    return np.where((np.abs(point) <= noise) & (model.lower <= 0) & (model.upper >= 0), 0.0, point)
