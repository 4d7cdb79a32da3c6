"""rlt: a product with an integer factor becomes bound-factor rows. Exact.

For `y = z * b` with z binary, b in [L1, U1] when z = 1 and in [L0, U0] when z = 0:

    y <= U1 z      y <= b - L0 (1 - z)      (needed if y is pushed up)
    y >= L1 z      y >= b - U0 (1 - z)      (needed if y is pushed down)

If z = 1 forces b = 0, as in an at-most-one row, the product is dropped. A factor that is a sum of bounded integers
is first written in binary digits. A product with no such factor goes to `squares`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.ir.operators.arithmetic import PRODUCT, Product
from modelc.ir.operators.elementary import SQUARE
from modelc.passes.analysis.activity import Activity, require_bound, require_room
from modelc.passes.analysis.probing import Implications, literal_of
from modelc.passes.linearize.piecewise import on_few_points
from modelc.passes.linearize.sides import sides_of_parts, tie
from modelc.passes.linearize.squares import as_squares
from modelc.passes.linearize.switched import note_switches
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, Range, ordinals, owners
from modelc.support.tolerances import WHOLE_BOUND

_MAX_DIGITS = 24  # of one integer: beyond it, the weights of the digits drown a solver's tolerances
_MAX_SQUARED_DIGITS = 24  # a longer square does better as a curve, whose relaxation is far tighter


def linearize_products(model: Model, settings: Settings) -> Model:
    model = model.copy()
    batches = model.take_definitions(Product) + _integer_squares(model)
    if not batches:
        return model
    batch = Definitions.stack(batches)
    ranges = Activity(model)
    implications = Implications(model)
    costs = [digit_count(model, argument) for argument in batch.arguments]
    known = [ranges.of(argument, for_big_m=True) for argument in batch.arguments]
    for cost, argument, (low, high) in zip(costs, batch.arguments, known):
        cost[argument.is_whole(model.whole) & (low >= 0) & (high <= 1)] = -1
    # The cheaper factor comes first.
    swap = costs[1] < costs[0]
    size = len(batch)
    first = np.arange(size) + size * swap
    second = np.arange(size) + size * ~swap
    if swap.any():
        both = Forms.stack(batch.arguments)
        batch = replace(batch, arguments=(both.take(first), both.take(second)))
    low, high = (np.concatenate(ends) for ends in zip(*known))
    _narrow(model, batch, PRODUCT.range(known))
    cost = np.minimum(*costs)
    for chosen, rewrite in ((cost < 0, _bound_factors), ((cost >= 0) & (cost < np.inf), _by_digits)):
        if chosen.any():
            rewrite(model, batch.where(chosen), (low[second[chosen]], high[second[chosen]]), implications, settings)
    if (chosen := cost == np.inf).any():
        as_squares(model, batch.where(chosen), [(low[k[chosen]], high[k[chosen]]) for k in (first, second)], settings)
    return model


def _narrow(model: Model, batch: Definitions, values: Range) -> None:
    """The sharper ranges of the factors give smaller big-Ms to the rows that hold the products."""
    lower = model.lower[batch.column]
    upper = model.upper[batch.column]
    whole = model.whole[batch.column]
    low = np.clip(np.where(whole, np.ceil(values[0] - WHOLE_BOUND), values[0]), lower, upper)
    high = np.clip(np.where(whole, np.floor(values[1] + WHOLE_BOUND), values[1]), lower, upper)
    model.lower = replaced(model.lower, batch.column, low)
    model.upper = replaced(model.upper, batch.column, high)


def _integer_squares(model: Model) -> list[Definitions]:
    """Takes out, as products, the squares that binary digits make exact and `piecewise` would not."""
    products = []
    squares = [batch for batch in model.definitions if batch.operator == SQUARE]
    model.definitions = [batch for batch in model.definitions if batch.operator != SQUARE]
    for batch in squares:
        argument = batch.arguments[0]
        exact = digit_count(model, argument) <= _MAX_SQUARED_DIGITS
        exact &= ~on_few_points(model, argument, argument.range(model.lower, model.upper))
        model.define(batch.where(~exact))
        if exact.any():
            products.append(replace(batch, operator=PRODUCT, arguments=(argument, argument)).where(exact))
    return products


def _digits_of(model: Model, columns: Ints) -> Floats:
    width = (model.upper - model.lower)[columns]
    digits = np.ceil(np.log2(np.maximum(width, 0) + 1))
    return np.where((width <= 0) | (model.whole[columns] & (digits <= _MAX_DIGITS)), digits, np.inf)


def digit_count(model: Model, forms: Forms) -> Floats:
    return forms.sum_terms(_digits_of(model, forms.column))


def _in_digits(model: Model, forms: Forms) -> Forms:
    """The same forms over binary columns only."""
    columns, which = np.unique(forms.column, return_inverse=True)
    counts = _digits_of(model, columns).astype(np.int64)
    owner = owners(counts)
    place = ordinals(counts)
    digit = columns[owner]
    is_binary = (model.lower == 0) & (model.upper == 1)
    new = ~is_binary[digit]
    model.require_integer(digit[~new])
    expanded = (counts > 0) & ~is_binary[columns]
    family = Derived("rlt", "digit", "a binary digit of the integer", digit[new], ordinal=place[new])
    digit[new] = model.add_columns(family, 0.0, 1.0, integer=True)
    values = Forms(model.lower[columns], owner, digit, 2.0**place)
    why = "the integer is its lower bound plus its binary digits"
    family = Derived("rlt", "digits", why, columns[expanded], role=Role.RESTATEMENT)
    model.add_rows(family, Forms.of(columns[expanded]) - values.take(expanded), 0.0, 0.0)
    return (values.take(which) * forms.coefficient).summed_into(forms.row, len(forms)).merged() + forms.constant


def _by_digits(model: Model, batch: Definitions, known: Range, implications: Implications, settings: Settings) -> None:
    digits = _in_digits(model, batch.arguments[0])
    other = batch.arguments[1]
    require_room(model, settings, batch.column, digits.counts * (other.counts + 2))
    owner = digits.row
    weight = digits.coefficient
    up = batch.up | settings.literal
    down = batch.down | settings.literal
    known = known[0][owner], known[1][owner]
    why = "one binary of the first factor times the second factor"
    products = model.add_columns(
        Derived("rlt", "part", why, batch.column[owner], ordinal=1 + ordinals(digits.counts)),
        *PRODUCT.range([(np.zeros(len(owner)), np.ones(len(owner))), known]),
    )
    part_up, part_down = sides_of_parts(weight, up[owner], down[owner])
    parts = Definitions.new(PRODUCT, products, Forms.of(digits.column), other.take(owner), up=part_up, down=part_down)
    _bound_factors(model, parts, known, implications, settings)
    total = (Forms.of(products) * weight).summed_into(owner, len(batch)) + other * digits.constant
    family = Derived("rlt", "sum", "the product is the weighted sum of its parts", batch.column, role=Role.RESTATEMENT)
    tie(model, family, Forms.of(batch.column) - total, up, down)


def _bound_factors(
    model: Model, batch: Definitions, known: Range, implications: Implications, settings: Settings
) -> None:
    z, b = batch.arguments
    y = batch.column
    model.require_integer(z.column)
    on = off = known
    needed = np.ones(len(batch), bool)
    if not settings.literal:
        literal = literal_of(model, z)
        note_switches(model, literal[literal >= 0], y[literal >= 0])
        on = implications.range_given(literal, b, known)
        off = implications.range_given(np.where(literal < 0, -1, literal ^ 1), b, known)
        needed = (on[0] != 0) | (on[1] != 0) | (model.lower[y] > 0) | (model.upper[y] < 0)
        model.lower = replaced(model.lower, y[~needed], 0.0)
        model.upper = replaced(model.upper, y[~needed], 0.0)
    up = (batch.up | settings.literal) & needed
    down = (batch.down | settings.literal) & needed

    def add(suffix: str, wanted: Bools, bound: Floats, is_upper: bool, when_on: bool) -> None:
        require_bound(model, b, bound, is_upper, y, wanted)
        caps = is_upper == when_on
        if when_on and not settings.literal:  # `y >= 0` as a row would only repeat the column's bound
            wanted = wanted & ((bound != 0) | (model.upper[y] > 0 if caps else model.lower[y] < 0))
        limit = bound[wanted]
        factor = z.take(wanted)
        plane = factor * limit if when_on else b.take(wanted) + (factor - 1.0) * limit
        why = (
            f"bound-factor product: the big-M {{M}} is the other factor's {'upper' if is_upper else 'lower'} bound"
            f" when the binary is {int(when_on)}"
        )
        family = Derived("rlt", suffix, why, y[wanted], facts={"M": limit}, role=Role.RESTATEMENT)
        model.add_rows(family, Forms.of(y[wanted]) - plane, -np.inf if caps else 0.0, 0.0 if caps else np.inf)

    add("le_on", up, on[1], is_upper=True, when_on=True)
    add("le_off", up, off[0], is_upper=False, when_on=False)
    add("ge_on", down, on[0], is_upper=False, when_on=True)
    add("ge_off", down, off[1], is_upper=True, when_on=False)
