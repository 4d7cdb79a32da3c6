"""Builds a tree node for each rule of the grammar, as the parser reduces it."""

from __future__ import annotations

import builtins
import copy
import math
import sys
from typing import Any

from lark import Transformer

from modelc.support.errors import ModelError
from modelc.syntax import tree
from modelc.syntax.tokens import Word

Parts = list[Any]
_LEVELS = {"-": "+", "less": "+", "/": "*", "div": "*", "mod": "*", "diff": "union", "symdiff": "union"}
_QUOTAS = {"atmost": "<=", "atleast": ">=", "exactly": "="}


def _unquoted(word: Word) -> str:
    return word[1:-1].replace(word[0] * 2, word[0])


def _list_in(parts: Parts) -> list[tree.Expr]:
    return next((part for part in parts if isinstance(part, list)), [])


class Builder(Transformer[Word, Any]):
    def start(self, parts: Parts) -> Parts:
        return parts

    def heading(self, parts: Parts) -> tuple[Any, ...]:
        name, _alias, domain = parts
        return name.span, name.value, domain

    def entity(self, parts: Parts) -> tree.Entity:
        span, name, domain = parts[1]
        return tree.Entity(span, name, domain, parts[0].value, parts[2:-1])

    def attribute(self, parts: Parts) -> tree.Attribute:
        word = "binary" if parts[0] == "logical" else parts[0].value
        return tree.Attribute(parts[0].span.to(parts[-1].span), word, parts[1] if len(parts) > 1 else None)

    def constraint(self, parts: Parts) -> tree.Constraint:
        span, name, domain = parts[-4]
        return tree.Constraint(span, name, domain, None, parts[-2], None)

    def let(self, parts: Parts) -> tree.Let:
        if parts[-3] != ":=":
            raise ModelError("a start value is written  let x := value;", parts[-3].span)
        target = tree.Reference(parts[2].span.to(parts[-4].span), parts[2].value, _list_in(parts))
        return tree.Let(parts[0].span, parts[1], target, parts[-2])

    def implication(self, parts: Parts) -> tree.Implication:
        otherwise = parts[4] if len(parts) > 3 else None
        return tree.Implication(parts[0].span.to(parts[-1].span), parts[0], parts[2], otherwise)

    def converse(self, parts: Parts) -> tree.Implication:
        return tree.Implication(parts[0].span.to(parts[2].span), parts[2], parts[0], None)

    def equivalence(self, parts: Parts) -> tree.Equivalence:
        return tree.Equivalence(parts[0].span.to(parts[2].span), parts[0], parts[2])

    def count(self, parts: Parts) -> tree.Iterated:
        return tree.Iterated(parts[0].span.to(parts[-1].span), "count", parts[-4], parts[-2])

    def quota(self, parts: Parts) -> tree.Comparison:
        counted = self.count(parts)
        return tree.Comparison(counted.span, [counted, parts[1]], [_QUOTAS[parts[0]]])

    def numberof(self, parts: Parts) -> tree.Expr:
        """A sum of counts. Each gets a copy of the value, as the checker writes into the nodes."""
        if parts[2] != "in":
            raise ModelError("this reads  numberof value in ({i in SET} expression)", parts[2].span)
        span, source, counts = parts[0].span.to(parts[-1].span), parts[0].span.source, builtins.list[tree.Expr]()
        for item in parts[4]:
            value, body = copy.deepcopy(parts[1], {id(source): source}), item.body if tree.is_each(item) else item
            is_equal = tree.Comparison(span, [body, value], ["="])
            counts.append(tree.Iterated(span, "count", item.domain, is_equal) if tree.is_each(item) else is_equal)
        if len(counts) == 1:
            return counts[0] if isinstance(counts[0], tree.Iterated) else tree.Unary(span, "+", counts[0])
        return tree.Chain(span, counts, ["+"] * len(counts[1:]))

    def piecewise(self, parts: Parts) -> tree.Piecewise:
        items = parts[-1].items if isinstance(parts[-1], tree.Tuple) else [parts[-1]]
        if len(items) > 2:
            raise ModelError("this takes an argument, and perhaps the point at which it is 0", parts[-1].span)
        zero = items[1] if items[1:] else None
        return tree.Piecewise(parts[0].span.to(parts[-1].span), parts[1] or [], parts[3], items[0], zero)

    def series(self, parts: Parts) -> builtins.list[tree.Expr]:
        return parts[::2]

    def each(self, parts: Parts) -> tree.Iterated:
        return tree.Iterated(parts[0].span.to(parts[1].span), "each", parts[0], parts[1])

    def objective(self, parts: Parts) -> tree.Objective:
        span, name, domain = parts[1]
        return tree.Objective(span, name, domain, parts[0] == "maximize", parts[3])

    def check(self, parts: Parts) -> tree.Check:
        return tree.Check(parts[0].span, parts[1], parts[3])

    def include(self, parts: Parts) -> tree.Include:
        return tree.Include(parts[1].span, _unquoted(parts[1]))

    def generate(self, parts: Parts) -> tree.Generate:
        arguments = {}
        for name, value in (part for part in parts if isinstance(part, tuple)):
            if name in arguments:
                raise ModelError(f"the argument '{name}' is given twice", name.span)
            arguments[name.value] = value
        return tree.Generate(parts[1].span, parts[1].value, arguments)

    def argument(self, parts: Parts) -> tuple[Word, tree.Expr]:
        if parts[1] != "=":
            raise ModelError("an argument is written name = value", parts[1].span)
        return parts[0], parts[2]

    def option(self, parts: Parts) -> tree.Option:
        return tree.Option(parts[1].span, parts[1].value, parts[2])

    def chain(self, parts: Parts) -> tree.Chain:
        left, operator, right = parts[0], parts[1].value, parts[2]
        span, level = left.span.to(right.span), _LEVELS.get(operator, operator)
        if isinstance(left, tree.Chain) and _LEVELS.get(left.operators[0], left.operators[0]) == level:
            left.operands.append(right)
            left.operators.append(operator)
            left.span = span
            return left
        return tree.Chain(span, [left, right], [operator])

    def raised(self, parts: Parts) -> tree.Chain:
        return tree.Chain(parts[0].span.to(parts[2].span), parts[::2], ["^"])

    def unary(self, parts: Parts) -> tree.Unary:
        return tree.Unary(parts[0].span.to(parts[1].span), parts[0].value, parts[1])

    def comparison(self, parts: Parts) -> tree.Comparison:
        return tree.Comparison(parts[0].span.to(parts[-1].span), parts[::2], [word.value for word in parts[1::2]])

    def span_of_numbers(self, parts: Parts) -> tree.Range:
        if len(parts) == 3 and parts[1].span.source.text.startswith("...", parts[1].span.start):
            raise ModelError("a range has two dots", parts[1].span, "write 1..3; for a fraction, 0 .. 0.3")
        return tree.Range(parts[0].span.to(parts[-1].span), parts[0], parts[2], parts[4] if len(parts) > 3 else None)

    def number(self, parts: Parts) -> tree.Literal:
        value = float(parts[0])
        if math.isinf(value) and parts[0] != "Infinity":
            raise ModelError("this number is too large", parts[0].span, "for no limit, write Infinity")
        return tree.Literal(parts[0].span, value if value >= sys.float_info.min else 0.0)

    def string(self, parts: Parts) -> tree.Literal:
        return tree.Literal(parts[0].span, _unquoted(parts[0]))

    def reference(self, parts: Parts) -> tree.Reference:
        suffix = parts[-1][1:].strip() if parts[-1].type == "SUFFIX" else None
        return tree.Reference(parts[0].span.to(parts[-1].span), parts[0].value, _list_in(parts), suffix)

    def call(self, parts: Parts) -> tree.Call:
        return tree.Call(parts[0].span.to(parts[-1].span), parts[0].value, _list_in(parts))

    def parenthesised(self, parts: Parts) -> tree.Expr:
        span, items = parts[0].span.to(parts[2].span), _list_in(parts)
        if len(items) > 1:
            return tree.Tuple(span, items)
        items[0].span = span
        return items[0]

    def iterated(self, parts: Parts) -> tree.Iterated:
        return tree.Iterated(parts[0].span.to(parts[2].span), parts[0].value, parts[1], parts[2])

    def conditional(self, parts: Parts) -> tree.Conditional:
        otherwise = parts[5] if len(parts) > 4 else None
        return tree.Conditional(parts[0].span.to(parts[-1].span), parts[1], parts[3], otherwise)

    def braces(self, parts: Parts) -> tree.Braces:
        return tree.Braces(parts[0].span.to(parts[-1].span), _list_in(parts), parts[3] if len(parts) > 3 else None)

    def list(self, parts: Parts) -> builtins.list[tree.Expr]:
        return parts[::2]
