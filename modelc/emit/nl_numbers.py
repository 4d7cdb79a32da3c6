"""Chooses the units of a user's `.nl` file, by the numbers that its reader would get.

Units near the typical values suit a model in watts and hertz. But a generous bound, or a term that spans many decades,
can make them turn an ordinary 1 into 1e-18, which a solver takes for 0. The model's own numbers then do better.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from modelc.emit.nl_units import Scaling, column_units, in_units, row_factors, scaling_of
from modelc.ir.family import Role
from modelc.ir.forms import Forms
from modelc.ir.matrix import Lowered, Matrix, lower
from modelc.ir.operators.elementary import EXP
from modelc.passes.presolve.scaling import Scaled
from modelc.support.arrays import Bools, Floats, Ints, first_true
from modelc.support.errors import ModelError, Span
from modelc.support.tolerances import (
    LARGE_COEFFICIENT,
    LARGE_VALUE,
    ORDINARY_NL_VALUE,
    SCIP_EQUAL,
    SCIP_INFINITY,
    SMALL_VALUE,
    SOLVER_LEAK,
)


def with_scaling(lowered: Lowered) -> tuple[Lowered, Scaling]:
    """The problem to write, and its units."""
    with np.errstate(all="ignore"):
        scaled = _scaled(lowered)
        lost = next(_misread(lowered, scaled), None)
        if lost is None and _spread(lowered, scaled) <= LARGE_VALUE:
            return lowered, scaled
        bare = _without_planes(lowered)
        plain = _as_written(bare.matrix)
        if _spread(bare, plain) <= (LARGE_VALUE if lost is None else LARGE_COEFFICIENT):
            return bare, plain
        if lost is None:
            return lowered, scaled
        scaled = _scaled(bare)
        if (lost := next(_misread(bare, scaled), None)) is None:
            return bare, scaled
    message = "an .nl file cannot hold this: its numbers span so many decades that a solver would misread them"
    raise ModelError(message, lost, "give its variables tighter bounds, or use modelc solve")


def remarks_on(lowered: Lowered, scaling: Scaling, written: Ints) -> list[str]:
    """What the summary adds. The file is exact in these places, but its reader is not."""
    model = lowered.model
    matrix = lowered.matrix
    columns = np.flatnonzero(lowered.columns)
    remarks = Scaled(columns=int(np.count_nonzero(scaling.columns[written] != 1))).remarks()
    at_pole, is_huge = np.zeros((2, len(columns)), bool)
    with np.errstate(all="ignore"):
        for batch in matrix.terms:
            ranges = batch.ranges(matrix.lower, matrix.upper)
            at_pole[batch.column] = batch.operator.has_pole() & ~batch.operator.is_defined(ranges)
            is_huge[batch.column] = np.isfinite(ranges).all(axis=(0, 1))
        is_huge &= ~at_pole & (_reach(matrix, scaling) >= SCIP_INFINITY)
    for flags, remark in (
        (at_pole, "poles: a solver cannot tell {} at its pole from beside it; check its point with modelc verify"),
        (is_huge, "range: {} can pass 1e20, and a solver may leave those points out; tighter bounds avoid that"),
    ):
        if (k := first_true(flags)) is not None:
            remarks.append(remark.format(model.span_of(int(columns[k])).text))
    return remarks


def _without_planes(lowered: Lowered) -> Lowered:
    """The cuts of a perspective only help a solver, and far out on its curve their numbers are extreme."""
    model = lowered.model.copy()
    model.retire_rows(model.row_families.in_role(Role.PLANE))
    return lower(model)


def _scaled(lowered: Lowered) -> Scaling:
    matrix = lowered.matrix
    unit = column_units(lowered)
    is_ordinary = lowered.model.is_variable[lowered.columns] & (np.maximum(unit, 1 / unit) < ORDINARY_NL_VALUE)
    scaling = scaling_of(matrix, np.where(is_ordinary, 1.0, unit))
    # An exponential can take any unit, as a constant in its argument.
    values = [unit[batch.column] if batch.operator == EXP else own for batch, own in zip(matrix.terms, scaling.values)]
    return scaling._replace(values=values)


def _as_written(matrix: Matrix) -> Scaling:
    unit = np.ones(len(matrix.cost))
    ones: list[Floats] = [np.ones(len(batch)) for batch in matrix.terms]
    arguments = [[one] * len(batch.arguments) for batch, one in zip(matrix.terms, ones)]
    return Scaling(unit, row_factors(matrix, unit), arguments, ones)


def _reach(matrix: Matrix, scaling: Scaling) -> Floats:
    return np.asarray(np.maximum(np.abs(matrix.lower), np.abs(matrix.upper)) / scaling.columns)


def _spread(lowered: Lowered, scaling: Scaling) -> float:
    """The factor by which the file's numbers stray from 1. A large bound says nothing, since it may be generous."""
    matrix = lowered.matrix
    unit = scaling.columns
    is_variable = lowered.model.is_variable[lowered.columns]
    sides = np.array([matrix.row_lower, matrix.row_upper]) * scaling.rows
    numbers = [
        (in_units(matrix.rows, unit) * scaling.rows).coefficient,
        sides[np.isfinite(sides)],
        matrix.cost * unit,
        np.minimum(_reach(matrix, scaling), 1.0),
        np.maximum(np.abs(np.clip(0.0, matrix.lower, matrix.upper) / unit), 1.0)[is_variable],
    ]
    for batch, sizes, value in zip(matrix.terms, scaling.arguments, scaling.values):
        numbers.append(unit[batch.column] / value)
        for argument, size in zip(batch.arguments, sizes):
            forms = in_units(argument, unit) / size
            numbers += [forms.constant, forms.coefficient]
    size = np.abs(np.concatenate(numbers))
    return float(np.maximum(size, 1 / size)[size != 0].max(initial=1.0))


def _misread(lowered: Lowered, scaling: Scaling) -> Iterator[Span]:
    """The places that have a number which a solver takes for infinity, or for 0 though it matters."""
    model = lowered.model
    matrix = lowered.matrix
    unit = scaling.columns
    reach = _reach(lowered.matrix, scaling)
    columns = np.flatnonzero(lowered.columns)
    for batch, sizes, value in zip(matrix.terms, scaling.arguments, scaling.values):
        factor = unit[batch.column] / value
        is_faulty = ~((factor > SCIP_EQUAL) & (factor < SCIP_INFINITY))
        for argument, size in zip(batch.arguments, sizes):
            least = np.abs(np.clip(0.0, *argument.range(matrix.lower, matrix.upper))) / size
            # Beside a pole, even a small change of the argument counts.
            scale = np.where(batch.operator.has_pole() & (least > 0), least, 1.0)
            is_faulty |= _loses_a_number(in_units(argument, unit) / size, reach, scale)
        if (k := first_true(is_faulty)) is not None:
            yield model.span_of(int(columns[batch.column[k]]))
    rows = in_units(matrix.rows, unit) * scaling.rows
    if (k := first_true(_loses_a_number(rows, reach, np.ones(len(rows))))) is not None:
        yield model.span_of(int(np.flatnonzero(lowered.rows)[k]), is_row=True)
    # An objective that is faint as a whole keeps its value, and gets a notice.
    cost = np.abs(matrix.cost * unit)
    if cost.max(initial=0.0) >= SMALL_VALUE:
        each = Forms.of(np.arange(len(cost))) * cost
        if (k := first_true(_loses_a_number(each, reach, np.full(len(cost), min(cost.max(), 1.0))))) is not None:
            yield model.span_of(int(columns[k]))


def _loses_a_number(forms: Forms, reach: Floats, scale: Floats) -> Bools:
    """A number matters if it can change its form by a share of that form's `scale`."""

    def is_lost(size: Floats, effect: Floats, least: Floats) -> Bools:
        return np.asarray(~(size < SCIP_INFINITY) | ((size <= SCIP_EQUAL) & (effect > least) & (effect < np.inf)))

    size = np.abs(forms.coefficient)
    constant = np.abs(forms.constant)
    least = SOLVER_LEAK * scale
    in_terms = forms.any_term(is_lost(size, size * reach[forms.column], least[forms.row]))
    return in_terms | is_lost(constant, constant, least)
