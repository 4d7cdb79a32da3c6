"""planes: a perspective `t f(w / t)` becomes planes through the origin, one for each line of a polyline of f.

A line `m s + c` gives the plane `m w + c t`. On the convex side each is a row; on the other, the term is their least or
greatest, which `logic` holds. The error is t times that of the polyline.

As t nears 0, `w / t` has no bound. Tangents need none. Chords end at 1e4 times the ratio of the two upper bounds, and
from there on the curve keeps its limiting slope. Where w can near 0 as well, a file keeps `w / t` above the same
share of it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.elementary import HYPOT
from modelc.ir.operators.extremum import MAX, MIN
from modelc.ir.operators.perspective import Perspective
from modelc.ir.units import unit_of
from modelc.passes.analysis.activity import Activity, refuse_pole, require_range
from modelc.passes.linearize.breakpoints import Vertices, joined, polylines
from modelc.passes.linearize.inexact import Approximation, OffPoles, Polylines, note_approximation
from modelc.passes.linearize.partition import partition
from modelc.passes.linearize.tangents import finite_part, separating, spread
from modelc.passes.settings import Settings
from modelc.support.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints, Range, group_argmax, offsets, ordinals
from modelc.support.tolerances import CURVE_FLOOR_PER_EPS, NARROWEST_RANGE, PERSPECTIVE_REACH

Lines = tuple[Ints, Floats, Floats]  # the term of each, its slope, and its value at 0


def linearize_perspectives(model: Model, settings: Settings) -> Model:
    if not any(isinstance(batch.operator, Perspective) for batch in model.definitions):
        return model
    activity = Activity(model)
    model = model.copy()
    for batch in model.take_definitions(Perspective):
        operator = batch.operator
        assert isinstance(operator, Perspective)
        convex, other = (batch.down, batch.up) if operator.bend > 0 else (batch.up, batch.down)
        for is_convex, needed in ((True, convex), (False, other)):
            if needed.any():
                terms = _Terms(model, batch.where(needed), operator, activity, settings)
                # In an equation a file has the chords on both sides.
                by_tangents = (is_convex == settings.outer) & ~((convex & other)[needed] & (not settings.outer))
                terms.hold(terms.lines(by_tangents), is_convex)
    return model


def add_planes(model: Model, batch: Definitions, settings: Settings) -> None:
    """Tangent planes on the convex side of perspectives that keep their definition."""
    operator = batch.operator
    assert isinstance(operator, Perspective)
    if len(batch := batch.where(batch.down if operator.bend > 0 else batch.up)):
        terms = _Terms(model, batch, operator, Activity(model), replace(settings, outer=True))
        terms.hold(terms.lines(np.ones(len(batch), bool)), is_convex=True)


class _Terms:
    def __init__(
        self, model: Model, batch: Definitions, operator: Perspective, activity: Activity, settings: Settings
    ) -> None:
        self._model = model
        self._batch = batch
        self._settings = settings
        self._curve = operator.curve
        self._bend = operator.bend
        self._has_limit = operator.has_limit
        w, t = batch.arguments
        self._ranges = [activity.of(w), (np.maximum((known := activity.of(t))[0], 0.0), known[1])]
        low, high = activity.of_ratio(w, t)
        self._known = np.maximum(low, 0.0 if self._curve.is_partial else -np.inf), high
        sizes = [np.maximum(*np.abs(known)) for known in self._ranges]
        sizes = [np.where((own > 0) & (own < np.inf), own, unit_of(model, a)) for own, a in zip(sizes, (w, t))]
        self._typical = np.ones(len(batch)) if self._curve == HYPOT else sizes[0] / sizes[1]

    def _splits(self) -> list[Floats]:
        grid = self._settings.grid
        batch = self._batch
        parts = (*batch.arguments, Forms.of(batch.column))
        return [grid.values(self._model, batch.column, part) if grid else np.zeros((0, len(batch))) for part in parts]

    def lines(self, by_tangents: Bools) -> Lines:
        owner = NO_INTS
        slope = NO_FLOATS
        height = NO_FLOATS
        for own, make in ((by_tangents, self._tangents), (~by_tangents, self._chords)):
            if own.any():
                terms, slopes, heights = make()
                owner = np.append(owner, terms[own[terms]])
                slope = np.append(slope, slopes[own[terms]])
                height = np.append(height, heights[own[terms]])
        order = np.argsort(owner, kind="stable")
        return owner[order], slope[order], height[order]

    def _tangents(self) -> Lines:
        curve = self._curve
        w, t, y = self._splits()
        known = finite_part(curve, self._known, self._typical)
        # Where t is 0, a plane cuts the point off if its slope is on the far side of y / w.
        if curve == HYPOT:
            far = np.sign(w) * PERSPECTIVE_REACH
        else:
            far = np.sign(w) * curve.with_slope(y / np.abs(w) * 2.0**self._bend, list(curve.pieces())[-1])
        at = separating(curve, np.where(t > 0, w / t, far), np.where(t > 0, y / t, np.nan), self._known)
        owner, x, value = points = joined([spread(curve, known, self._typical, self._settings.eps), at])
        self._record(points)
        slope = curve.slope(x)
        is_finite = np.isfinite(value - slope * x)
        return owner[is_finite], slope[is_finite], (value - slope * x)[is_finite]

    def _chords(self) -> Lines:
        model = self._model
        batch = self._batch
        curve = self._curve
        settings = self._settings
        low, high = self._known
        reach = self._typical * PERSPECTIVE_REACH
        if not np.isfinite(high - low).all() and curve != HYPOT:
            for argument, known in zip(batch.arguments, self._ranges):
                require_range(model, argument, known, batch.column)
        at_pole = ~curve.covers(low, high)
        refuse_pole(
            model, batch.column, (at_pole & settings.outer) | (~np.isfinite(high - low) & (not self._has_limit))
        )
        first = np.where(at_pole, np.minimum(self._typical, high) / PERSPECTIVE_REACH, low)
        first, last = (
            (np.maximum(first, np.minimum(-reach, high)), np.minimum(high, np.maximum(reach, first)))
            if self._has_limit
            else (first, high)
        )
        ends = (first, np.maximum(last, first + NARROWEST_RANGE * (np.abs(first) + self._typical)))
        low = np.where(at_pole, first, low)
        if at_pole.any():
            w, t = (argument.take(at_pole) for argument in batch.arguments)
            why = "the ratio in the logarithm stays above {least}"
            least = low[at_pole]
            suffix = f"floor{len(model.notes[Polylines].approximations)}"
            facts = {"least": least}
            family = Derived("planes", suffix, why, batch.column[at_pole], facts=facts, role=Role.RESTATEMENT)
            model.add_rows(family, w - t * least, lower=0.0)
            model.note(OffPoles())
        if settings.grid:
            above, below, _ = self._splits()
            points = partition(curve, ends, settings.grid.halvings, above / below, below=self._bend < 0)
        else:
            points = polylines(curve, *ends, self._floor(ends), settings.eps, None)
        self._record(points)
        owner, x, y = points
        left = np.flatnonzero(owner[1:] == owner[:-1])
        slope = np.diff(y)[left] / np.diff(x)[left]
        # Beyond the ends, the line with the curve's limiting slope lies on the chords' side.
        lines: list[Lines] = [(owner[left], slope, y[left] - slope * x[left])]
        for sign, is_open in ((1.0, ends[1] < high), (-1.0, ends[0] > low)):
            end = group_argmax(owner, sign * x, len(batch))[is_open]
            limit = curve.slope(np.full(len(end), sign * np.inf))
            lines.append((owner[end], limit, y[end] - limit * x[end]))
        owner, slope, height = (np.concatenate(same) for same in zip(*lines))
        return owner, slope, height

    def _floor(self, known: Range) -> Floats:
        size = np.minimum(
            self._curve.unit(lambda: self._typical, known), np.maximum(*np.abs(self._curve.range([known])))
        )
        return self._settings.eps * CURVE_FLOOR_PER_EPS * size

    def _record(self, points: Vertices) -> None:
        batch = self._batch
        starts = offsets(np.bincount(points.owner, minlength=len(self._batch)))
        floor = self._floor((points.x[starts[:-1]], points.x[starts[1:] - 1]))
        eps = self._settings.eps
        one_sided = not (batch.up & batch.down).any()
        approximation = Approximation(self._curve, batch.column, starts, points.x, points.y, floor, eps, one_sided)
        note_approximation(self._model, approximation)

    def hold(self, lines: Lines, is_convex: bool) -> None:
        owner, slope, height = lines
        batch = self._batch
        w, t = (argument.take(owner) for argument in batch.arguments)
        planes = (w * slope + t * height).merged()
        if is_convex:
            why = "the plane of the line with the slope {slope}, which is {height} at 0"
            facts = {"slope": slope, "height": height}
            ordinal = 1 + ordinals(np.bincount(owner, minlength=len(batch)))
            family = Derived("planes", "plane", why, batch.column[owner], ordinal=ordinal, facts=facts, role=Role.PLANE)
            self._model.add_rows(family, (Forms.of(batch.column[owner]) - planes) * self._bend, lower=0.0)
        else:
            is_up = self._bend > 0
            operator = MAX if is_up else MIN
            self._model.define(Definitions.new(operator, batch.column, planes, owner=owner, up=is_up, down=not is_up))
