"""Which sets and params an expression depends on, without evaluating it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


def needs(context: Context, root: tree.Expr | tree.Entity) -> set[str]:
    found: set[str] = set()
    waiting = [root]
    while waiting:
        for node in tree.descendants(waiting.pop()):
            if not isinstance(node, tree.Reference) or node.is_index:
                continue
            if node.name in context.entities and node.name not in found:
                found.add(node.name)
                waiting.append(context.entities[node.name])
    return found


def lacking(context: Context, root: tree.Expr | tree.Entity) -> set[str]:
    """Those that have no value yet. A generator may still supply them."""
    given = context.dataset.sets.keys() | context.dataset.params.keys()
    entities = (context.entities[name] for name in needs(context, root) - given)
    return {entity.name for entity in entities if not any(map(entity.has, (":=", "=", "default")))}
