"""The sides that the model needs of a term, as they pass on to what replaces it."""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats


def tie(model: Model, family: Derived, excess: Forms, up: Bools, down: Bools) -> None:
    """Adds `excess <= 0` where the term is pushed up, `excess >= 0` where down, and the equation where both."""
    model.add_rows(family, excess, np.where(down, 0.0, -np.inf), np.where(up, 0.0, np.inf))


def sides_of_parts(weight: Floats, up: Bools, down: Bools) -> tuple[Bools, Bools]:
    """Whether each part of a weighted sum is pushed up, and whether down, if the sum is pushed in these ways."""
    return np.where(weight > 0, up, down), np.where(weight > 0, down, up)
