"""The functions of a set's order: `first`, `last`, `member`, `ord`, `next` and `prev`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from modelc.expand.frame import Frame
from modelc.support.arrays import Array
from modelc.support.labels import as_text, show
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


def call(context: Context, node: tree.Call, frame: Frame) -> Array:
    name = node.function
    arguments = node.arguments
    source = arguments[0] if name in ("first", "last") else arguments[1]
    table, which = context.sets.members(source, frame)
    starts = table.starts[which]
    counts = table.counts[which]
    text = source.span.text
    if name in ("first", "last"):
        context.refuse(counts == 0, f"{text} is empty, so it has no {name} member", node.span, frame)
        return table.columns[0][starts if name == "first" else starts + counts - 1]
    if name == "member":
        place = context.scalars.number(arguments[0], frame)
        is_outside = (place < 1) | (place > counts) | (place != np.floor(place))
        context.refuse(is_outside, lambda row: f"{text} has no member number {as_text(place[row])}", node.span, frame)
        return table.columns[0][starts + place.astype(np.int64) - 1]
    codes = context.scalars.label(arguments[0], frame)
    rows = table.index((0,)).find(table.key(which, [codes]), frame.size)

    def member(row: int) -> str:
        return show(context.labels.label(int(codes[row])))

    if name != "ord0":
        context.refuse(rows < 0, lambda row: f"{member(row)} is not in {text}", node.span, frame)
    if name.startswith("ord"):
        return np.where(rows < 0, 0.0, rows - starts + 1.0)
    steps = context.scalars.number(arguments[2], frame) if arguments[2:] else np.ones(frame.size)
    context.refuse(~(np.abs(steps) < 2**53) | (steps != np.floor(steps)), "the step must be whole", node.span, frame)
    places = rows - starts + steps.astype(np.int64) * (1 if name.startswith("next") else -1)
    if name.endswith("w") or (isinstance(source, tree.Reference) and context.entities[source.name].has("circular")):
        places %= counts
    context.refuse(
        (places < 0) | (places >= counts),
        lambda row: f"{name} of {member(row)} lies beyond the end of {text}",
        node.span,
        frame,
        f"leave that member out with a condition; to wrap around, write {name}w, or declare the set circular",
    )
    return table.columns[0][starts + places]
