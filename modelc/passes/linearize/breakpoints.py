"""The polylines with the fewest vertices that stay on one side of a curve and within a tolerance of it.

On a convex or concave piece, chords lie on one side and tangents on the other. Going from the left, each segment is
made as long as the tolerance max(eps |f|, floor) allows. All ranges advance together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modelc.ir.operators.curve import Curve, Piece
from modelc.support.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints
from modelc.support.tolerances import NARROWEST_RANGE, SAME

MAX_SEGMENTS = 20_000
_OCTAVES = 64.0  # a segment is at least 2^-64 of what is left
_RESOLUTION = 2e-3  # in octaves
_SLIVER = 1e-3  # of a range


class Vertices(NamedTuple):
    owner: Ints
    x: Floats
    y: Floats


def joined(parts: list[Vertices]) -> Vertices:
    """Sorted by owner and x, each point once."""
    owner, x, y = (np.concatenate(same) for same in zip((NO_INTS, NO_FLOATS, NO_FLOATS), *parts))
    order = np.lexsort((x, owner))
    owner = owner[order]
    x = x[order]
    y = y[order]
    first = np.append(True, (owner[1:] != owner[:-1]) | (x[1:] != x[:-1]))[: len(x)]
    return Vertices(owner[first], x[first], y[first])


def polylines(curve: Curve, low: Floats, high: Floats, floor: Floats, eps: float, below: bool | None) -> Vertices:
    """Polylines below or above the curve; with `below` None, through points of it."""
    parts = []
    for count, piece in enumerate(curve.pieces(float(low.min()), float(high.max()))):
        if count > MAX_SEGMENTS:
            raise OverflowError
        rows = np.flatnonzero((low < piece.high) & (high > piece.low))
        start = np.maximum(low[rows], piece.low)
        end = np.minimum(high[rows], piece.high)
        chords = below is None or below == piece.concave
        owner, x, y = _on_piece(_Arc(curve, piece), start, end, floor[rows], eps, chords)
        parts.append(Vertices(rows[owner], x + 0.0, y))
    return joined(parts)


def levelled(lines: Vertices, step: Floats, below: bool | None) -> Vertices:
    """A segment that rises by less than its range's `step` is made level, on the polyline's safe side.

    An exponential's tail would give coefficients such as 1e-200, and solvers then miss the optimum.
    """
    owner, x, y = lines
    safer = np.maximum if below is False else np.minimum
    y = np.where(np.abs(y) < step[owner], safer(0.0, np.sign(y) * step[owner]), y)
    left = np.flatnonzero((owner[1:] == owner[:-1]) & (np.abs(np.diff(y)) < step[owner[1:]]))
    level = safer(y[left], y[left + 1])
    for end in (left, left + 1):
        y[end] = safer(y[end], level)
    return Vertices(owner, x, y)


def clear_of_knots(curve: Curve, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Widens ranges that end very near a knot, as one up to 3.1416 does: they end on it, or well past it.

    A sliver of a segment would give coefficients such as 1e-15, and solvers then miss the optimum.
    """
    if not (period := curve.period):
        return low, high
    margin = _SLIVER * np.minimum(high - low, period)
    ends = []
    for end, outward in ((low, -1.0), (high, 1.0)):
        moved = end
        for knot in curve.knots:
            if abs(float(curve.slope(np.array(knot)))) < 1 / SAME:  # no pole
                nearest = knot + period * np.round((end - knot) / period)
                past = outward * (end - nearest)
                moved = np.where(np.abs(past) < margin, nearest + outward * margin * (past > 0), moved)
        ends.append(moved)
    return ends[0], ends[1]


class _Arc:
    """A curve on one of its pieces."""

    def __init__(self, curve: Curve, piece: Piece) -> None:
        self.value: Callable[[Floats], Floats] = curve.at
        self.slope: Callable[[Floats], Floats] = lambda x: curve.slope(x if curve.period else piece.inside(x))
        self.inverse: Callable[[Floats], Floats] = lambda y: curve.inverse(y, piece)
        self.with_slope: Callable[[Floats], Floats] = lambda slope: curve.with_slope(slope, piece)


def _on_piece(curve: _Arc, low: Floats, high: Floats, floor: Floats, eps: float, chords: bool) -> Vertices:
    rows = np.arange(len(low))
    at = low
    first_value = curve.value(low)
    if not chords:  # a root has no tangent at 0
        steep = np.isinf(curve.slope(low))
        at = np.where(steep, np.minimum(curve.inverse(floor), high), low)
        first_value = np.where(steep, curve.value(at) - at * curve.slope(at), first_value)
    parts = [Vertices(rows, low, first_value), Vertices(rows, high, curve.value(high))]
    for _ in range(MAX_SEGMENTS):
        goes_on = at < high[rows]
        rows = rows[goes_on]
        at = at[goes_on]
        if not len(rows):
            return joined(parts)
        to = _farthest(curve, at, high[rows], floor[rows], eps, chords)
        parts.append(Vertices(rows, *((to, curve.value(to)) if chords else _crossing(curve, at, to))))
        at = to
    raise OverflowError


def _farthest(curve: _Arc, at: Floats, high: Floats, floor: Floats, eps: float, chords: bool) -> Floats:
    """Searches the logarithm of the step: many candidates at a time for few ranges, bisection for many."""
    fits = _chord_fits if chords else _tangents_fit
    if (is_last := fits(curve, at, high, floor, eps)).all():
        return high
    tries = np.arange(1, 14 if len(at) < 200 else 2)
    start = at[:, None]
    rest = (high - at)[:, None]
    tolerance = floor[:, None]
    good = np.full(len(at), -_OCTAVES)
    width = _OCTAVES
    while width > _RESOLUTION:
        width /= len(tries) + 1
        passes = fits(curve, start, start + rest * np.exp2(good[:, None] + width * tries), tolerance, eps)
        good += width * np.cumprod(passes, axis=1).sum(axis=1)
    step = np.maximum(at + (high - at) * np.exp2(good), np.nextafter(at, np.inf))
    return np.where(is_last, high, step)


def _within(curve: _Arc, x: Floats, line: Floats, floor: Floats, eps: float) -> Bools:
    value = curve.value(x)
    return ~(np.abs(line - value) > np.maximum(eps * np.abs(value), floor) * (1 - SAME))


def _kinks(curve: _Arc, floor: Floats, eps: float) -> list[Floats]:
    """Where the tolerance changes from its floor to relative."""
    return [curve.inverse(floor / eps), curve.inverse(-floor / eps)]


def _negligible(a: Floats, b: Floats) -> Bools:
    """So short that rounding would swamp the test."""
    return b - a <= NARROWEST_RANGE * np.abs(a)


def _chord_fits(curve: _Arc, a: Floats, b: Floats, floor: Floats, eps: float) -> Bools:
    """The error less the tolerance peaks at a kink, or where the curve's slope, times 1 or 1 +- eps, is the chord's."""
    start = curve.value(a)
    slope = (curve.value(b) - start) / (b - a)
    peaks = [curve.with_slope(slope / factor) for factor in (1 - eps, 1.0, 1 + eps)]
    x = np.clip(np.array(np.broadcast_arrays(*peaks, *_kinks(curve, floor, eps))), a, b)
    fits: Bools = _within(curve, x, start + slope * (x - a), floor, eps).all(axis=0) | _negligible(a, b)
    return fits


def _crossing(curve: _Arc, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Where the tangents at a and b meet."""
    at_a = curve.slope(a)
    at_b = curve.slope(b)
    x = a + (curve.value(b) - curve.value(a) - at_b * (b - a)) / (at_a - at_b)
    x = np.where((x > a) & (x < b), x, (a + b) / 2)
    return x, np.where(at_b == 0, curve.value(b), curve.value(a) + at_a * (x - a))  # a level tangent stays level


def _tangents_fit(curve: _Arc, a: Floats, b: Floats, floor: Floats, eps: float) -> Bools:
    """The error less the tolerance is convex between kinks, so it peaks at one, or where the tangents meet."""
    meeting, height = _crossing(curve, a, b)
    x = np.clip(np.array(np.broadcast_arrays(meeting, *_kinks(curve, floor, eps))), a, b)
    line = height + (x - meeting) * np.where(x < meeting, curve.slope(a), curve.slope(b))
    fits: Bools = _within(curve, x, line, floor, eps).all(axis=0) | _negligible(a, b)
    return fits
