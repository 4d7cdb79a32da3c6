"""The products that take their limit at 0: `x log x`, `x log(x / y)` and `b log(1 + p / b)`, in any units."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.ir.operators.elementary import Logarithm
from modelc.ir.term_index import TermIndex
from modelc.support.arrays import NO_INTS, Bools, Floats, Ints, group_any


class LogProducts(NamedTuple):
    """Product k is `factor[k]` times the sum of `rest[k]` and of `weight * log(top / bottom)` over those it owns."""

    column: Ints
    factor: Forms
    rest: Forms
    owner: Ints
    weight: Floats
    top: Forms
    bottom: Forms  # a multiple of the factor


def logarithms(index: TermIndex, columns: Ints) -> tuple[Floats, Forms]:
    """Each column as a multiple of the natural logarithm of a form. The multiple is 0 if it is no logarithm."""
    weight = np.zeros(len(columns))
    parts = [Forms.zeros(len(columns))]
    is_logarithm = index.is_a(columns, lambda operator: isinstance(operator, Logarithm))
    for positions, batch in index.definitions(np.where(is_logarithm, columns, -1)):
        assert isinstance(batch.operator, Logarithm)
        weight[positions] = 1 / math.log(batch.operator.base)
        parts.append(batch.arguments[0].summed_into(positions, len(columns)))
    return weight, Forms.total(parts).merged()


def is_multiple(a: Forms, b: Forms) -> Bools:
    is_multiple: Bools = a.multiple_of(b)[1] == 0
    return is_multiple


def log_products(model: Model) -> LogProducts | None:
    batches = [batch for batch in model.definitions if batch.operator == PRODUCT]
    if not batches or not any(isinstance(batch.operator, Logarithm) for batch in model.definitions):
        return None
    index = TermIndex(model)
    column = np.concatenate([batch.column for batch in batches] * 2)
    factor, other = (
        Forms.stack([batch.arguments[k] for k in order for batch in batches]) for order in ((0, 1), (1, 0))
    )
    terms = np.flatnonzero(index.is_a(other.column, lambda operator: isinstance(operator, Logarithm)))
    if not len(terms):
        return None
    weight, argument = logarithms(index, other.column[terms])
    own = factor.take(other.row[terms])
    ratio = index.as_ratio(argument)
    top = ratio.first.where(ratio.found, argument)
    bottom = ratio.second.where(ratio.found, 1.0)
    is_below = is_multiple(bottom, own)
    is_above = is_multiple(top, own) & ~is_below
    top, bottom = bottom.where(is_above, top), top.where(is_above, bottom)
    weight = weight * other.coefficient[terms] * np.where(is_above, -1.0, 1.0)
    # A product that fits with its factors either way round counts once.
    fitting = np.unique(other.row[terms[is_above | is_below]])
    chosen = np.sort(fitting[np.unique(column[fitting], return_index=True)[1]])
    if not len(chosen):
        return None
    fits = (is_above | is_below) & np.isin(other.row[terms], chosen)
    is_rest = np.ones(len(other.row), bool)
    is_rest[terms[fits]] = False
    owner = np.searchsorted(chosen, other.row[terms[fits]])
    rest = other.only_terms(is_rest).take(chosen)
    return LogProducts(
        column[chosen], factor.take(chosen), rest, owner, weight[fits], top.take(fits), bottom.take(fits)
    )


@dataclass(frozen=True, eq=False, repr=False)
class VanishingProducts(Note):
    """Of the model as written. Product k is 0 where `factor[k]` is, if each of the `needs` that it owns is >= 0."""

    column: Ints = field(default_factory=lambda: NO_INTS)
    factor: Forms = field(default_factory=lambda: Forms.zeros(0))
    needs: Forms = field(default_factory=lambda: Forms.zeros(0))
    owner: Ints = field(default_factory=lambda: NO_INTS)

    def at(self, point: Floats) -> Ints:
        """The products that vanish at a point."""
        lacks = group_any(self.owner, ~(self.needs.value(point) >= 0), len(self.column))
        vanishes: Bools = (self.factor.value(point) == 0) & ~lacks
        return self.column[vanishes]

    def mapped(self, change: Callable[[Forms], Forms]) -> VanishingProducts:
        return replace(self, factor=change(self.factor), needs=change(self.needs))


def vanishing_products(model: Model) -> VanishingProducts:
    if (found := log_products(model)) is None:
        return VanishingProducts()
    # Times 0, the rest is 0 if it has a value at all.
    needs = Forms.stack([found.top, found.rest * 0.0])
    owner = np.append(found.owner, np.arange(len(found.column)))
    return VanishingProducts(found.column, found.factor, needs, owner)
