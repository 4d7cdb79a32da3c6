"""The row that ties a defined column to its replacement, on the sides that the model needs."""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools


def tie(model: Model, family: Derived, excess: Forms, up: Bools, down: Bools) -> None:
    """Adds `excess <= 0` where the term is pushed up, `excess >= 0` where down, and the equation where both."""
    model.add_rows(family, excess, np.where(down, 0.0, -np.inf), np.where(up, 0.0, np.inf))
