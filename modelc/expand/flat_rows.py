"""Expands many flat rows at once. All the summands that share a template are evaluated together, as a sum's are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from modelc.expand.columns import SITE, Columns
from modelc.expand.context import Context
from modelc.expand.formulas import Formulas
from modelc.expand.frame import Frame
from modelc.ir.forms import Forms
from modelc.support.arrays import Ints, owners
from modelc.support.errors import ModelError, Source, Span
from modelc.syntax import tree
from modelc.syntax.flat import labels_of


class FlatRows:
    """A fault raises an error that has no useful place: the caller then expands the rows in full."""

    def __init__(
        self, context: Context, columns: Columns, formulas: Formulas, templates: Mapping[str, tree.Expr]
    ) -> None:
        self._context = context
        self._columns = columns
        self._formulas = formulas
        self._templates = templates
        self._column_of: dict[str, int] = {}
        self._template = tree.Declaration(Span(Source("", ""), 0, 0), "", None)
        formulas.noise.pass_over(self._template)  # its rows belong to many statements, and do not compare

    def forms(self, rows: Sequence[tree.FlatRow]) -> Forms:
        counts = np.array([len(row.elements) for row in rows])
        columns = self._columns_of(list(chain.from_iterable(row.elements for row in rows)), rows[0])
        coefficients = np.fromiter(chain.from_iterable(row.coefficients for row in rows), np.float64, len(columns))
        parts = [Forms(np.zeros(len(rows)), owners(counts), columns, coefficients)]
        alike: dict[str, list[tuple[int, tree.Summand]]] = {}
        for number, row in enumerate(rows):
            for other in row.others:
                alike.setdefault(other.template, []).append((number, other))
        for template, members in alike.items():
            numbers, summands = zip(*members)
            forms = self._summands(self._templates[template], summands, [rows[number] for number in numbers])
            parts.append(forms.summed_into(np.array(numbers), len(rows)))
        return Forms.total(parts)

    def _summands(self, node: tree.Expr, summands: Sequence[tree.Summand], rows: Sequence[tree.FlatRow]) -> Forms:
        size = len(summands)
        variables = self._columns_of([element for summand in summands for element in summand.elements], rows[0])
        holes = {SITE: np.arange(size)}
        for letter, table in ("v", variables), ("n", np.array([summand.numbers for summand in summands])):
            holes |= {
                f"{letter}{k}": column.copy() for k, column in enumerate(table.reshape(size, table.size // size).T)
            }
        self._columns.sites = [(row.name, summand.span) for row, summand in zip(rows, summands)]
        forms = self._formulas.forms(node, Frame(size, holes, subject=self._template))
        return forms * np.array([summand.factor for summand in summands])

    def _columns_of(self, elements: list[str], row: tree.FlatRow) -> Ints:
        known = self._column_of
        by_variable = dict[str, list[str]]()
        for element in dict.fromkeys(elements):
            if element not in known:
                by_variable.setdefault(element.partition("[")[0], []).append(element)
        for name, own in by_variable.items():
            variable = self._formulas.variables.known.get(name)
            if variable and own == [name] and not variable.family.keys:
                known[name] = variable.first
                continue
            labels = list(map(labels_of, own))
            if {len(key) for key in labels} != {len(self._context.entities[name].indices)}:
                raise ModelError(f"'{name}' has the wrong number of subscripts", row.span)
            keys = list(map(self._context.labels.codes, zip(*labels)))
            found = self._formulas.variables.positions(
                tree.Reference(row.span, name, []), keys, Frame(len(own), subject=row)
            )
            known.update(zip(own, found.tolist()))
        return np.fromiter(map(known.__getitem__, elements), np.int64, len(elements))
