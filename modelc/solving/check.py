"""Evaluates the model as written at a point, in the user's numbers. Nothing here depends on a rewrite.

A row holds if moving each continuous variable by a small share of its own value would make it hold. So a variable that
is 0, an integer and a big-M add nothing to the tolerance, and no choice of units changes the verdict.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.evaluation import complete, enclose, leeway
from modelc.ir.forms import Forms
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Range, group_min
from modelc.support.rounding import cancelled
from modelc.support.tolerances import CONDITION, FEASIBILITY, LAST_BITS, NOISE, ROUNDING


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
    def objective_size(self) -> float:
        """Of its constant and its terms at this point, added up."""
        objective = self.model.objective
        return float(objective.size(objective.coefficient * self.point[objective.column])[0])

    def holds(self, tolerance: float = FEASIBILITY) -> bool:
        return bool(np.isfinite(self.objective)) and not any(flags.any() for flags in self.broken(tolerance))

    def broken(self, tolerance: float, unknown: Floats | None = None) -> tuple[Bools, Bools, Bools]:
        """The rows, bounds and integralities that fail. Each value may further be off by `unknown`."""
        model, point = self.model, self.point
        with np.errstate(all="ignore"):
            room = leeway(model, point)
            error = tolerance * room + ROUNDING * np.abs(point) * (room > 0) + (0.0 if unknown is None else unknown)
            rows = self.rows > 0
            if rows.any():
                is_blurred = unknown is not None and bool((unknown > CONDITION * np.abs(point)).any())
                ranges = enclose(model, point, np.nan_to_num(error), conditions_may_flip=is_blurred)
                for amounts, sign, sides in ((self.above, 1.0, model.row_upper), (self.below, -1.0, model.row_lower)):
                    chosen = np.flatnonzero((amounts > 0) & (amounts < np.inf))
                    forms = (model.rows.take(chosen) - sides[chosen]) * sign
                    rows[chosen] = amounts[chosen] > _allowance(model, forms, point, ranges)
                rows[model.guarded[model.guards.range(*ranges)[0] < 0.5]] = False
        return rows, self.bounds > error, self.integrality > tolerance


def _allowance(model: Model, forms: Forms, point: Floats, ranges: Range) -> Floats:
    """How far above 0 each form may be: what its movable terms can give, and the rounding of the exact ones."""
    terms = forms.coefficient * point[forms.column]
    movable = forms.sum_terms(terms - forms.term_ranges(*ranges)[0])
    exact = np.where((ranges[0] == ranges[1])[forms.column], terms, 0.0)
    rest, size = np.abs(forms.constant + forms.sum_terms(exact)), forms.size(exact)
    # However large a big-M and its rounding, a whole term beside it does not vanish.
    most = group_min(forms.row, np.where(exact != 0, np.abs(exact), np.inf), len(forms)) / 4
    may_cancel = rest <= np.minimum(ROUNDING * size + whole_slack(forms, model.whole), most)
    return movable + np.where(may_cancel, rest, np.minimum(LAST_BITS * size, most))


def evaluate(model: Model, point: Floats) -> Verdict:
    """Only the user's own columns of the point are read."""
    point, rows = complete(model, point[: len(model.lower)]), model.rows
    with np.errstate(all="ignore"):
        terms = rows.coefficient * point[rows.column]
        # A big-M meets its side first, or its rounding would swallow the other terms.
        is_whole = (point == np.round(point))[rows.column]
        whole, rest = rows.sum_terms(np.where(is_whole, terms, 0.0)), rows.sum_terms(np.where(is_whole, 0.0, terms))
        above, below = np.fmax(whole - model.row_upper + rest, 0.0), np.fmax(model.row_lower - whole - rest, 0.0)
        undefined, lapsed = ~np.isfinite(whole + rest), model.guarded[model.guards.value(point) < 0.5]
        undefined[model.guarded[np.isnan(model.guards.value(point))]] = True
        above[undefined], below[undefined] = np.inf, 0.0
        above[lapsed] = below[lapsed] = 0.0
        outside = np.nan_to_num(np.maximum(np.maximum(model.lower - point, point - model.upper), 0.0), posinf=0.0)
        fraction = np.where(model.integer & ~model.is_term, np.abs(point - np.round(point)), 0.0)
        objective = model.objective
        value = cancelled(objective.value(point), objective.size(objective.coefficient * point[objective.column]))
    return Verdict(model, point, float(value[0]) + 0.0, above, below, outside, fraction)


def without_noise(model: Model, point: Floats, share: float = NOISE) -> Floats:
    """Puts a value on 0 or on its bound where a solver probably meant that. The new point needs checking."""
    assert model.units
    point, noise = point[: len(model.lower)], share * model.units.fine
    inside = np.clip(point, model.lower, model.upper)
    point = np.where(np.abs(inside - point) <= noise, inside, point)
    return np.where((np.abs(point) <= noise) & (model.lower <= 0) & (model.upper >= 0), 0.0, point)
