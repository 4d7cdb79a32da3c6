"""A piecewise-linear term `<<breakpoints; slopes>> x`, as a line and a hinge at each breakpoint.

    f(x) = s x + the sum of d max(x - b, 0) over the breakpoints b >= 0, and of d max(b - x, 0) over the others

Here s is the slope just left of 0, and d is by how much the slope rises at b. So f(0) = 0, with no constant to round.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from modelc.expand.frame import Frame
from modelc.support.arrays import NO_FLOATS, NO_INTS, Floats, Ints, group_any, offsets, ordinals
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


class Hinges(NamedTuple):
    zero: Floats  # for each row of the frame: the argument at which the term is 0
    slope: Floats  # there
    owner: Ints  # for each hinge: its row
    number: Ints  # of its breakpoint, from 1
    at: Floats
    side: Floats  # 1 if it opens to the right, -1 if to the left
    bend: Floats


def _listed(context: Context, items: list[tree.Expr], frame: Frame) -> tuple[Ints, Floats]:
    """The numbers of a list, row after row."""
    owners = [NO_INTS]
    values = [NO_FLOATS]
    for item in items:
        domain, body = (item.domain, item.body) if tree.is_each(item) else (None, item)
        inner, owner = context.indexing.expand(domain, frame)
        owners.append(owner)
        values.append(context.scalars.number(body, inner))
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.concatenate(owners)[order], np.concatenate(values)[order]


def hinges_of(context: Context, node: tree.Piecewise, frame: Frame) -> Hinges:
    (owner, at) = _listed(context, node.breakpoints, frame)
    (slope_owner, slopes) = _listed(context, node.slopes, frame)
    counts, slope_counts = (np.bincount(rows, minlength=frame.size) for rows in (owner, slope_owner))
    context.refuse(
        slope_counts != counts + 1,
        lambda row: f"this has {counts[row]} breakpoints and {slope_counts[row]} slopes",
        node.span,
        frame,
        "a slope stands before the first breakpoint and after each: <<20, 50; 4, 5, 7>>",
    )
    falls = group_any(owner[1:], (owner[1:] == owner[:-1]) & (at[1:] < at[:-1]), frame.size)
    context.refuse(falls, "the breakpoints must not decrease", node.span, frame)
    zero = context.scalars.number(node.zero, frame) if node.zero else np.zeros(frame.size)
    is_infinite = group_any(slope_owner, ~np.isfinite(slopes), frame.size) | ~np.isfinite(zero)
    context.refuse(is_infinite, "the slopes and the zero of this term must be finite", node.span, frame)
    before = np.arange(len(at)) + owner  # each row has one slope more than breakpoints
    is_left = at < zero[owner]
    slope = slopes[offsets(slope_counts)[:-1] + np.bincount(owner[is_left], minlength=frame.size)]
    bend = slopes[before + 1] - slopes[before]
    kept = (bend != 0) & np.isfinite(at)
    return Hinges(zero, slope, *(part[kept] for part in (owner, ordinals(counts) + 1, at, 1.0 - 2 * is_left, bend)))
