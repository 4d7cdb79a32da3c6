"""Evaluates the model as written at a point. Nothing here depends on a rewrite."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.arrays import Floats, group_max
from modelc.ir.model import Model

TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Verdict:
    """Violations are absolute. Whether one is tolerable depends on the size of its row's continuous terms."""

    point: Floats
    objective: float
    rows: Floats
    bounds: Floats
    integrality: Floats
    row_scales: Floats
    bound_scales: Floats

    @property
    def max_violation(self) -> float:
        return max(float(amounts.max(initial=0.0)) for amounts in (self.rows, self.bounds, self.integrality))

    def holds(self, tolerance: float = TOLERANCE) -> bool:
        return bool(
            np.isfinite(self.objective)
            and (self.rows <= tolerance * self.row_scales).all()
            and (self.bounds <= tolerance * self.bound_scales).all()
            and (self.integrality <= tolerance).all()
        )


def evaluate(model: Model, point: Floats) -> Verdict:
    """Only the user's own columns of the point are read."""
    point, rows = model.complete(point[: len(model.lower)]), model.rows
    with np.errstate(all="ignore"):
        terms = rows.coefficient * point[rows.column]
        activity = rows.sum_terms(terms)
        excess = np.maximum(np.maximum(model.row_lower - activity, activity - model.row_upper), 0.0)
        excess[~np.isfinite(activity)] = np.inf
        excess[model.guarded[model.guards.value(point) < 0.5]] = 0.0
        # Integer terms are exact, so a big-M must not widen the tolerance; only their rounding noise counts.
        size = np.nan_to_num(np.abs(terms), posinf=0.0)
        reach = np.clip(np.maximum(np.abs(model.lower), np.abs(model.upper)), 1e-30, 1.0)
        unit = np.minimum(group_max(rows.row, np.abs(rows.coefficient) * reach[rows.column], len(rows), 0.0), 1.0)
        scales = np.maximum(unit, rows.sum_terms(size * ~model.integer[rows.column])) + 1e-8 * rows.sum_terms(size)
        scales[rows.counts == 0] = 1e-3
        outside = np.nan_to_num(np.maximum(np.maximum(model.lower - point, point - model.upper), 0.0), posinf=0.0)
        fraction = np.where(model.integer, np.abs(point - np.round(point)), 0.0)
        objective = float(model.objective.value(point)[0]) + 0.0
    return Verdict(point, objective, excess, outside, fraction, scales, np.fmax(reach, np.abs(point)))
