"""Runs passes for a solve. A term that they cannot linearize is left out, which only weakens the bound."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from modelc.ir.definitions import definitions_of
from modelc.ir.model import Model
from modelc.passes import pipeline
from modelc.passes.analysis.activity import MissingBound
from modelc.passes.contract import Purpose
from modelc.passes.linearize.inexact import Relaxed
from modelc.passes.settings import Settings


def relax(
    model: Model, purpose: Purpose, settings: Settings, between: Callable[[], None] = lambda: None
) -> tuple[Model | None, MissingBound | None]:
    """The result, or None if the passes prove the model infeasible; and why the first term was left out, if one was."""
    refusal = None
    for item in pipeline.passes_for(purpose, settings):
        while True:
            try:
                ((_, model),) = pipeline.stages(model, [item], settings)
                break
            except MissingBound as error:
                if not settings.outer or (smaller := _without(model, error)) is None:
                    raise
                model = smaller
                refusal = refusal or error
        if model.infeasible:
            return None, refusal
        between()
    return model, refusal


def _without(model: Model, error: MissingBound) -> Model | None:
    model = model.copy()
    model.note(Relaxed())
    if error.is_row:
        has_guard = np.isin(error.numbers, model.guarded).any()
        model.retire_rows(error.numbers)
        return model if has_guard else None
    columns = error.model.ancestors(len(model.lower))[error.numbers]
    before = int(model.is_term.sum())
    model.definitions = definitions_of(model.definitions, model.places(columns) < 0)
    return model if model.is_term.sum() < before else None
