"""The polylines of local refinement: a few segments at first, and more only around the points of the grid."""

from __future__ import annotations

import numpy as np

from modelc.ir.operators.curve import Curve
from modelc.passes.linearize.breakpoints import Vertices, joined
from modelc.support.arrays import Floats, Ints, Range, group_sum, offsets
from modelc.support.tolerances import NARROWEST_RANGE

_WIDE = 4.0  # the ratio of a segment's ends from which on it is halved on a logarithmic scale
_SLIVER = 1e-3  # of a segment: a shorter part of it would only harm the numbers
_MINOR = 0.2  # of a segment: a shorter part is not halved again


def _middle(a: Floats, b: Floats) -> Floats:
    return np.where((a > 0) & (b > _WIDE * a), np.sqrt(a * b), (a + b) / 2)


def _share(a: Floats, b: Floats, x: Floats) -> Floats:
    """How far x lies along the segment."""
    return np.where((a > 0) & (b > _WIDE * a), np.log(x / a) / np.log(b / a), (x - a) / (b - a))


def partition(curve: Curve, known: Range, halvings: int, splits: Floats, below: bool) -> Vertices:
    """A polyline below or above the curve. `splits` has a row for each split, with NaN for a term that has none."""
    low, high = known
    terms = np.arange(len(known[0]))

    def at(owner: Ints, x: Floats) -> Vertices:
        return Vertices(owner, x, curve.at(x))

    knots = [np.clip(piece.low, low, high) for piece in curve.pieces(float(low.min()), float(high.max()))]
    points = joined([at(terms, x) for x in (low, high, *knots)])
    for _ in range(halvings):
        left = np.flatnonzero(points.owner[1:] == points.owner[:-1])
        points = joined([points, at(points.owner[left], _middle(points.x[left], points.x[left + 1]))])
    for x in splits:
        own = np.flatnonzero((x > low) & (x < high))
        before = group_sum(points.owner, points.x < x[points.owner], len(terms)).astype(np.int64)
        left = (offsets(np.bincount(points.owner))[:-1] + before - 1)[own]
        a = points.x[left]
        b = points.x[left + 1]
        x = x[own]
        share = _share(a, b, x)
        is_wide = b - a > NARROWEST_RANGE / _SLIVER * np.maximum(np.abs(a), np.abs(b))
        new = (
            (x, (share > _SLIVER) & (share < 1 - _SLIVER)),
            (_middle(a, x), share > _MINOR),
            (_middle(x, b), share < 1 - _MINOR),
            (
                np.where(share < 0.5, a + 2 * _SLIVER * (b - a), b - 2 * _SLIVER * (b - a)),
                np.minimum(share, 1 - share) <= _SLIVER,
            ),
        )
        points = joined([points, *(at(own[chosen & is_wide], place[chosen & is_wide]) for place, chosen in new)])
    return joined([points, _corners(curve, points, below)])


def _corners(curve: Curve, points: Vertices, below: bool) -> Vertices:
    """Where a chord would lie on the wrong side, the point at which the tangents at its ends meet."""
    left = np.flatnonzero(points.owner[1:] == points.owner[:-1])
    a = points.x[left]
    b = points.x[left + 1]
    rise = points.y[left + 1] - points.y[left]
    at_a = curve.slope(np.nextafter(a, b))
    at_b = curve.slope(np.nextafter(b, a))
    x = a + (rise - at_b * (b - a)) / (at_a - at_b)
    needed = ((at_a < at_b) == below) & (x > a) & (x < b)
    return Vertices(points.owner[left[needed]], x[needed], (points.y[left] + at_a * (x - a))[needed])
