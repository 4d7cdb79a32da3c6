"""What is left of a floating-point sum whose terms cancel. `size` is always the sum of the terms' sizes."""

from __future__ import annotations

import numpy as np

from modelc.support.arrays import Floats
from modelc.support.tolerances import CANCELLATION, LAST_BITS, ROUNDING

_EXACT_WHOLE = 2.0**40  # a whole result of smaller terms is no accident of rounding


def cancelled(total: Floats, size: Floats) -> Floats:
    """0 where nothing but rounding is left."""
    return np.where(np.abs(total) < LAST_BITS * size, 0.0, total)


def rounded_up(total: Floats, size: Floats) -> Floats:
    """An upper bound that rounding has not made too low."""
    lost = (CANCELLATION * np.abs(total) < size).nonzero()[0]
    if not len(lost):
        return total
    result, value, size = total.copy(), total[lost], size[lost]
    is_exact = (value == np.round(value)) & (size < _EXACT_WHOLE)
    is_zero = (value > -ROUNDING * size) & (value < LAST_BITS * size)
    result[lost] = np.where(is_exact, value, np.where(is_zero, 0.0, value + 2 * LAST_BITS * size))
    return result


def rounded_down(total: Floats, size: Floats) -> Floats:
    return 0.0 - rounded_up(-total, size)


def power_of_two(values: Floats) -> Floats:
    """The nearest. Multiplying by one changes no digit."""
    result: Floats = np.exp2(np.round(np.log2(values)))
    return result
