"""The convex side of a curve in an outer model, as tangents. They hold everywhere, so the argument needs no bounds."""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import Parabola, PartialLogarithm
from modelc.passes.analysis.probing import truth_of
from modelc.passes.linearize.breakpoints import Vertices, joined, polylines
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, Range, ordinals
from modelc.support.tolerances import NARROWEST_RANGE, PARTIAL_LOG_PER_EPS, WHOLE_SOLUTION

_REACH = 2.0**8  # times the unit, or a share of it: where the first tangents of an open range end
_EXPONENT = 8.0  # the same for an exponential, which has no unit
_FLOOR = 1 / 16  # of the unit: nearer to 0, tangents are added only where they are needed
_FAINT = 1e-3  # of the curve's value: a smaller gain is not worth a coefficient
_STEEPER = 1e3  # a tangent this much steeper than one that cuts off the same point only harms the numbers


def is_open(curve: Curve, known: Range) -> Bools:
    """Whether no polyline can span the range."""
    is_open: Bools = ~(np.abs([*known, *curve.range([known])]).max(axis=0) < curve.largest)
    return is_open


def finite_part(curve: Curve, known: Range, unit: Floats) -> Range:
    """The range itself, unless it is open."""
    low, high = known
    middle = np.clip(0.0, *known)
    unit = np.full(len(low), _EXPONENT / _REACH) if curve.is_exponential else unit
    first = np.maximum(low, middle - _REACH * unit)
    last = np.minimum(high, middle + _REACH * unit)
    first = np.where(curve.covers(first, last), first, np.minimum(last, unit) / _REACH)
    chosen = is_open(curve, known)
    return np.where(chosen, first, low), np.where(chosen, last, high)


def spread(curve: Curve, known: Range, unit: Floats, eps: float) -> Vertices:
    """Points at which tangents keep about the error that `piecewise` allows. The ranges are finite."""
    if isinstance(curve, Parabola):
        floor = np.full(len(unit), eps / 10)
        relative = 0.0
    elif isinstance(curve, PartialLogarithm):
        floor = np.full(len(unit), eps * PARTIAL_LOG_PER_EPS)
        relative = 0.0
    else:
        size = np.minimum(curve.unit(lambda: unit, known), np.maximum(*np.abs(curve.range([known]))))
        floor = eps * _FLOOR * size
        relative = eps
    ends = [Vertices(np.arange(len(unit)), end, curve.at(end)) for end in known]
    return joined([*ends, polylines(curve, *known, floor, relative, None)])


def separating(curve: Curve, x: Floats, y: Floats, known: Range) -> Vertices:
    """Where a tangent cuts off each point (x, y): at x, or where the curve is at y. The arrays have a row a split."""
    owner = np.nonzero(~np.isnan(x))[1]
    y = y[~np.isnan(x)]
    x = np.clip(x[~np.isnan(x)], known[0][owner], known[1][owner])
    level = x.copy()
    for piece in curve.pieces(float(x.min(initial=0.0)), float(x.max(initial=0.0))):
        own = (x >= piece.low) & (x <= piece.high) & np.isfinite(y)
        level[own] = curve.inverse(y[own], piece)
    level = np.clip(level, known[0][owner], known[1][owner])
    steepness = np.abs(curve.slope(x))
    is_steep = ~(steepness <= _STEEPER * np.abs(curve.slope(level))) & (curve.slope(level) != 0)
    halfway = np.where((x > 0) & (level > 0) & curve.has_pole(), np.sqrt(x * level), (x + level) / 2)
    x = np.where(
        is_steep, np.where(np.abs(curve.slope(halfway)) < _STEEPER * np.abs(curve.slope(level)), halfway, level), x
    )
    return Vertices(owner, x, curve.at(x))


def distinct_points(curve: Curve, points: Vertices) -> Vertices:
    """Those that have a tangent, and one that is not all but the same as the one before."""
    owner, x, y = points
    slope = curve.slope(x)
    is_same = (owner[1:] == owner[:-1]) & np.isclose(slope[1:], slope[:-1], rtol=NARROWEST_RANGE, atol=0)
    kept = np.isfinite(slope * x + y) & ~np.append(False, is_same)[: len(x)]
    return Vertices(owner[kept], x[kept], y[kept])


def add_tangents(
    model: Model, batch: Definitions, known: Range, unit: Floats, pinned: tuple[Ints, Floats], settings: Settings
) -> None:
    """`batch` has one side. Where a literal pins the argument, the cut is exact there too: a perspective cut."""
    curve = batch.operator
    argument = batch.arguments[0]
    assert isinstance(curve, Curve)
    parts = [spread(curve, finite_part(curve, known, unit), unit, settings.eps)]
    if grid := settings.grid:
        is_off = truth_of(np.maximum(pinned[0], 0)).where(pinned[0] >= 0)
        x, y, off = (grid.values(model, batch.column, forms) for forms in (argument, Forms.of(batch.column), is_off))
        # A point with a fractional binary is a blend of the pinned point and of one further out.
        blends = (off > WHOLE_SOLUTION) & (off < 1 - WHOLE_SOLUTION)
        x, y = (
            np.where(blends, (own - off * at) / (1 - off), own)
            for own, at in ((x, pinned[1]), (y, curve.at(pinned[1])))
        )
        parts.append(separating(curve, x, y, known))
    owner, x, y = distinct_points(curve, joined(parts))
    slope = curve.slope(x)
    literal = pinned[0][owner]
    at_pin = pinned[1][owner]
    slack = curve.at(at_pin) - (y + slope * (at_pin - x))
    slack = np.where((literal >= 0) & np.isfinite(slack) & (np.abs(slack) > _FAINT * np.abs(y)), slack, 0.0)
    line = (argument.take(owner) - x) * slope + y + truth_of(np.maximum(literal, 0)) * slack
    ordinal = 1 + ordinals(np.bincount(owner, minlength=len(batch)))
    why = "the tangent at {x}"
    origin = batch.column[owner]
    family = Derived("piecewise", "tangent", why, origin, ordinal=ordinal, facts={"x": x}, role=Role.RESTATEMENT)
    model.add_rows(family, (Forms.of(origin) - line) * np.where(batch.up[owner], 1.0, -1.0), upper=0.0)
