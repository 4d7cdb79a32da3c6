"""Evaluates indexing expressions as joins."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from modelc.expand.frame import Frame
from modelc.support.arrays import Bools, Ints, group_any, offsets, ordinals, owners, runs
from modelc.support.errors import ModelError
from modelc.support.limits import LimitError
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context

_BLOCK = 1 << 15  # candidates tested at a time, so that a selective condition needs little memory


class Indexing:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._is_careful = False  # a fault is being traced

    def expand(self, domain: tree.Braces | None, frame: Frame) -> tuple[Frame, Ints]:
        """The frame inside an indexing expression, and the row of the outer frame for each of its rows."""
        owner = np.arange(frame.size)
        if domain is None:
            return frame, owner
        if len(domain.entries) > 1 and frame.size:
            self._context.forecast.check_product(domain, frame)
        for entry in domain.entries:
            frame, parents = self._join(entry, domain, frame)
            owner = owner[parents]
        return frame, owner

    def any(self, domain: tree.Braces, frame: Frame, test: Callable[[Frame], Bools]) -> Bools:
        """Whether the test holds anywhere in the domain. A fault after the first element that passes is no fault."""
        if not self._is_careful:
            try:
                inner, owner = self.expand(domain, frame)
                return group_any(owner, test(inner), frame.size)
            except LimitError:
                raise
            except ModelError:
                pass
        # Nested tests must not each try all at once again, or the time would double with every level.
        was_careful = self._is_careful
        self._is_careful = True
        try:
            return self._any_in_order(domain, frame, test)
        finally:
            self._is_careful = was_careful

    def _any_in_order(self, domain: tree.Braces, frame: Frame, test: Callable[[Frame], Bools]) -> Bools:
        inner, owner = self.expand(tree.Braces(domain.span, [], None, domain.entries[:1]), frame)
        rest = tree.Braces(domain.span, [], domain.condition, domain.entries[1:])
        found = np.zeros(frame.size, bool)
        ordinal = ordinals(np.bincount(owner, minlength=frame.size))
        stretches = [(1, int(ordinal.max(initial=0)) + 1), (0, 1)]
        while stretches:
            first, last = stretches.pop()
            rows = np.flatnonzero((first <= ordinal) & (ordinal < last) & ~found[owner])
            if not len(rows):
                continue
            try:
                if rest.entries:
                    rows = rows[self.any(rest, inner.select(rows), test)]
                else:
                    if rest.condition:
                        rows = rows[self._context.scalars.truth(rest.condition, inner.select(rows))]
                    rows = rows[test(inner.select(rows))]
                found[owner[rows]] = True
            except ModelError as error:
                if last - first == 1 or isinstance(error, LimitError):
                    raise
                stretches += [((first + last) // 2, last), (first, (first + last) // 2)]
        return found

    def filters(self, entry: tree.Entry, domain: tree.Braces) -> dict[int, tree.Expr]:
        """The components whose value is known beforehand: `j` in `(k,j) in L`, and `m` in `(k,m) in L: m = j`."""
        filters = {position: slot for position, slot in enumerate(entry.slots) if isinstance(slot, tree.Expr)}
        condition = domain.condition
        is_conjunction = isinstance(condition, tree.Chain) and condition.operators[0] == "and"
        if condition is None:
            return filters
        later = {slot for other in domain.entries[domain.entries.index(entry) :] for slot in other.slots}
        for part in condition.operands if is_conjunction and isinstance(condition, tree.Chain) else [condition]:
            if isinstance(part, tree.Comparison) and part.operators == ["="]:
                indices = [side for side in part.operands if isinstance(side, tree.Reference) and side.is_index]
                for new, known in (indices, indices[::-1]) if len(indices) == 2 else ():
                    if new.name in entry.slots and known.name not in later:
                        filters[entry.slots.index(new.name)] = known
        return dict(sorted(filters.items()))

    def _join(self, entry: tree.Entry, domain: tree.Braces, frame: Frame) -> tuple[Frame, Ints]:
        table, which = self._context.sets.members(entry.source, frame)
        order = None
        if filters := self.filters(entry, domain):
            known = [self._context.scalars.label(value, frame) for value in filters.values()]
            order, starts, counts = table.index(tuple(filters)).matches(table.key(which, known), frame.size)
        else:
            starts = table.starts[which]
            counts = table.counts[which]
        self._context.check_size(counts.sum(), "index combinations", domain.span, frame)

        def joined(parents: Ints, members: Ints) -> Frame:
            rows = members if order is None else order[members]
            columns = {slot: table.columns[k][rows] for k, slot in enumerate(entry.slots) if isinstance(slot, str)}
            return Frame(len(rows), columns, frame, parents)

        if domain.condition is None or entry is not domain.entries[-1] or not frame.size:
            parents = owners(counts)
            return joined(parents, runs(starts, counts)), parents
        ends = offsets(counts)
        cuts = np.searchsorted(ends, np.arange(_BLOCK, ends[-1], _BLOCK)).tolist()
        kept = []
        for first, last in zip([0, *cuts], [*cuts, frame.size]):
            parents = first + owners(counts[first:last])
            members = runs(starts[first:last], counts[first:last])
            passes = self._context.scalars.truth(domain.condition, joined(parents, members))
            kept.append((parents[passes], members[passes]))
        parents, members = (np.concatenate(same) for same in zip(*kept))
        return joined(parents, members), parents

    def admits(self, domain: tree.Braces, frame: Frame, keys: list[Ints]) -> Bools:
        """Whether row k of the keys is in the domain at row k of the frame."""
        result = np.zeros(frame.size, bool)
        rows = np.arange(frame.size)
        frame = frame.with_columns(dict(zip(domain.indices, keys)))
        for entry in domain.entries:
            components = [
                frame[slot] if isinstance(slot, str) else self._context.scalars.label(slot, frame)
                for slot in entry.slots
            ]
            inside = self._context.sets.contains(entry.source, frame, components)
            frame = frame.select(inside)
            rows = rows[inside]
        result[rows] = self._context.scalars.truth(domain.condition, frame) if domain.condition else True
        return result

    def in_domain(self, entity: tree.Entity, keys: list[Ints], size: int) -> Bools:
        return self.admits(entity.domain, Frame(size, subject=entity), keys) if entity.domain else np.ones(size, bool)

    def require_inside(self, entity: tree.Entity, keys: list[Ints], node: tree.Reference, frame: Frame) -> None:
        self.refuse_outside(~self.in_domain(entity, keys, frame.size), keys, node, frame)

    def refuse_outside(self, outside: Bools, keys: list[Ints], node: tree.Reference, frame: Frame) -> None:
        entity = self._context.entities[node.name]
        labels = self._context.labels
        if entity.domain and outside.any():
            self._context.refuse(
                outside,
                lambda row: f"{labels.element(node.name, [key[row] for key in keys])} does not exist",
                node.span,
                frame,
                f"'{node.name}' is declared over {entity.domain.span.text}, at {entity.span.file_line}",
            )
