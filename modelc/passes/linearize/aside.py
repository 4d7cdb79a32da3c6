"""aside: for a solver that takes nonlinear terms, those that linear rows would only approximate keep their definition.

Products with binaries, logic, and curves of few whole values go on to the other passes. Afterwards, `hull` adds the
cuts that such a solver would not find: those of perspectives, and of curves whose argument a binary switches off.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.perspective import Perspective
from modelc.ir.units import unit_of
from modelc.passes.analysis.activity import Activity
from modelc.passes.analysis.convexity import convex_sides
from modelc.passes.linearize.piecewise import on_few_points
from modelc.passes.linearize.planes import add_planes
from modelc.passes.linearize.segments import Segments
from modelc.passes.linearize.tangents import add_tangents
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools


def set_terms_aside(model: Model, _settings: Settings) -> Model:
    activity = Activity(model)
    model = model.copy()
    batches = model.definitions
    model.definitions = []
    for batch in batches:
        exact = _is_exact(model, batch, activity)
        model.define(batch.where(exact))
        model.kept += (batch.where(~exact),) * (not exact.all())
    return model


def _is_exact(model: Model, batch: Definitions, activity: Activity) -> Bools:
    operator = batch.operator
    ranges = [activity.of(argument) for argument in batch.arguments]
    if operator in (PRODUCT, RATIO):
        is_binary = (model.whole & (model.lower >= 0) & (model.upper <= 1)) | (model.lower == model.upper)
        first, second = (argument.every_term(is_binary[argument.column]) for argument in batch.arguments)
        is_bounded = np.isfinite(np.sum(ranges, axis=(0, 1)))
        whole = batch.arguments[1].every_term(model.whole[batch.arguments[1].column])
        has_binaries = first | second if operator == PRODUCT else second & whole & operator.is_defined(ranges)
        return np.asarray(is_bounded & has_binaries)
    if isinstance(operator, Curve):
        is_small = np.abs(operator.range(ranges)).max(axis=0) < operator.largest
        is_binary = batch.arguments[0].every_term(model.binary[batch.arguments[0].column])
        return np.asarray(on_few_points(model, batch.arguments[0], ranges[0]) & is_small & is_binary)
    return np.full(len(batch), not operator.is_curved)


def add_hull_cuts(model: Model, settings: Settings) -> Model:
    """They are valid for the true terms, so nothing is approximated."""
    before = model
    activity = Activity(model)
    model = model.copy()
    segments = Segments(model, settings)
    settings = replace(settings, outer=True)
    for batch in model.kept:
        if isinstance(batch.operator, Perspective):
            add_planes(model, batch, settings)
        elif isinstance(batch.operator, Curve):
            up, down = convex_sides(before, batch)
            literal, value = segments.pinning(batch.arguments[0])
            if (chosen := (up | down) & (literal >= 0)).any():
                batch = replace(batch, up=up, down=down).where(chosen)
                known = activity.of(batch.arguments[0])
                unit = unit_of(model, batch.arguments[0], known)
                add_tangents(model, batch, known, unit, (literal[chosen], value[chosen]), settings)
    model.notes = before.notes
    return model
