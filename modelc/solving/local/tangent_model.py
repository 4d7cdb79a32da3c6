"""The model as written, as an LP around one point: its integers fixed, and its curves replaced by their tangents."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.evaluation import blur
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model
from modelc.ir.operators.extremum import MAX, Extremum
from modelc.ir.operators.steps import Step
from modelc.ir.units import unit_of
from modelc.support.arrays import Bools, Floats, group_any, group_argmax
from modelc.support.rounding import cancelled
from modelc.support.tolerances import CONDITION, MOST_UNITS, REPAIR_MARGIN, ROUNDING, SAME_STEP

_SHORT_MOVE = 1e-3  # of a column's unit: near 0, a Newton step weighs moves against this and not against the value


class LocalModel:
    """The LP is exact as long as the `nonlinear` columns, those inside something truly nonlinear, do not move.

    `batches` are the model's definitions with their needed sides. A condition keeps the value that it has in `point`.
    `rows` says which of the model's rows, and then of those for the terms, are in the LP.
    """

    def __init__(self, model: Model, batches: list[Definitions], point: Floats, has_margins: bool = True) -> None:
        """With `has_margins`, a condition that is false must be so by a margin."""
        self._model = model
        self.point = point.copy()
        self._has_margins = has_margins
        is_term = model.is_term
        self._moves = ~model.integer & (model.lower < model.upper) & ~is_term
        self._parts: list[tuple[Forms, Floats, Floats]] = []
        self.nonlinear = np.zeros(len(point), bool)
        for batch in batches:
            self._linearize(batch)
        for batch in reversed(batches):
            self._mark_nonlinear(batch, self.nonlinear[batch.column])
        self.nonlinear &= self._moves & ~is_term
        lapsed = model.lapsed_rows(self.point)
        lower = model.row_lower.copy()
        upper = model.row_upper.copy()
        lower[lapsed] = -np.inf
        upper[lapsed] = np.inf
        forms = Forms.stack([model.rows, *(part[0] for part in self._parts)])
        fixed = np.nan_to_num(np.where(self._moves, 0.0, self.point), posinf=0.0, neginf=0.0)
        shift = forms.value(fixed)
        size = forms.size(forms.coefficient * fixed[forms.column])
        forms = forms.only_terms(self._moves[forms.column]).with_constant(np.zeros(len(forms)))
        sides = (np.concatenate([own, *(part[k] for part in self._parts)]) for k, own in ((1, lower), (2, upper)))
        lower, upper = (cancelled(side - shift, np.abs(side) + size) for side in sides)
        self.rows = kept = (forms.counts > 0) & (np.isfinite(lower) | np.isfinite(upper))
        cost = np.zeros(len(point))
        cost[model.objective.column] = model.objective.coefficient
        bounds = np.where(self._moves, model.lower, fixed), np.where(self._moves, model.upper, fixed)
        integer = np.zeros(len(point), bool)
        self._matrix = Matrix(forms.take(kept), lower[kept], upper[kept], *bounds, integer, cost, 0.0, model.maximize)
        self.is_finite = bool(np.isfinite(forms.coefficient).all() and np.isfinite(shift).all())

    @cached_property
    def _blur(self) -> Floats:
        """By how much the check may take each column to be off, as it decides a condition."""
        model = self._model
        # A value at its bound is exact, but the LP may move it off.
        error = blur(replace(model, lower=model.lower - np.inf, upper=model.upper + np.inf), self.point, CONDITION)
        assert model.units
        of_terms = CONDITION * np.minimum(np.abs(self.point), MOST_UNITS * model.units.typical)
        return np.where(model.is_term, of_terms, error)

    def _add(self, forms: Forms, at_least_zero: Bools | bool, at_most_zero: Bools | bool) -> None:
        size = np.ones(len(forms), bool)
        bounds = np.where(size & at_least_zero, 0.0, -np.inf), np.where(size & at_most_zero, 0.0, np.inf)
        self._parts.append((forms.merged(), *bounds))

    def _mark_nonlinear(self, batch: Definitions, chosen: Bools) -> None:
        for argument in batch.arguments:
            self.nonlinear[argument.column[chosen[batch.owner[argument.row]]]] = True

    def _linearize(self, batch: Definitions) -> None:
        point = self.point
        moving = [group_any(batch.owner[a.row], self._moves[a.column], len(batch)) for a in batch.arguments]
        moves = moving[0] | moving[-1]
        first = batch.arguments[0]
        values = [argument.value(point) for argument in batch.arguments]
        size = first.size(first.coefficient * point[first.column])
        value = batch.value(values, values[0] + ROUNDING * size)
        if isinstance(step := batch.operator, Step):
            point[batch.column] = np.nan_to_num(np.where(moves, step.meant(point[batch.column], value), value))
            blurred = first.sum_terms(np.abs(first.coefficient) * self._blur[first.column])
            margin = np.minimum(REPAIR_MARGIN * unit_of(self._model, first) + 4 * blurred, step.widest_margin)
            margin *= self._has_margins
            low, high = step.tread(point[batch.column])
            sides = np.where(batch.up, low, -np.inf), np.where(batch.down, high - margin, np.inf)
            self._parts.append((first.take(moves), sides[0][moves], sides[1][moves]))
            return
        # A term that is switched off, or at its limit, has no tangent. It stays as it is, and so do its arguments.
        self._mark_nonlinear(batch, lacks_value := ~np.isfinite(value))
        moves &= ~lacks_value
        point[batch.column] = np.where(lacks_value, 0.0, value)
        self._moves[batch.column] = moves
        if moves.any() and isinstance(batch.operator, Extremum):
            self._active_candidate(batch.where(moves).as_choice())
        elif moves.any():
            self._mark_nonlinear(batch, batch.operator.is_nonlinear_in(moving))
            self._tangent(batch.where(moves))

    def _tangent(self, batch: Definitions) -> None:
        at = [argument.value(self.point) for argument in batch.arguments]
        value = self.point[batch.column]
        slopes = batch.operator.derivative(at, value[batch.owner])
        if not np.isfinite(slopes).all():  # a root has no tangent at 0, but it has one close by
            near = [own + SAME_STEP * unit_of(self._model, argument) for own, argument in zip(at, batch.arguments)]
            slopes = list(np.where(np.isfinite(slopes), slopes, batch.operator.derivative(near, value[batch.owner])))
        change = Forms.total([(argument - own) * slope for argument, own, slope in zip(batch.arguments, at, slopes)])
        self._add(Forms.of(batch.column) - change.summed_into(batch.owner, len(batch)) - value, True, True)

    def _active_candidate(self, batch: Definitions) -> None:
        """On its convex side a `max` is at least each candidate. On the other, it is the one that now wins."""
        candidates = batch.arguments[0]
        sense = 1.0 if batch.operator == MAX else -1.0
        active = np.zeros(len(candidates), bool)
        active[group_argmax(batch.owner, np.nan_to_num(sense * candidates.value(self.point)), len(batch))] = True
        is_held = active & (batch.up if sense > 0 else batch.down)[batch.owner]
        self._add((Forms.of(batch.column[batch.owner]) - candidates) * sense, True, is_held)

    def within(self, radius: Floats | float) -> Matrix:
        """Optimizes, with the nonlinear columns at most `radius` from the point."""
        matrix = self._matrix
        lower = np.where(self.nonlinear, np.maximum(matrix.lower, self.point - radius), matrix.lower)
        upper = np.where(self.nonlinear, np.minimum(matrix.upper, self.point + radius), matrix.upper)
        return replace(matrix, lower=lower, upper=upper)

    def nearest(self) -> Matrix:
        """A Newton step: the least move of the nonlinear columns that satisfies the tangents. Extra columns follow."""
        matrix = self._matrix
        nonlinear = np.flatnonzero(self.nonlinear)
        at = self.point[nonlinear]
        distance = Forms.of(len(self.point) + np.arange(len(nonlinear)))
        least = _SHORT_MOVE * unit_of(self._model, Forms.of(nonlinear))
        return Matrix(
            Forms.stack([matrix.rows, *((distance + Forms.of(nonlinear) * sign).merged() for sign in (-1.0, 1.0))]),
            np.concatenate([matrix.row_lower, -at, at]),
            np.concatenate([matrix.row_upper, np.full(2 * len(nonlinear), np.inf)]),
            np.concatenate([matrix.lower, np.zeros(len(nonlinear))]),
            np.concatenate([matrix.upper, np.full(len(nonlinear), np.inf)]),
            np.zeros(len(self.point) + len(nonlinear), bool),
            np.concatenate([np.zeros(len(self.point)), 1 / np.maximum(np.abs(at), least)]),
            0.0,
            maximize=False,
        )
