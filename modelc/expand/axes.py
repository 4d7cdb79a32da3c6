"""A declaration's domain as the axes of an array."""

from __future__ import annotations

from typing import TYPE_CHECKING

from modelc.expand.frame import Frame
from modelc.ir.family import Axis as Axis
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


def is_product(domain: tree.Braces) -> bool:
    """Whether it is all combinations of its sets' members, but for its condition."""
    return not any(entry.source.free or not all(isinstance(s, str) for s in entry.slots) for entry in domain.entries)


def axes_of(context: Context, declaration: tree.Declaration) -> list[Axis]:
    """One for each set, whatever the condition. If a set depends on an index, there is one for the whole domain."""
    if not declaration.domain or not is_product(declaration.domain):
        return [flat_axis(context, declaration)]
    entries = declaration.domain.entries
    tables = [table.take(which) for table, which in (context.sets.members(entry.source, Frame(1)) for entry in entries)]
    return [Axis(table.columns, table.size) for table in tables]


def flat_axis(context: Context, declaration: tree.Declaration) -> Axis:
    frame, _ = context.indexing.expand(declaration.domain, Frame(1, subject=declaration))
    return Axis([frame[index] for index in declaration.indices], frame.size)
