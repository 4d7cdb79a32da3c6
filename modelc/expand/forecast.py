"""Refuses a model whose size is plain from the sizes of its sets, before any large table is built.

Every count here is one that the expansion is sure to reach. What depends on an index or a condition is left to it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from modelc.expand.frame import Frame
from modelc.support.errors import ModelError
from modelc.support.limits import LimitError
from modelc.syntax import tree
from modelc.syntax.tree import Expr

if TYPE_CHECKING:
    from modelc.expand.context import Context

Sizes = dict[frozenset[str], float]  # for the indices of each entry in scope, how many values they take together


class Forecast:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._named: dict[str, float | None] = {}
        self._totals = {"columns": 0.0, "rows": 0.0}

    def check_product(self, node: Expr, frame: Frame) -> None:
        """For a `cross` or an indexing expression that is about to be listed at every row of the frame."""
        at = Frame(1, subject=frame.subject)
        if isinstance(node, tree.Braces):
            self._domain(node, {}, frame.size, at)
        else:
            self._context.check_size(frame.size * (self._count(node, at) or 0), "members", node.span, frame)

    def check_formula(self, entity: tree.Entity, formula: Expr, size: int) -> None:
        """For some elements of a param that are about to be computed."""
        self._visit(formula, {frozenset(entity.indices): size}, Frame(1, subject=entity))

    def check_statement(self, statement: tree.Declaration, body: Expr | None) -> None:
        at = Frame(1, subject=statement)
        sizes = self._domain(statement.domain, {}, 1.0, at) if statement.domain else {}
        if sizes is None:
            return
        if statement.domain:
            what = "rows" if isinstance(statement, tree.Constraint) else "columns"
            self._totals[what] += math.prod(sizes.values())
            self._context.check_size(self._totals[what], f"{what}, with those before it", statement.span, at)
        if body:
            self._visit(body, sizes, at)

    def _visit(self, node: Expr, sizes: Sizes, at: Frame) -> None:
        match node:
            case tree.Iterated():
                # It is evaluated once for each value of the indices that it uses.
                times = math.prod(size for indices, size in sizes.items() if indices <= node.free)
                if (inner := self._domain(node.domain, sizes, times, at)) is not None:
                    self._visit(node.body, inner, at)
            case tree.Chain(operators=["and" | "or", *_]):
                self._visit(node.operands[0], sizes, at)
            case tree.Chain(operands=parts) | tree.Comparison(operands=parts) | tree.Call(arguments=parts):
                for part in parts:
                    self._visit(part, sizes, at)
            case tree.Unary():
                self._visit(node.operand, sizes, at)

    def _domain(self, domain: tree.Braces, outer: Sizes, times: float, at: Frame) -> Sizes | None:
        """The sizes inside an indexing expression; None where they are unknown, or it is empty."""
        sizes = dict(outer)
        is_known = domain.condition is None
        for entry in domain.entries:
            count = None if self._context.indexing.filters(entry, domain) else self._count(entry.source, at)
            if count == 0:
                return None
            if count is None:
                is_known = False
                break
            sizes[frozenset(slot for slot in entry.slots if isinstance(slot, str))] = count
            times *= count
        self._context.check_size(times, "index combinations", domain.span, at)
        return sizes if is_known else None

    def _count(self, node: Expr, at: Frame) -> float | None:
        if node.free:
            return None
        match node:
            case tree.Chain(operators=["cross", *_]):
                return self._product(node.operands, at)
            case tree.Braces(entries=[_, *_], condition=None) if not self._is_sliced(node):
                return self._product([entry.source for entry in node.entries], at)
            case tree.Reference(subscripts=[]):
                if node.name not in self._named:
                    formula = self._context.entities[node.name].value_of(":=")
                    if node.name not in self._context.dataset.sets:
                        formula = formula or self._context.entities[node.name].value_of("default")
                    count = self._count(formula, at) if formula else None
                    self._named[node.name] = self._listed(node, at) if count is None else count
                return self._named[node.name]
            case tree.Range():
                return self._listed(node, at)
        return None

    def _is_sliced(self, domain: tree.Braces) -> bool:
        return any(self._context.indexing.filters(entry, domain) for entry in domain.entries)

    def _product(self, sets: list[Expr], at: Frame) -> float | None:
        counts = [self._count(node, at) for node in sets]
        return None if None in counts else math.prod(count or 0.0 for count in counts)

    def _listed(self, node: Expr, at: Frame) -> float | None:
        try:
            if isinstance(node, tree.Range):
                return float(self._context.sets.progression(node, at)[2][0])
            table, which = self._context.sets.members(node, at)
            return float(table.counts[which[0]])
        except LimitError:
            raise
        except ModelError:  # the expansion reports it, if it gets this far
            return None
