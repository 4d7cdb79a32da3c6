"""units: gives each column of the model its unit, once.

The model keeps the user's numbers. Whatever needs a size, such as the margin of a strict inequality or the error of a
curve near 0, takes it from these units.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.arrays import Floats, group_max
from modelc.ir.definitions import Range
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.units import Units, View, find_units, ordinary_as_one
from modelc.passes.bounds import propagate_bounds
from modelc.passes.settings import Settings
from modelc.tolerances import LARGE_VALUE


def units_of(model: Model, view: View) -> Floats:
    """The parts of a term's argument are of like size, so each argument counts as a row."""
    parts = [Forms.zeros(0)]
    for block in model.definitions:
        is_like_arguments = block.operation in ("min", "max", "abs")
        parts += [a - Forms.of(block.column[block.owner]) if is_like_arguments else a for a in block.arguments]
    arguments = Forms.stack(parts)
    rows = Forms.stack([model.rows, arguments.with_constant(np.zeros(len(arguments)))])
    ends = np.append(model.row_lower, -arguments.constant), np.append(model.row_upper, -arguments.constant)
    cost = np.zeros(len(model.lower))
    cost[model.objective.column] = model.objective.coefficient
    return find_units(rows, ends, model.lower, model.upper, model.integer, cost, view)


def assign_units(model: Model, _settings: Settings) -> Model:
    return model if model.units else replace(model, units=Units(units_of(model, "typical"), units_of(model, "fine")))


def with_units(model: Model) -> Model:
    """The model as written, with the units that it would get after `bounds`."""
    if model.units:
        return model
    with np.errstate(all="ignore"):
        bounded = propagate_bounds(model, Settings()) if model.definitions else model
        return replace(model, units=assign_units(bounded, Settings()).units)


def as_in_file(unit: Floats) -> Floats:
    """A file keeps a variable of up to millions in the user's unit, and its errors are small against that."""
    return np.where(unit <= LARGE_VALUE, np.minimum(unit, 1.0), unit)


def unit_of(model: Model, forms: Forms, known: Range | None = None) -> Floats:
    """That of each form's largest term, and no more than the width of its range."""
    assert model.units
    unit = np.append(model.units.typical, np.full(len(model.lower) - len(model.units.typical), np.inf))
    unit = np.minimum(unit, model.upper - model.lower)
    largest = group_max(forms.row, np.abs(forms.coefficient) * unit[forms.column], len(forms), 0.0)
    sizes = (
        largest if known is None else np.where(known[1] > known[0], np.minimum(largest, known[1] - known[0]), largest)
    )
    return ordinary_as_one(sizes)
