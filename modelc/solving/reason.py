"""Why a solve proved no more, in the user's terms."""

from __future__ import annotations

import math

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.overflow import overflow_error
from modelc.solving.state import SolveState
from modelc.solving.term_errors import term_errors
from modelc.support.arrays import group_max, group_min
from modelc.support.errors import ModelError
from modelc.support.tolerances import WIDE_ROW

OUT_OF_TIME = "the time limit ran out"
_LAST_MOMENT = 0.1  # seconds: a solver's clock may stop it this early


def what_stopped_it(state: SolveState) -> ModelError | None:
    """The fault of the model, if the strategies gave up because of one."""
    if state.is_settled:
        return None
    if state.left < _LAST_MOMENT:
        return None if state.incumbent else _overflow(state)
    if not state.solver_limit and (error := _overflow(state)):
        return error
    return state.refusal if state.bound == math.inf or not state.incumbent else None


def _overflow(state: SolveState) -> ModelError | None:
    return overflow_error(state.model, (state.base.lower, state.base.upper))


def why_not_proved(state: SolveState) -> str:
    limit = state.solver_limit and f"the solver stopped at its {state.solver_limit}"
    if state.left < _LAST_MOMENT:
        if error := _overflow(state):
            return f"{OUT_OF_TIME}; {error.message}"
        return f"{OUT_OF_TIME}; before that, {limit}" if limit else OUT_OF_TIME
    if limit:
        return limit
    if state.plan.choice.only or state.plan.choice.without:
        return f"the chosen strategies {'can do no more' if state.tried else 'do not apply to this model'}"
    if state.refusal:
        return f"the relaxation leaves out a term: modelc {state.refusal.message}"
    widest = _widest(state.model)
    if state.unconfirmed and widest:
        return f"the numbers are badly conditioned, and a second solve did not confirm the first; {widest}"
    if state.unconfirmed:
        return "the solver's answer could not be confirmed, and was set aside"
    if hasattr(state, "relaxation") and not state.is_exact and (not widest or _has_terms_in_error(state)):
        return "the relaxation cannot be made tighter, and its best point is not a solution of the model as written"
    fault = "the solver gave up, or its best point does not hold in the model as written"
    return f"the numbers are badly conditioned, and {fault}; {widest}" if widest else fault


def _has_terms_in_error(state: SolveState) -> bool:
    """Whether the last point of a relaxation misses a term by enough to keep the gap open."""
    return bool(state.relaxed_point and (term_errors(*state.relaxed_point)[1] > state.gap).any())


def _widest(model: Model) -> str | None:
    """The row, or the objective, whose terms differ most in size even with each variable in its own unit."""
    assert model.units
    forms = Forms.stack([model.rows, model.objective])
    size = np.abs(forms.coefficient) * model.units.typical[forms.column]
    spread = group_max(forms.row, size, len(forms), 0.0) / group_min(forms.row, size, len(forms))
    row = int(np.argmax(spread))
    if spread[row] <= WIDE_ROW:
        return None
    if row == len(model.rows) and model.objective_family:
        name = model.objective_family.name
        span = model.objective_family.span
    else:
        name = model.describe(row, True)
        span = model.span_of(row, True)
    return f"the terms of {name} ({span.file_line}) differ by a factor of {spread[row]:.0e}"
