"""The same model with its columns measured from an origin, so that large offsets cancel once, and not in every step.

`x - 1700000000.1` has lost seven digits as it was read. What is left of such a constant is taken as the short decimal
that lies within its rounding. If there is none, a row, bound or condition is loosened by that rounding instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.log_products import VanishingProducts
from modelc.ir.model import Model
from modelc.ir.operators.exponential_sums import LOG_SUM_EXP
from modelc.ir.operators.extremum import MAX, MIN
from modelc.ir.operators.operator import Operator
from modelc.ir.operators.steps import INDICATOR
from modelc.support.arrays import Floats, Range
from modelc.support.tolerances import LAST_BITS

_SHORT = 100.0  # times the rounding: a decimal whose last digit is worth this much is no accident


def follows_its_arguments(operator: Operator) -> bool:
    """Whether its value moves by d if all its arguments do, so that it shares their offset."""
    return operator in (MIN, MAX, LOG_SUM_EXP)


def shifted(model: Model, origin: Floats) -> Model:
    """Each column then holds its old value less its origin. The model must be as written."""
    result = replace(model, origin=origin, units=None).copy()
    with np.errstate(all="ignore"):
        result.lower, result.upper = shifted_bounds(model.lower, model.upper, origin)
        shift_forms(result, origin)
        result.variables = {
            name: variable if variable.forms is None else replace(variable, forms=_moved(variable.forms, origin)[0])
            for name, variable in model.variables.items()
        }
    if model.start is not None:
        result.start = model.start - origin
    return result


def coarseness(model: Model) -> float:
    """The most that rounding beside its origin can move a variable, as a share of its unit."""
    if model.origin is None or model.units is None:
        return 0.0
    return LAST_BITS * float((np.abs(model.origin) / model.units.typical[: len(model.origin)]).max())


def shifted_bounds(lower: Floats, upper: Floats, origin: Floats) -> Range:
    """Each still rounds to the declared bound once the origin is added again."""
    ends = []
    for end, outward in ((lower, -1.0), (upper, 1.0)):
        value, doubt = _meant(end - origin, 0.49 * np.abs(np.spacing(end)) * (origin != 0))
        ends.append(value + outward * doubt * (lower < upper))
    return ends[0], ends[1]


def shift_forms(model: Model, origin: Floats) -> None:
    """In the rows, the objective and the terms of a model that the caller has copied."""
    low, low_doubt = _moved(model.rows.with_constant(-model.row_lower), origin)
    high, high_doubt = _moved(model.rows.with_constant(-model.row_upper), origin)
    # An equation with a term stays one, so that the passes still see what it defines.
    may_loosen = (model.row_lower < model.row_upper) | ~model.rows.any_term(model.is_term[model.rows.column])
    model.row_lower = 0.0 - low.constant - low_doubt * may_loosen
    model.row_upper = 0.0 - high.constant + high_doubt * may_loosen
    model.objective = _moved(model.objective, origin)[0]
    model.definitions = [_moved_batch(batch, origin) for batch in model.definitions]
    model.terms = tuple(_moved_batch(batch, origin) for batch in model.terms)
    model.note(model.notes[VanishingProducts].mapped(lambda forms: _moved(forms, origin)[0]))


def _moved_batch(batch: Definitions, origin: Floats) -> Definitions:
    arguments = []
    for argument in batch.arguments:
        forms, doubt = _moved(argument, origin, origin[batch.column][batch.owner])
        arguments.append(forms + doubt if batch.operator == INDICATOR else forms)
    return replace(batch, arguments=tuple(arguments))


def _moved(forms: Forms, origin: Floats, less: Floats | float = 0.0) -> tuple[Forms, Floats]:
    """Also by how much each new constant may be off."""
    terms = forms.coefficient * origin[forms.column]
    change = forms.sum_terms(terms) - less
    error = LAST_BITS * (forms.sum_terms(np.abs(terms)) + np.abs(less)) * (change != 0)
    constant, doubt = _meant(forms.constant + change, error)
    return forms.with_constant(constant), doubt


def _meant(value: Floats, error: Floats) -> tuple[Floats, Floats]:
    """The short decimal within the error, with no doubt left; or else the value and its error."""
    digits = -np.ceil(np.log10(_SHORT * error))
    scale = 10.0 ** np.abs(digits)
    short = np.where(digits >= 0, np.round(value * scale) / scale, np.round(value / scale) * scale) + 0.0
    is_short = (error > 0) & (np.abs(short - value) <= error)
    return np.where(is_short, short, value), np.where(is_short | ~np.isfinite(value), 0.0, error)
