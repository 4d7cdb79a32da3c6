"""Units for a problem with nonlinear terms: powers of two that bring columns, rows and arguments near 1."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelc.ir.copies import as_their_copies
from modelc.ir.definitions import Definitions
from modelc.ir.family import Role
from modelc.ir.forms import Forms
from modelc.ir.matrix import Lowered, Matrix
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import ENTROPY, Logarithm, Power
from modelc.ir.operators.perspective import Perspective
from modelc.ir.units import demands, ordinary_as_one, units_of
from modelc.support.arrays import Floats, group_max, group_min
from modelc.support.tolerances import (
    HUGE_VALUE,
    LARGEST_TERM,
    SAME,
    SCIP_INFINITY,
    SCIP_LARGEST,
    SCIP_NEAREST,
    SOLVER_INTEGER,
)

_ORDINARY = 1e3  # times its unit
_ABOVE_LEAST = 32.0  # a logarithm or a divisor needs its small values resolved, so its unit stays this near them


class Scaling(NamedTuple):
    columns: Floats  # the unit of each
    rows: Floats  # the factor of each
    arguments: list[list[Floats]]  # for each batch of terms, the units of its arguments
    values: list[Floats]  # and those of its values


def scaling_of(matrix: Matrix, unit: Floats) -> Scaling:
    """All follows from the units of the columns."""
    with np.errstate(all="ignore"):
        arguments = [argument_units(batch, matrix.lower, matrix.upper, unit) for batch in matrix.terms]
        values = [value_unit(batch, sizes) for batch, sizes in zip(matrix.terms, arguments)]
    return Scaling(unit, row_factors(matrix, unit), arguments, values)


def argument_units(batch: Definitions, lower: Floats, upper: Floats, unit: Floats) -> list[Floats]:
    """Operators that no factor can be taken out of get 1."""
    operator = batch.operator
    curve = operator.curve if isinstance(operator, Perspective) else operator
    sizes = []
    for number, argument in enumerate(batch.arguments):
        low, high = argument.range(lower, upper)
        typical = group_max(argument.row, np.abs(argument.coefficient) * unit[argument.column], len(batch), 0.0)
        size = np.minimum(np.maximum(typical, np.abs(np.clip(0.0, low, high))), np.maximum(np.abs(low), np.abs(high)))
        if operator.is_partial and number == len(batch.arguments) - 1 and curve is operator:
            small = np.maximum(np.minimum(np.sqrt(low * high), _ABOVE_LEAST * low), size / HUGE_VALUE)
            size = np.where(low > 0, np.maximum(small, np.where(high < np.inf, high / SCIP_LARGEST, 0.0)), size)
        sizes.append(ordinary_as_one(size))
    if isinstance(operator, Perspective):
        return sizes if isinstance(curve, Logarithm | Power) else [sizes[1]] * 2
    is_homogeneous = operator in (PRODUCT, RATIO, ENTROPY) or isinstance(operator, Logarithm | Power)
    return sizes if is_homogeneous else [np.ones(len(batch))]


def value_unit(batch: Definitions, sizes: list[Floats]) -> Floats:
    """What the term is about, where its arguments are at their units."""
    operator = batch.operator
    if isinstance(operator, Perspective):
        return sizes[1] * (operator.curve.at(sizes[0] / sizes[1]) if isinstance(operator.curve, Power) else 1.0)
    if operator in (PRODUCT, RATIO):
        return operator.value(sizes, batch.owner, sizes[0])
    if isinstance(operator, Power):
        return np.power(sizes[0], operator.exponent)
    return sizes[0] if operator == ENTROPY else np.ones(len(batch))


def column_units(lowered: Lowered) -> Floats:
    model = lowered.model.copy()
    matrix = lowered.matrix
    model.retire_rows(model.row_families.in_role(Role.DOMAIN, Role.POLE))  # a margin is no typical value
    with np.errstate(all="ignore"):
        unit = as_their_copies(model, units_of(replace(model, definitions=list(model.kept)), "typical"))
        unit = unit[lowered.columns]
        for batch in matrix.terms:
            natural = value_unit(batch, argument_units(batch, matrix.lower, matrix.upper, unit))
            low = matrix.lower[batch.column]
            high = matrix.upper[batch.column]
            own = np.clip(natural, np.abs(np.clip(0.0, low, high)), np.maximum(np.abs(low), np.abs(high)))
            unit[batch.column] = np.where(matrix.integer[batch.column], 1.0, ordinary_as_one(own))
    return unit


def is_within_reach(matrix: Matrix, unit: Floats, point: Floats) -> bool:
    """Whether a solver can tell a point's terms from their poles and from infinity. Unknown values are NaN."""
    with np.errstate(all="ignore"):
        for batch in matrix.terms:
            sizes = argument_units(batch, matrix.lower, matrix.upper, unit)
            values = [np.abs(argument.value(point)) / size for argument, size in zip(batch.arguments, sizes)]
            has_pole = batch.operator.has_pole()
            is_large = np.max([*values, np.abs(point[batch.column]) / unit[batch.column]], axis=0) > SCIP_LARGEST
            if (
                is_large | (has_pole & (values[-1] < SCIP_NEAREST) & (matrix.lower < matrix.upper)[batch.column])
            ).any():
                return False
    return True


def outgrows_a_solver(matrix: Matrix, unit: Floats) -> bool:
    """Whether a term passes what a solver takes for infinity while its argument is still ordinary, as `exp` does."""
    with np.errstate(all="ignore"):
        for batch in matrix.terms:
            if isinstance(batch.operator, Curve) and not batch.operator.has_pole():
                (size,) = argument_units(batch, matrix.lower, matrix.upper, unit)
                low, high = np.clip(batch.ranges(matrix.lower, matrix.upper)[0], -_ORDINARY * size, _ORDINARY * size)
                largest = np.abs(batch.range([(low, high)])).max(axis=0) / value_unit(batch, [size])
                if (batch.operator.is_defined([(low, high)]) & (largest > SCIP_INFINITY)).any():
                    return True
    return False


def row_factors(matrix: Matrix, unit: Floats) -> Floats:
    """The terms of each row come to lie evenly around 1. A stray entry decides nothing."""
    rows = matrix.rows
    ends = (matrix.row_lower, matrix.row_upper)
    size = np.abs(rows.coefficient) * unit[rows.column]
    largest = group_max(rows.row, size, len(rows), 0.0)
    smallest = group_min(rows.row, np.where(size > SAME * largest[rows.row], size, np.inf), len(rows))
    with np.errstate(all="ignore"):
        demand = demands(rows, ends, matrix.lower, matrix.upper, matrix.integer)
        middle = np.sqrt(np.maximum(smallest, SOLVER_INTEGER * largest) * largest)
        middle = np.where(demand > SAME * largest, np.minimum(middle, _ABOVE_LEAST * demand), middle)
        return 1 / ordinary_as_one(np.maximum(middle, largest / LARGEST_TERM))


def in_units(forms: Forms, unit: Floats) -> Forms:
    return forms.with_coefficients(forms.coefficient * unit[forms.column])
