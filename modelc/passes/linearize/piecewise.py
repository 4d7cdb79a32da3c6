"""piecewise: a curve becomes a polyline whose error is at most max(eps |f|, floor).

The floor is eps / 1000 of the curve's unit, or of the largest |f| if that is less. The unit of a logarithm or an
exponential is 1; that of a power follows from its argument's. An inner polyline lies on the side that makes every
solution truly feasible (Lemmas 4 and 5 of the dissertation); an outer one on the side that makes the bound valid.
A term that is pushed both ways is interpolated in an inner model, and held between two polylines in an outer one.
An argument that takes few whole values gets a vertex at each, which is exact.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import EXP, Parabola, PartialLogarithm, Power
from modelc.ir.units import as_in_file, unit_of
from modelc.passes.analysis.activity import (
    Activity,
    missing_bound,
    refuse_pole,
    require_range,
    require_room,
    variables_in,
)
from modelc.passes.linearize.breakpoints import MAX_SEGMENTS, Vertices, clear_of_knots, levelled, polylines
from modelc.passes.linearize.inexact import Approximation, Relaxed, note_approximation
from modelc.passes.linearize.partition import partition
from modelc.passes.linearize.segments import Segments
from modelc.passes.linearize.tangents import add_tangents, is_open
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Range, first_true, offsets, ordinals, owners, runs
from modelc.support.errors import ModelError
from modelc.support.joins import distinct
from modelc.support.tolerances import CURVE_FLOOR_PER_EPS, LAST_BITS, LEVEL_PER_FLOOR, PARTIAL_LOG_PER_EPS, WHOLE_BOUND

_FEW_POINTS = 64  # a whole argument with no more values gets a breakpoint at each; a judgement


def on_few_points(model: Model, forms: Forms, known: Range) -> Bools:
    return forms.has_whole_terms(model.whole) & (known[1] - known[0] <= _FEW_POINTS)


def approximate_curves(model: Model, settings: Settings) -> Model:
    model = model.copy()
    batches = model.take_definitions(Curve)
    if not batches:
        return model
    ranges = Activity(model)
    segments = Segments(model, settings)
    for batch in batches:
        curve = batch.operator
        argument = batch.arguments[0]
        assert isinstance(curve, Curve)
        low, high = ranges.of(argument)
        if isinstance(curve, Parabola):
            low = np.full(len(batch), -1.0)
            high = np.ones(len(batch))
        if curve == EXP:  # its column may have a bound that the range of a sum does not show
            most = np.log(model.upper[batch.column]) + 1
            high = np.where(batch.down, np.clip(most, low, high), high)
        if settings.outer:
            batch, rest = _without_convex_sides(model, batch, (low, high), segments, settings)
            if not rest.any():
                continue
            batch = batch.where(rest)
            low = low[rest]
            high = high[rest]
            argument = batch.arguments[0]
        _require_domain(model, batch, curve, low, high)
        lattice = on_few_points(model, argument, (low, high))
        if (exact := lattice | (high - low <= LAST_BITS * np.abs(low))).any():
            model.require_integer(argument.take(lattice).column)
            vertices = _at_every_value(curve, argument.constant[exact], low[exact], high[exact], lattice[exact])
            segments.add(batch.where(exact), vertices, "")
        both = batch.up & batch.down
        # Each case: its terms, whether their polyline lies below the curve, and whether it serves `up` and `down`.
        cases: list[tuple[Bools, bool | None, bool, bool]] = [
            (batch.up & (~both | settings.outer), not settings.outer, True, False),
            (batch.down & (~both | settings.outer), settings.outer, False, True),
            (both & (not settings.outer), None, True, True),
        ]
        for chosen, below, serves_up, serves_down in cases:
            if (chosen := chosen & ~exact).any():
                part = replace(batch, up=batch.up & serves_up, down=batch.down & serves_down).where(chosen)
                vertices = _approximate(model, part, curve, (low[chosen], high[chosen]), below, settings)
                segments.add(part, vertices, "low_" if settings.outer and not serves_up else "")
    return model


def _without_convex_sides(
    model: Model, batch: Definitions, known: Range, segments: Segments, settings: Settings
) -> tuple[Definitions, Bools]:
    """Writes tangents for local refinement, and for a range that no polyline spans. Also returns the terms left."""
    curve = batch.operator
    assert isinstance(curve, Curve)
    if curve.is_partial and not (isinstance(curve, Power) and curve.parity):
        known = np.maximum(known[0], 0.0), known[1]  # `domain` has a row for that
    chosen = is_open(curve, known)
    if settings.grid:
        chosen |= ~on_few_points(model, batch.arguments[0], known) & (
            known[1] - known[0] > LAST_BITS * np.abs(known[0])
        )
    if not chosen.any():
        return batch, ~chosen
    bend = curve.curvature([known]) * curve.reaches(*known)
    up = batch.up & chosen & (bend < 0)
    down = batch.down & chosen & (bend > 0)
    if (own := up | down).any():
        convex = replace(batch, up=up, down=down).where(own)
        known = (known[0][own], known[1][own])
        argument = convex.arguments[0]
        add_tangents(model, convex, known, unit_of(model, argument, known), segments.pinning(argument), settings)
        model.note(Relaxed())
    batch = replace(batch, up=batch.up & ~up, down=batch.down & ~down)
    return batch, batch.up | batch.down


def _require_domain(model: Model, batch: Definitions, curve: Curve, low: Floats, high: Floats) -> None:
    def refuse(faulty: Bools, problem: str, goal: str, is_pole: bool) -> None:
        if (k := first_true(faulty)) is not None:
            message = f"{problem}, but it ranges over [{low[k]:g}, {high[k]:g}]"
            hint = f"give {variables_in(model, batch.arguments[0], k)} bounds that keep the argument {goal}"
            raise missing_bound(model, batch.column[faulty], message, hint, is_pole=is_pole)

    refuse_pole(model, batch.column, curve.reaches(low, high) & ~curve.covers(low, high))
    refuse(~curve.covers(low, high), f"the argument of {curve.name} must be {curve.needs}", curve.needs, True)
    require_range(model, batch.arguments[0], (low, high), batch.column)
    problem = f"{curve.name} and its argument must stay below {curve.largest:g}"
    refuse(is_open(curve, (low, high)), problem, "smaller", False)


def _at_every_value(curve: Curve, constant: Floats, low: Floats, high: Floats, lattice: Bools) -> Vertices:
    first = np.where(lattice, np.maximum(np.ceil(low - constant - WHOLE_BOUND) + constant, low), low)
    counts = np.maximum(np.floor(high - first + WHOLE_BOUND) * lattice, 0).astype(np.int64) + 1
    x = np.repeat(first, counts) + ordinals(counts)
    return Vertices(owners(counts), x, curve.at(x))


def _approximate(
    model: Model, batch: Definitions, curve: Curve, known: Range, below: bool | None, settings: Settings
) -> Vertices:
    """Equal ranges, such as those of one link in every slot, share the search."""
    if settings.grid and below is not None:
        model.note(Relaxed())
        splits = settings.grid.values(model, batch.column, batch.arguments[0])
        return partition(curve, known, settings.grid.halvings, splits, below)
    unit = curve.unit(lambda: as_in_file(unit_of(model, batch.arguments[0], known)), known)
    first, which = distinct([(end + 0.0).view(np.int64) >> 2 for end in (*known, unit)], len(batch))
    low = known[0][first]
    high = known[1][first]
    eps = settings.eps
    if isinstance(curve, Parabola):
        relative = 0.0
        shared, floor = _parabola(eps, below)
        which = np.zeros_like(which)
    else:
        largest = np.maximum(*np.abs(curve.range([(low, high)])))
        relative = eps
        floor = eps * CURVE_FLOOR_PER_EPS * np.minimum(unit[first], largest)
        if isinstance(curve, PartialLogarithm):
            relative = 0.0
            floor = np.full(len(low), eps * PARTIAL_LOG_PER_EPS)
        low, high = clear_of_knots(curve, low, high)
        try:
            # The widest range tells the size beforehand; many thousands of searches would take long to say so.
            wide = np.array([np.argmax(high - low)])
            most = len(polylines(curve, low[wide], high[wide], floor[wide], relative, below).x) if len(low) > 999 else 0
            require_room(model, settings, batch.column, np.full(len(batch), most))
            step = floor * LEVEL_PER_FLOOR * curve.is_exponential
            shared = levelled(polylines(curve, low, high, floor - 2 * step, relative, below), step, below)
        except OverflowError:
            span = model.span_of(int(batch.column[0]))
            message = f"{span.text} needs more than {MAX_SEGMENTS:,} segments at eps = {eps:g}"
            raise ModelError(message, span, "raise --eps, or narrow the bounds of its argument") from None
    starts = offsets(np.bincount(shared.owner))
    counts = np.diff(starts)[which]
    require_room(model, settings, batch.column, counts * (batch.arguments[0].counts + 1))
    points = runs(starts[which], counts)
    x = shared.x[points]
    y = shared.y[points]
    approximation = Approximation(curve, batch.column, offsets(counts), x, y, floor[which], relative, below is not None)
    note_approximation(model, approximation)
    return Vertices(owners(counts), x, y)


def _parabola(eps: float, below: bool | None) -> tuple[Vertices, Floats]:
    """An even grid, on which the errors of a product's two squares cancel wherever a factor is at a bound."""
    count = 2 * math.ceil(math.sqrt(10 / eps) / 2)
    x = np.linspace(-1, 1, count + 1)
    y = x * x
    if below:  # the tangents at the grid's points
        y = np.concatenate([[1], x[1:] * x[:-1], [1]])
        x = np.concatenate([[-1], (x[1:] + x[:-1]) / 2, [1]])
    return Vertices(np.zeros(len(x), np.int64), x, y), np.array([1 / count**2])
