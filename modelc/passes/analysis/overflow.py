"""Terms whose values leave floating point: above 1e308, or below 1e-308 where something divides by them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.intervals import sweep
from modelc.ir.model import Model
from modelc.ir.operators.elementary import EXP, Power
from modelc.passes.analysis.activity import CAN_OVERFLOW, tighter_bounds
from modelc.passes.analysis.locks import trace_locks
from modelc.support.arrays import Bools, Floats, Ints, Range, first_true, group_max
from modelc.support.errors import ModelError
from modelc.support.tolerances import OVERFLOW, UNDERFLOW

if TYPE_CHECKING:
    from modelc.passes.settings import Settings


def require_floating_point(model: Model, _settings: Settings) -> Model:
    """Refuses a term that has no value in floating point anywhere in the ranges of its variables."""
    if error := overflow_error(model, (model.lower, model.upper), everywhere=True):
        raise error
    return model


def overflow_error(model: Model, box: Range, everywhere: bool = False) -> ModelError | None:
    """For the first term that leaves floating point somewhere in a box of the variables. A pole does not count."""
    if not model.definitions:
        return None
    lower, upper = (ends[: len(model.lower)].copy() for ends in box)
    faint = np.full(len(lower), -1)  # the term whose underflow a column has inherited
    with np.errstate(all="ignore"):
        _, batches = trace_locks(model)
        for batch, ranges in zip(batches, sweep(batches, lower, upper)):
            if len(batch.owner) > len(batch):
                continue
            values = lower[batch.column], upper[batch.column]
            is_defined = batch.operator.is_defined(ranges)
            is_large = _size(values, not everywhere) > OVERFLOW
            is_large &= is_defined & (everywhere | np.isfinite(ranges).all(axis=(0, 1)))
            if (k := first_true(is_large)) is not None:
                return _too_large(model, int(batch.column[k]))
            inherited = [_inherited(batch, n, faint, known, everywhere) for n, known in enumerate(ranges)]
            if batch.operator.has_pole() and (k := first_true(inherited[-1] >= 0)) is not None:
                return _too_small(model, int(inherited[-1][k]))
            is_small = (_size(values, everywhere) < UNDERFLOW) & _is_never_zero(batch, ranges)
            faint[batch.column] = np.where(is_small, batch.column, np.max(inherited, axis=0))
    return None


def _size(known: Range, largest: bool) -> Floats:
    return np.maximum(-known[0], known[1]) if largest else np.abs(np.clip(0.0, *known))


def _is_never_zero(batch: Definitions, ranges: list[Range]) -> Bools:
    """Of an exponential, a product, a ratio or a power, which is that small by underflow alone."""
    if batch.operator == EXP:
        return np.asarray(ranges[0][0] > -np.inf)
    is_homogeneous = bool(batch.operator.factors(ranges)) or isinstance(batch.operator, Power)
    is_sized = [(_size(known, largest=False) > 0) & np.isfinite(known).all(axis=0) for known in ranges]
    return np.asarray(np.all(is_sized, axis=0) & is_homogeneous)


def _inherited(batch: Definitions, number: int, faint: Ints, known: Range, everywhere: bool) -> Ints:
    """For each term, an underflow that leaves this argument with next to nothing; or -1."""
    argument = batch.arguments[number]
    cause = group_max(argument.row, faint[argument.column], len(argument), -1.0).astype(np.int64)
    return np.where(_size(known, everywhere) < np.sqrt(UNDERFLOW), cause, -1)


def _too_large(model: Model, term: int) -> ModelError:
    return _error(model, term, f"overflows: it {CAN_OVERFLOW}")


def _too_small(model: Model, term: int) -> ModelError:
    return _error(model, term, "underflows: it can fall below 1e-308, and then counts as 0 where 0 has no value")


def _error(model: Model, term: int, cause: str) -> ModelError:
    span = model.span_of(term)
    return ModelError(f"{span.text} {cause}", span, f"{tighter_bounds(model, term)}, or write the model in logarithms")
