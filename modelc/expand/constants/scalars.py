"""Evaluates numbers, labels and conditions, once for a whole index table."""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from modelc.expand import noise
from modelc.expand.constants import functions
from modelc.expand.constants.recursion import Needed
from modelc.expand.constants.stores import ParamStore
from modelc.expand.frame import Frame
from modelc.expand.hinges import hinges_of
from modelc.support.arrays import Array, Bools, Floats, Ints, group_max, group_min, group_sum
from modelc.support.errors import ModelError
from modelc.support.joins import distinct
from modelc.support.labels import INTERNED, show
from modelc.syntax import tree
from modelc.syntax.tree import Expr, Kind

if TYPE_CHECKING:
    from modelc.expand.context import Context

COMPARISONS: dict[str, Callable[[Array, Array], Bools]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
    "!=": operator.ne,
}
_DTYPES = {Kind.NUMBER: np.float64, Kind.SYMBOL: np.int64, Kind.LOGICAL: np.bool_}
_TERMS_KEPT = 8  # of a long sum, to judge its cancellation by; keeping all could fill the memory


def _widest(variable: tree.Entity, is_upper: bool) -> float:
    return float(is_upper) if variable.has("binary") else (np.inf if is_upper else -np.inf)


def _bound_formula(variable: tree.Entity, is_upper: bool) -> Expr | None:
    return variable.value_of("<=" if is_upper else ">=") or variable.value_of("=")


class Scalars:
    """A value's dtype tells its kind: float64 for numbers, int64 for label codes, bool for conditions."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._labels = context.labels
        self._bounds: dict[Expr, ParamStore] = {}

    def number(self, node: Expr, frame: Frame) -> Floats:
        values = self.value(node, frame)
        if node.kind is not Kind.SYMBOL:
            return values.astype(np.float64, copy=False)
        numbers = self._labels.numbers(values)
        self._context.refuse(
            np.isnan(numbers), lambda row: f"{show(self._labels.label(values[row]))} is not a number", node.span, frame
        )
        return numbers

    def label(self, node: Expr, frame: Frame) -> Ints:
        if node.kind is Kind.SYMBOL:
            return self.value(node, frame)
        return self._labels.codes_of_numbers(self.number(node, frame))

    def components(self, node: Expr, frame: Frame) -> list[Ints]:
        return [self.label(item, frame) for item in (node.items if isinstance(node, tree.Tuple) else [node])]

    def truth(self, node: Expr, frame: Frame) -> Bools:
        return self.value(node, frame) if node.kind is Kind.LOGICAL else self.number(node, frame) != 0

    def value(self, node: Expr, frame: Frame) -> Array:
        if frame.size == 0:
            return np.zeros(0, _DTYPES[node.kind])
        if frame.size > 1 and not node.free:
            return np.broadcast_to(self.value(node, frame.select(np.zeros(1, np.int64))), frame.size)
        match node:
            case tree.Literal():
                return np.array([self._labels.code(node.value) if isinstance(node.value, str) else node.value])
            case tree.Reference():
                return frame[node.name] if node.is_index else self._reference(node, frame)
            case tree.Unary(operator="not"):
                return ~self.truth(node.operand, frame)
            case tree.Unary():
                return self.number(node.operand, frame) * (-1.0 if node.operator == "-" else 1.0)
            case tree.Chain():
                return self._chain(node, frame)
            case tree.Comparison():
                return self._comparison(node, frame)
            case tree.Conditional():
                return self._conditional(node, frame)
            case tree.Call():
                return functions.call(self._context, node, frame)
            case tree.Implication():
                holds = self.truth(node.condition, frame)
                result = np.ones(frame.size, bool)
                for branch, rows in ((node.then, holds), (node.otherwise, ~holds)):
                    result[rows] = self.truth(branch, frame.select(rows)) if branch else True
                return result
            case tree.Equivalence():
                return np.asarray(self.truth(node.left, frame) == self.truth(node.right, frame))
            case tree.Piecewise():
                hinges = hinges_of(self._context, node, frame)
                x = self.number(node.argument, frame)
                opened = np.maximum(hinges.side * (x[hinges.owner] - hinges.at), 0.0)
                return hinges.slope * (x - hinges.zero) + group_sum(hinges.owner, hinges.bend * opened, frame.size)
        assert isinstance(node, tree.Iterated)
        representatives, which = frame.representatives(node.free)
        values = self._iterated(node, representatives)
        return values if which is None else values[which]

    def _reference(self, node: tree.Reference, frame: Frame) -> Array:
        keys = [self.label(subscript, frame) for subscript in node.subscripts]
        if not node.suffix:
            return self._context.param_stores[node.name].values(keys, node, frame)
        if node.name in self._context.row_bounds:
            index, *bounds = self._context.row_bounds[node.name]
            rows = index.find(keys, frame.size)
            self._context.refuse(rows < 0, f"'{node.name}' has no such row", node.span, frame)
            return bounds[node.suffix == "ub"][rows]
        if node.name not in self._context.entities:
            raise ModelError(f"the bounds of '{node.name}' are not known here", node.span)
        variable = self._context.entities[node.name]
        is_upper = node.suffix == "ub"
        self._context.indexing.require_inside(variable, keys, node, frame)
        if (given := _bound_formula(variable, is_upper)) is None:
            return np.full(frame.size, _widest(variable, is_upper))
        if given not in self._bounds:  # kept, as bounds that use bounds would otherwise take exponential time
            formula = tree.Unary(given.span, "+", given)
            formula.free = given.free
            attributes = [tree.Attribute(given.span, "default", formula)]
            self._bounds[given] = ParamStore(self._context, replace(variable, keyword="param", attributes=attributes))
        values = self._bounds[given].values(keys, node, frame)
        return np.asarray((np.minimum if is_upper else np.maximum)(values, _widest(variable, is_upper)))

    def declared_bound(self, variable: tree.Entity, is_upper: bool, frame: Frame) -> Floats:
        widest = _widest(variable, is_upper)
        given = _bound_formula(variable, is_upper)
        if given is None:
            return np.full(frame.size, widest)
        bound: Floats = (np.minimum if is_upper else np.maximum)(self.number(given, frame), widest)
        return bound

    def _chain(self, node: tree.Chain, frame: Frame) -> Array:
        if node.operators[0] == "&":
            return functions.concatenate(self._context, node, frame)
        if node.kind is Kind.LOGICAL:
            deciding = node.operators[0] == "or"
            result = np.full(frame.size, deciding)
            open_rows = np.arange(frame.size)
            for operand in node.operands:
                asked = frame if len(open_rows) == frame.size else frame.select(open_rows)
                open_rows = open_rows[self.truth(operand, asked) != deciding]
            result[open_rows] = not deciding
            return result
        return self.fold(node, len(node.operands), frame)

    def fold(self, node: tree.Chain, count: int, frame: Frame) -> Floats:
        """The value of the first `count` operands of an arithmetic chain."""
        operands = self.numbers(node.operands[:count], frame)
        total = next(operands)
        terms = deque([total], _TERMS_KEPT if node.operators[0] in ("+", "-", "less") else 0)
        for word, operand in zip(node.operators, operands):
            left = total
            total = functions.arithmetic(self._context, word, total, operand, node.span, frame)
            self._context.noise.see_operator(word, left, operand, total)
            terms.append(operand)
        if len(terms) > 1:
            self._context.noise.see_sum(total, terms)
        return total

    def numbers(self, nodes: list[Expr], frame: Frame) -> Iterator[Floats]:
        for position, node in enumerate(nodes):
            try:
                yield self.number(node, frame)
            except Needed as needed:
                needed.add_those_of(partial(self.number, other, frame) for other in nodes[position + 1 :])
                raise

    def _comparison(self, node: tree.Comparison, frame: Frame) -> Bools:
        word = node.operators[0]
        (left, right, *_) = node.operands
        if word.endswith("within"):
            inside = self._context.sets.within(left, right, frame)
            return ~inside if word.startswith("not") else inside
        if word.endswith("in"):
            inside = self._context.sets.contains(right, frame, self.components(left, frame))
            return ~inside if word.startswith("not") else inside
        result = np.ones(frame.size, bool)
        for word, left, right in zip(node.operators, node.operands, node.operands[1:]):
            result &= self.compare(word, self.value(left, frame), self.value(right, frame))
        return result

    def compare(self, word: str, left: Array, right: Array) -> Bools:
        """Numbers sort before text, as in MathProg."""
        has_text = [side.dtype == np.int64 and side.max(initial=0) >= INTERNED for side in (left, right)]
        if not any(has_text):
            return COMPARISONS[word](left, right)
        left, right = (s if s.dtype == np.int64 else self._labels.codes_of_numbers(s * 1.0) for s in (left, right))
        if word in ("=", "!="):
            return COMPARISONS[word](left, right)
        codes = np.concatenate([left, right])
        first, which = distinct([codes], len(codes))
        labels = self._labels.labels(codes[first])
        order = sorted(range(len(labels)), key=lambda k: (isinstance(labels[k], str), labels[k]))
        ranks = np.argsort(order)[which]
        return COMPARISONS[word](ranks[: len(left)], ranks[len(left) :])

    def _conditional(self, node: tree.Conditional, frame: Frame) -> Array:
        chosen = self.truth(node.condition, frame)
        evaluate = self.label if node.kind is Kind.SYMBOL else self.number
        result: Array = np.zeros(frame.size, _DTYPES[node.kind])
        try:
            result[chosen] = evaluate(node.then, frame.select(chosen))
        except Needed as needed:
            needed.add_those_of([partial(evaluate, node.otherwise, frame.select(~chosen))] if node.otherwise else [])
            raise
        if node.otherwise:
            result[~chosen] = evaluate(node.otherwise, frame.select(~chosen))
        return result

    def _iterated(self, node: tree.Iterated, frame: Frame) -> Array:
        if node.operator in ("forall", "exists"):
            wanted = node.operator == "exists"
            found = self._context.indexing.any(node.domain, frame, lambda inner: self.truth(node.body, inner) == wanted)
            return found if wanted else ~found
        inner, owner = self._context.indexing.expand(node.domain, frame)
        if node.operator == "alldiff":
            first, _ = distinct([owner, self.label(node.body, inner)], inner.size)
            return np.asarray(
                np.bincount(owner[first], minlength=frame.size) == np.bincount(owner, minlength=frame.size)
            )
        if node.operator == "count":
            return group_sum(owner, self.truth(node.body, inner) * 1.0, frame.size)
        values = self.number(node.body, inner)
        if node.operator in ("min", "max"):
            empty = np.bincount(owner, minlength=frame.size) == 0
            self._context.refuse(empty, f"{node.operator} over an empty set has no value", node.span, frame)
            return (group_min if node.operator == "min" else group_max)(owner, values, frame.size)
        if node.operator == "sum":
            result = group_sum(owner, values, frame.size)
            self._context.noise.residues.add(result[noise.cancelled_in_groups(result, owner, values)])
        else:
            result = np.ones(frame.size)
            np.multiply.at(result, owner, values)
        self._context.refuse(np.isnan(result), f"this {node.operator} has no value", node.span, frame)
        return result
