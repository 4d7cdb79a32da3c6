"""Arrays that give a param's values by position, in the order of its sets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from modelc.support.arrays import Array
from modelc.support.errors import ModelError


@dataclass(frozen=True, eq=False)
class Dense:
    array: Array


def dense(array: object) -> Dense:
    """Marks an array as the values of a param, with an axis for each of its sets. NaN is a missing value."""
    given: Any = array
    if isinstance(given, Dense):
        return given
    if isinstance(given, np.ma.MaskedArray):
        if given.dtype.kind in "mM":
            return Dense(given.filled(given.dtype.type("NaT")))
        return Dense(np.where(np.ma.getmaskarray(given), None, given.data.astype(object)))  # type: ignore[call-overload]
    given = given.toarray() if hasattr(given, "toarray") else given  # a sparse matrix of SciPy
    try:
        values = np.array(given)
    except ValueError:
        raise ModelError("the rows of a dense array must all have the same length") from None
    if values.dtype.names or (not values.ndim and values.dtype == object):
        raise ModelError(f"dense takes an array of numbers or labels, not this {type(array).__name__}")
    # NumPy would turn the numbers of a mixed list into text.
    return Dense(np.array(given, object) if values.dtype.kind == "U" else values)
