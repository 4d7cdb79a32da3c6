"""quadratic: a convex or concave sum of products and squares becomes a sum of squares, which needs no binaries.

    x^2 + 2 x y + 3 y^2  =  (x + y)^2 + 2 y^2          x (1 - x)  =  x - x^2

The terms of a row, of the objective or of an argument are grouped by the columns that they share. Each group whose
matrix is semidefinite is rewritten by its Cholesky factor. Products with an integer factor stay, as they are exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.ir.operators.elementary import SQUARE
from modelc.ir.units import unit_of
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, components, group_any
from modelc.support.tolerances import ROUNDING

# Each group takes a step in Python, and a dense matrix.
_MAX_GROUPS = 2000
_MAX_COLUMNS = 400


def complete_squares(model: Model, _settings: Settings) -> Model:
    rewriter = Rewriter(model, "quadratic")
    if not any(np.all([rewriter.is_continuous(a) for a in b.arguments], axis=0).any() for b in rewriter.terms(PRODUCT)):
        return model
    parts = [model.rows, model.objective, *(argument for batch in model.definitions for argument in batch.arguments)]
    forms = _as_squares(rewriter, Forms.stack(parts))
    if not rewriter.has_changed:
        return model
    ends = np.cumsum([len(part) for part in parts]).tolist()
    new = (forms.take(np.arange(end - len(part), end)) for part, end in zip(parts, ends))
    rewriter.model.rewrite_rows(next(new))
    rewriter.model.objective = next(new)
    for number, batch in enumerate(model.definitions):
        rewriter.model.definitions[number] = replace(batch, arguments=tuple(next(new) for _ in batch.arguments))
    return rewriter.finish()


def _as_squares(rewriter: Rewriter, forms: Forms) -> Forms:
    index = rewriter.index
    terms = np.flatnonzero(index.is_a(forms.column, lambda operator: operator in (PRODUCT, SQUARE)))
    product = index.match(forms.column[terms], PRODUCT)
    square = index.match(forms.column[terms], SQUARE)
    a, b = ((factor + square.first).merged() for factor in (product.first, product.second))
    is_smooth = rewriter.is_continuous(a) & rewriter.is_continuous(b)
    a = a.take(is_smooth) * forms.coefficient[terms[is_smooth]]
    terms = terms[is_smooth]
    b = b.take(is_smooth)
    kept = np.ones(len(forms.row), bool)
    found = []
    for group in _groups(forms.row[terms], a, b, product.found[is_smooth]):
        if (result := _factored(a.take(group), b.take(group))) is not None:
            kept[terms[group]] = False
            found.append((terms[group[product.found[is_smooth][group]][0]], *result))
    if not found:
        return forms
    first = np.array([item[0] for item in found])
    counts = [len(item[3]) for item in found]
    # A base has the unit of one of its variables, and the square of hertz is too large for any file.
    bases = Forms.stack([item[2] for item in found])
    weights = np.concatenate([item[3] for item in found])
    unit = unit_of(rewriter.model, bases)
    squares = rewriter.define(SQUARE, forms.column[first].repeat(counts), bases / unit) * (weights * unit**2)
    squares = squares.summed_into(np.arange(len(found)).repeat(counts), len(found))
    totals = squares + Forms.stack([item[1] for item in found])
    rewriter.record(forms.column[first], totals, "with the products and squares beside it, it is a sum of squares")
    return (forms.only_terms(kept) + totals.summed_into(forms.row[first], len(forms))).merged()


def _groups(form: Ints, a: Forms, b: Forms, is_product: Bools) -> Iterator[Ints]:
    """Terms of one form that are linked by columns. Only groups with a product, and with a column in both factors."""
    term = np.append(a.row, b.row)
    column = np.append(a.column, b.column)
    _, node = np.unique(form[term] * (column.max(initial=0) + 1) + column, return_inverse=True)
    label = components(term, len(form) + node, len(form) + len(node))[: len(form)]
    # A semidefinite matrix has an entry on the diagonal for each of its columns.
    pairs, repeats = np.unique(term * len(node) + node, return_counts=True)
    on_diagonal = group_any(pairs % max(len(node), 1), repeats > 1, len(node))
    is_hopeless = group_any(label[term], ~on_diagonal[node], len(form))
    labels = np.flatnonzero(group_any(label, is_product, len(form)) & ~is_hopeless)
    order = np.argsort(label, kind="stable")
    for own in labels.tolist() if len(labels) <= _MAX_GROUPS else ():
        yield order[slice(*np.searchsorted(label[order], [own, own + 1]))]


def _factored(a: Forms, b: Forms) -> tuple[Forms, Forms, Floats] | None:
    """The sum of the products `a b`, as a linear part, some forms, and the weights of their squares."""
    columns = np.union1d(a.column, b.column)
    if len(columns) > _MAX_COLUMNS:
        return None
    left, right = np.zeros((2, len(a), len(columns) + 1))
    for table, forms in ((left, a), (right, b)):
        table[forms.row, np.searchsorted(columns, forms.column)] = forms.coefficient
        table[:, -1] = forms.constant
    matrix = left.T @ right
    size = np.abs(left).T @ np.abs(right)
    matrix = (matrix + matrix.T) / 2  # the last row is that of the constant 1
    size = (size + size.T) / 2
    bases = []
    weights = []
    while True:
        matrix[np.abs(matrix) <= ROUNDING * size] = 0.0
        share = np.abs(np.diag(matrix)[:-1]) / np.diag(size)[:-1]
        if not share.any():
            break
        pivot = int(np.argmax(share))
        bases.append(matrix[pivot] / matrix[pivot, pivot])
        weights.append(matrix[pivot, pivot])
        step = np.outer(bases[-1], matrix[pivot])
        matrix = matrix - step
        size = size + np.abs(step)
    if not weights or matrix[:-1, :-1].any() or min(weights) < 0 < max(weights):
        return None
    table = np.array(bases)
    linear = Forms.from_table(2 * matrix[-1:, :-1], columns) + matrix[-1, -1]
    return linear, Forms.from_table(table[:, :-1], columns) + table[:, -1], np.array(weights)
