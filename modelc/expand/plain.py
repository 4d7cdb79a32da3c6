"""A short cut for sums that are written out, such as `3 * x - y[2] + 4`, where arrays of one element are slow."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Variable
from modelc.support.labels import Key, Labels
from modelc.support.tolerances import ROUNDING
from modelc.syntax import tree
from modelc.syntax.tree import Expr

_LARGEST_LISTED = 100_000  # elements of a variable; a dict of more would cost more than it saves


class PlainSums:
    def __init__(self, variables: Mapping[str, Variable], labels: Labels) -> None:
        self._variables = variables
        self._labels = labels
        self._columns: dict[str, dict[Key, int]] = {}

    def forms(self, node: Expr) -> Forms | None:
        """None for any other expression, for a faulty one, and for one whose constants cancel to noise."""
        is_sum = isinstance(node, tree.Chain) and node.operators[0] in ("+", "-")
        terms = zip(["+", *node.operators], node.operands) if isinstance(node, tree.Chain) and is_sum else [("+", node)]
        constant = 0.0
        size = 0.0
        columns = []
        coefficients = []
        for word, term in terms:
            if word == "less":
                return None
            factor: float | None = 1.0
            if isinstance(term, tree.Chain) and term.operators == ["*"]:
                factor = tree.literal_number(term.operands[0])
                term = term.operands[1]
            elif isinstance(term, tree.Unary) and term.operator == "-":
                factor = -1.0
                term = term.operand
            if factor is None:
                return None
            factor = -factor if word == "-" else factor
            if (column := self._column(term)) is not None:
                columns.append(column)
                coefficients.append(factor)
            elif abs(factor) == 1 and (number := tree.literal_number(term)) is not None:
                constant += factor * number
                size += abs(number)
            else:
                return None
        if 0 < abs(constant) < ROUNDING * size:
            return None
        rows = np.zeros(len(columns), np.int64)
        return Forms(np.array([constant]), rows, np.array(columns, np.int64), np.array(coefficients))

    def _column(self, node: Expr) -> int | None:
        if not isinstance(node, tree.Reference) or node.kind is not tree.Kind.FORMULA:
            return None
        variable = self._variables.get(node.name)
        if variable is None or variable.forms is not None or not 0 < variable.family.size <= _LARGEST_LISTED:
            return None
        if node.name not in self._columns:
            keys = self._labels.tuples(variable.family.keys, variable.family.size)
            self._columns[node.name] = {key: variable.first + element for element, key in enumerate(keys)}
        key = tuple(subscript.value for subscript in node.subscripts if isinstance(subscript, tree.Literal))
        return self._columns[node.name].get(key)
