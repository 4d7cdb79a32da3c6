"""How far a relaxation's point is from the true terms, and which terms of the source that costs most."""

from __future__ import annotations

from collections import Counter

import numpy as np

from modelc.ir.model import Model
from modelc.passes.analysis.locks import trace_locks
from modelc.solving.result import GapTerm
from modelc.support.arrays import Floats

_LEAST_SHARE = 0.05
_MOST_LISTED = 5


def term_errors(model: Model, point: Floats) -> tuple[Floats, Floats]:
    """By how much each term passes its true value on a side that the model needs; and that as a share of its size."""
    errors, shares = np.zeros((2, len(model.lower)))
    with np.errstate(all="ignore"):
        for batch in trace_locks(model)[1]:
            if batch.operator.is_curved or batch.operator.is_symmetric:
                arguments = [argument.value(point) for argument in batch.arguments]
                taken = point[batch.column]
                true = batch.value(arguments, arguments[0] + np.inf)
                error = np.maximum((taken - true) * batch.up, (true - taken) * batch.down)
                is_finite = np.isfinite(error)
                errors[batch.column] = np.where(is_finite, error, np.abs(taken))
                shares[batch.column] = np.where(is_finite, error / np.maximum(np.abs(taken), np.abs(true)), 1.0)
    return np.nan_to_num(errors), np.nan_to_num(shares)


def _influence(model: Model, point: Floats) -> Floats:
    """How much the objective moves with each column, through the terms around it."""
    weight = np.zeros(len(model.lower))
    weight[model.objective.column] = np.abs(model.objective.coefficient)
    for batch in reversed(model.definitions):
        arguments = [argument.value(point) for argument in batch.arguments]
        slopes = batch.operator.derivative(arguments, batch.value(arguments, arguments[0])[batch.owner])
        for argument, slope in zip(batch.arguments, slopes):
            own = np.abs(np.where(np.isfinite(slope), slope, 0.0)) * weight[batch.column][batch.owner]
            np.add.at(weight, argument.column, np.abs(argument.coefficient) * own[argument.row])
    return weight


def error_costs(model: Model, point: Floats) -> Floats:
    """The effect of each term's error on the objective. If they all reach it only through rows, the relative errors."""
    errors, shares = term_errors(model, point)
    with np.errstate(all="ignore"):
        costs = np.nan_to_num(np.maximum(errors, 0.0) * _influence(model, point), posinf=0.0)
    return costs if costs.any() else np.maximum(shares, 0.0)


def terms_in_error(model: Model, point: Floats) -> tuple[GapTerm, ...]:
    costs = error_costs(model, point)
    totals = Counter[tuple[str, str]]()
    for column in np.argsort(-costs)[:10_000].tolist():
        if costs[column] > 0:
            span = model.span_of(column)
            totals[span.text, span.file_line] += costs[column]
    whole = sum(totals.values())
    listed = [(key, cost / whole) for key, cost in totals.most_common(_MOST_LISTED)]
    return tuple(GapTerm(text, place, float(share)) for (text, place), share in listed if share >= _LEAST_SHARE)
