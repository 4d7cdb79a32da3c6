"""Evaluates set expressions: their members, and whether they hold given tuples."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from modelc.expand.constants.table import SetTable
from modelc.expand.frame import Frame
from modelc.support.arrays import Bools, Floats, Ints, group_any, ordinals, owners, runs
from modelc.support.labels import INTERNED
from modelc.support.limits import LABEL_COST
from modelc.syntax import tree
from modelc.syntax.tree import Expr

if TYPE_CHECKING:
    from modelc.expand.context import Context

Listing = tuple[Ints, list[Ints]]  # for each member, the row of the frame that it belongs to, and its components


class Sets:
    def __init__(self, context: Context) -> None:
        self._context = context

    def members(self, node: Expr, frame: Frame) -> tuple[SetTable, Ints]:
        """A table of sets, and which of them is the value at each row of the frame."""
        if frame.size == 0:
            return SetTable.empty(node.dimen), np.zeros(0, np.int64)
        representatives, which = frame.representatives(node.free)
        if isinstance(node, tree.Reference):
            keys = [self._context.scalars.label(subscript, representatives) for subscript in node.subscripts]
            table, slots = self._context.set_stores[node.name].sets(keys, node, representatives)
        else:
            table = self._build(node, representatives)
            slots = np.arange(representatives.size)
        return table, slots if which is None else slots[which]

    def listing(self, node: Expr, frame: Frame) -> Listing:
        table, which = self.members(node, frame)
        counts = table.counts[which]
        self._context.check_size(counts.sum(), "members", node.span, frame)
        rows = runs(table.starts[which], counts)
        return owners(counts), [column[rows] for column in table.columns]

    def _build(self, node: Expr, frame: Frame) -> SetTable:
        context = self._context
        match node:
            case tree.Range():
                first, step, amounts = self.progression(node, frame)
                context.check_size(amounts.sum(), "members", node.span, frame)
                fractions = amounts[(first != np.floor(first)) | (step != np.floor(step))].max(initial=0)
                context.check_size(fractions, "fractional members", node.span, frame, LABEL_COST)
                counts = amounts.astype(np.int64)
                values = np.repeat(first, counts) + ordinals(counts) * np.repeat(step, counts)
                return SetTable([context.labels.codes_of_numbers(values)], counts)
            case tree.Braces() if node.entries:
                inner, owner = context.indexing.expand(node, frame)
                return SetTable([inner[name] for name in node.indices], np.bincount(owner, minlength=frame.size))
            case tree.Braces():
                rows = np.arange(frame.size)
                parts = [(rows, context.scalars.components(item, frame)) for item in node.items]
            case tree.Iterated():
                inner, owner = context.indexing.expand(node.domain, frame)
                parts = [(owner, context.scalars.components(node.body, inner))]
            case tree.Conditional() if node.otherwise:
                chosen = context.scalars.truth(node.condition, frame)
                parts = []
                for branch, rows in ((node.then, np.flatnonzero(chosen)), (node.otherwise, np.flatnonzero(~chosen))):
                    owner, columns = self.listing(branch, frame.select(rows))
                    parts.append((rows[owner], columns))
            case _:
                assert isinstance(node, tree.Chain)
                parts = [self._algebra(node, frame)]
        if not parts:
            return SetTable([np.zeros(0, np.int64)] * node.dimen, np.zeros(frame.size, np.int64))
        return SetTable.collect(*_joined(parts), frame.size)

    def _algebra(self, node: tree.Chain, frame: Frame) -> Listing:
        if node.operators[0] == "cross":
            self._context.forecast.check_product(node, frame)
        owner, columns = self.listing(node.operands[0], frame)
        for word, operand in zip(node.operators, node.operands[1:]):
            if word == "cross":
                left, right = self.listing(operand, frame.repeated(owner))
                owner = owner[left]
                columns = [column[left] for column in columns] + right
                continue
            parts = [(owner, columns)]
            if word != "union":
                parts = [_only(parts[0], self.contains(operand, frame.repeated(owner), columns) == (word == "inter"))]
            if word in ("union", "symdiff"):
                so_far = SetTable.collect(owner, columns, frame.size)
                added = self.listing(operand, frame)
                parts.append(_only(added, ~_holds(so_far, *added)))
            self._context.check_size(sum(len(part[0]) for part in parts), "members", node.span, frame)
            owner, columns = _joined(parts)
        return owner, columns

    def progression(self, node: tree.Range, frame: Frame) -> tuple[Floats, Floats, Floats]:
        """First member, step and number of members of a range."""
        number = self._context.scalars.number
        first = number(node.first, frame)
        last = number(node.last, frame)
        step = number(node.step, frame) if node.step else np.ones(frame.size)
        self._context.refuse(step == 0, "the step of this range is 0", node.span, frame)
        counts = np.maximum(np.floor((last - first) / step) + 1, 0)
        self._context.refuse(~np.isfinite(counts + step), "this range has no end", node.span, frame)
        return first, step, counts

    def contains(self, node: Expr, frame: Frame, components: list[Ints]) -> Bools:
        """Whether row k of the components is in the set at row k of the frame. Large sets are not listed for it."""
        if frame.size == 0:
            return np.zeros(0, bool)
        match node:
            case tree.Range():
                first, step, counts = self.progression(node, frame)
                values = self._context.labels.numbers(components[0])
                position = np.round((values - first) / step)
                inside: Bools = (position >= 0) & (position < counts) & (first + position * step == values)
                if components[0].max() >= INTERNED:  # the text '3' is not the number 3
                    inside[inside] = self._context.labels.codes_of_numbers(values[inside]) == components[0][inside]
                return inside
            case tree.Braces() if node.entries:
                return self._context.indexing.admits(node, frame, components)
            case tree.Chain():
                return self._in_algebra(node, frame, components)
        return _holds(*self.members(node, frame), components)

    def _in_algebra(self, node: tree.Chain, frame: Frame, components: list[Ints]) -> Bools:
        """An operand is asked only where the ones before it leave the answer open."""
        inside = np.zeros(frame.size, bool)
        taken = 0
        for word, operand in zip(["union", *node.operators], node.operands):
            rows = np.flatnonzero(~inside if word == "union" else inside | (word == "symdiff"))
            own = components[taken : taken + operand.dimen]
            whole = len(rows) == frame.size
            asked = (frame, own) if whole else (frame.select(rows), [component[rows] for component in own])
            holds = self.contains(operand, *asked)
            inside[rows] = inside[rows] ^ holds if word in ("diff", "symdiff") else holds
            taken += operand.dimen * (node.operators[0] == "cross")
        return inside

    def within(self, inner: Expr, outer: Expr, frame: Frame) -> Bools:
        owner, columns = self.listing(inner, frame)
        return ~group_any(owner, ~self.contains(outer, frame.repeated(owner), columns), frame.size)


def _holds(table: SetTable, which: Ints, components: list[Ints]) -> Bools:
    return table.index(tuple(range(len(components)))).find(table.key(which, components), len(which)) >= 0


def _only(listing: Listing, keep: Bools) -> Listing:
    return listing[0][keep], [column[keep] for column in listing[1]]


def _joined(parts: list[Listing]) -> Listing:
    return np.concatenate([p[0] for p in parts]), [np.concatenate(same) for same in zip(*(p[1] for p in parts))]
