"""Products of binaries and a continuous column: how far each binary narrows the column, and the narrower products."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelc.ir.definitions import Definitions, definitions_of
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.passes.analysis.probing import Implications, literal_of, truth_of
from modelc.passes.linearize.bands.stack import Stack
from modelc.passes.linearize.sides import sides_of_parts
from modelc.support.arrays import Bools, Floats, Ints, Range, group_any, group_max, group_min, occurrences
from modelc.support.tolerances import SAME


class Parts(NamedTuple):
    """Product `product[k]` has the part `weight * literal * other factor`. The literal keeps `column <= limit`."""

    product: Ints
    literal: Ints
    weight: Floats
    column: Ints
    limit: Floats

    def where(self, keep: Bools) -> Parts:
        """Those of some of the products, which are numbered anew."""
        kept = keep[self.product]
        product = (np.cumsum(keep) - 1)[self.product[kept]]
        return Parts(product, self.literal[kept], self.weight[kept], self.column[kept], self.limit[kept])


def switched_products(model: Model, batch: Definitions) -> Definitions:
    """Those of a sum of binaries and one bounded continuous column, with the binaries first."""
    is_real = ~model.whole & np.isfinite(model.upper - model.lower)
    sums = [argument.every_term(model.binary[argument.column]) & (argument.counts > 0) for argument in batch.arguments]
    lone = [argument.every_term(is_real[argument.column]) & (argument.counts == 1) for argument in batch.arguments]
    swapped = replace(batch, arguments=batch.arguments[::-1])
    return Definitions.stack([batch.where(sums[0] & lone[1]), swapped.where(sums[1] & lone[0])])


def _allowed(model: Model, batch: Definitions) -> Range:
    """What the rows leave for each product, on the sides on which it is tied to its factors."""
    forms, _ = model.inequalities()
    forms = forms.take(group_any(forms.row, model.places(batch.column)[forms.column] >= 0, len(forms)))
    limits = forms.roots(forms.term_ranges(model.lower, model.upper)[0])
    rises = forms.coefficient > 0
    low = np.maximum(model.lower, group_max(forms.column[~rises], limits[~rises], len(model.lower)))
    high = np.minimum(model.upper, group_min(forms.column[rises], limits[rises], len(model.lower)))
    return np.where(batch.up, low[batch.column], -np.inf), np.where(batch.down, high[batch.column], np.inf)


def parts_of(model: Model, batch: Definitions) -> Parts:
    binaries, other = batch.arguments
    product = binaries.row
    lone = literal_of(model, binaries)[binaries.row]
    literal = np.where(lone >= 0, lone, 2 * binaries.column + 1)
    at_literal = binaries.coefficient * (literal % 2)
    low, high = (binaries.others(terms)[0] + at_literal for terms in binaries.term_ranges(model.lower, model.upper))
    allowed = _allowed(model, batch)
    limit = _limit(model, other.take(product), (allowed[0][product], allowed[1][product]), (low, high))
    return Parts(product, literal, np.where(lone >= 0, 1.0, binaries.coefficient), other.column[product], limit)


def pass_on_implications(model: Model, batch: Definitions, known: Implications) -> None:
    """A literal that narrows a product narrows its continuous factor: `q (1 + 3 z) <= 12 x` has q = 0 if x = 0."""
    product, entry = known.about(batch.column)
    binaries, other = (argument.take(product) for argument in batch.arguments)
    allowed = (
        np.where(batch.up[product], known.low[entry], -np.inf),
        np.where(batch.down[product], known.high[entry], np.inf),
    )
    limit = _limit(model, other, allowed, known.range_given(known.literal[entry], binaries))
    known.add(known.literal[entry], other.column, model.lower[other.column], limit)


def _limit(model: Model, other: Forms, product: Range, binaries: Range) -> Floats:
    """The most that the column of each other factor can be."""
    ends = RATIO.range([product, binaries])
    factor = other.coefficient
    end = np.where(factor > 0, ends[1], ends[0])
    limit = (end - other.constant) / factor
    doubt = SAME * (np.abs(end) + np.abs(other.constant)) / np.abs(factor)
    lower = model.lower[other.column]
    upper = model.upper[other.column]
    return np.where((limit - doubt <= lower) & np.isfinite(end), lower, np.fmin(limit + doubt, upper))


def narrow_products(model: Model, stack: Stack, batch: Definitions, parts: Parts, count: Ints) -> None:
    """Each binary is multiplied by only the `count` bands that it leaves open, scaled to [0, 1]."""
    binaries, other = batch.arguments
    product, literal, weight, column, _ = parts
    has = np.flatnonzero(count)
    bottom = model.lower[column]
    factor = other.lone_term()[1][product]
    place = stack.edges.place_of(column[has])
    origin = batch.column[product[has]]
    reach = stack.edges.high[stack.edges.first[place] + count[has] - 1] - bottom[has]
    why = "the binary times the bands that it leaves open, as a share of their width {width}"
    facts = {"width": reach}
    family = Derived("bands", "open", why, origin, ordinal=occurrences(origin), facts=facts, role=Role.OVER_BANDS)
    gain = (weight * factor)[has] * reach
    up, down = sides_of_parts(gain, batch.up[product[has]], batch.down[product[has]])
    shares = (stack.value(place, count[has]) - bottom[has]) / reach
    narrow = model.add_terms(family, PRODUCT, truth_of(literal[has]), shares, bounds=(0.0, 1.0), up=up, down=down)

    at_bottom = truth_of(literal) * (weight * (other.constant[product] + factor * bottom))
    above_it = Forms.of(narrow) * gain
    values = at_bottom.summed_into(product, len(batch)) + above_it.summed_into(product[has], len(batch))
    values = (values + other * np.where(literal_of(model, binaries) >= 0, 0.0, binaries.constant)).merged()
    model.definitions = definitions_of(model.definitions, model.places(batch.column) < 0)
    model.substitute(batch.column, values)
    _keep_bounds(model, batch, values)


def _keep_bounds(model: Model, batch: Definitions, values: Forms) -> None:
    """A bound may be all that is left of a row."""
    low, high = values.range(model.lower, model.upper)
    lower = model.lower[batch.column]
    upper = model.upper[batch.column]
    lower = np.where(batch.up & (lower > low + SAME * np.abs(low)), lower, -np.inf)
    upper = np.where(batch.down & (upper < high - SAME * np.abs(high)), upper, np.inf)
    binds = (lower > -np.inf) | (upper < np.inf)
    family = Derived("bands", "bound", "the bound of the replaced product", batch.column[binds])
    model.add_rows(family, values.take(binds), lower[binds], upper[binds])
