"""Where local refinement wants its breakpoints: at the points where earlier relaxations were in error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Grid:
    """Whole points, so that they still apply when bounds move and a product is scaled anew.

    They cover the first `size` columns. A term that a pass makes later is split if the one that it came from is.
    """

    size: int
    halvings: int = 1  # of each range, before any split
    splits: tuple[tuple[Floats, Bools], ...] = ()  # a point, and the terms that get a breakpoint there

    def with_split(self, point: Floats, terms: Bools) -> Grid:
        return Grid(self.size, self.halvings, (*self.splits, (point[: self.size], terms[: self.size])))

    def values(self, model: Model, terms: Ints, forms: Forms) -> Floats:
        """A row for each split, with the value of each term's form there; NaN where the term is not split."""
        source = model.ancestors(self.size)[terms]
        unknown = np.full(len(model.lower) - self.size, np.nan)
        rows = [np.where(own[source], forms.value(np.append(point, unknown)), np.nan) for point, own in self.splits]
        return np.array(rows).reshape(len(rows), len(terms))
