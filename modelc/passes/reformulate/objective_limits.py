"""Rows that limit the objective, for the objective search and `--tighten`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.family import Role, Written
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.settings import Settings
from modelc.support.errors import Source, Span


def with_floor(model: Model, value: float) -> Model:
    """Only the solutions whose objective is at least as good as `value`. The new row is the last."""
    return _with_objective_row(model, "objective.target", value, is_lower=model.maximize)


def limit_objective(model: Model, settings: Settings) -> Model:
    """The pass `limit`. It runs after the terms are gone, or its row would push those of the objective both ways."""
    if settings.ceiling is None:
        return model
    return _with_objective_row(model, "objective.limit", settings.ceiling, is_lower=not model.maximize)


def with_target(model: Model, value: float) -> Model:
    """Asks only whether `value` can be reached."""
    return replace(with_floor(model, value), objective=Forms.zeros(1))


def _with_objective_row(model: Model, name: str, value: float, is_lower: bool) -> Model:
    model = model.copy()
    span = model.objective_family.span if model.objective_family else Span(Source(model.name, ""), 0, 0)
    lower, upper = (value, np.inf) if is_lower else (-np.inf, value)
    model.add_rows(Written(name, span, 1, (), Role.CONSTRAINT), model.objective, lower, upper)
    return model
