"""Totals that would beat the floor, proposed by the LP. Whether the blocks can give them is a small question."""

from __future__ import annotations

import math

import numpy as np

from modelc.ir.matrix import Matrix
from modelc.solving.backends import highs
from modelc.solving.backends.job import Job
from modelc.support.arrays import Ints, group_sum
from modelc.support.tolerances import WHOLE_BOUND
from modelc.support.work import spend

_REACH = 1e-3  # of the way from the floor to the best score; rounding the totals up goes further
_NOISE = 0.3  # of a price's logarithm
_DISCOUNT = 0.5  # on what the last success asked for
_SURCHARGE = 0.1  # on the totals of a refusal
_FADING = 0.9  # what the next refusal leaves of it
_LIFTED = 0.3  # share of the caps, after each failure


class Proposals:
    """The LP buys the cheapest totals, at random prices. Those that the blocks refuse grow dearer, and one is capped.

    The matrix has `size` totals first, and minimizes `worth` times the score. A proposal says how far each total must
    be from its worse end: `signs` is -1 where that is the upper one.
    """

    def __init__(self, matrix: Matrix, worth: float, size: int, threads: int) -> None:
        self.signs = _better_ways(matrix)[:size]
        self._worth = worth
        self._columns = np.arange(size, dtype=np.int32)
        self._widths = (matrix.upper - matrix.lower)[:size]
        self._worse = np.where(self.signs > 0, matrix.lower[:size], matrix.upper[:size])
        self._job = Job(matrix, presolve=False)
        self._solver = highs.prepare(self._job)
        self._solver.setOptionValue("threads", threads)
        self._best = self._solver.getObjectiveValue() / worth if self._solve() else None
        used = np.flatnonzero(matrix.cost)
        self._offset = matrix.offset
        self._row = len(matrix.rows)
        self._solver.changeColsCost(len(used), used.astype(np.int32), np.zeros(len(used)))
        self._solver.addRow(-math.inf, math.inf, len(used), used.astype(np.int32), matrix.cost[used])
        self._random = np.random.default_rng(0)
        self._caps = self._widths.copy()
        self._surcharges = np.zeros(size)
        self._discounts = np.ones(size)

    def draw(self, floor: float) -> Ints | None:
        if self._best is None:
            return None
        size = len(self._columns)
        solver = self._solver
        best_ends = self._worse + self.signs * self._caps
        target = (1 - _REACH) * floor + _REACH * self._best
        prices = (1 + self._surcharges) * self._discounts * self._random.lognormal(0.0, _NOISE, size)
        solver.changeRowBounds(self._row, -math.inf, target * self._worth - self._offset)
        solver.changeColsCost(size, self._columns, prices * self.signs)
        solver.changeColsBounds(size, self._columns, *np.sort([self._worse, best_ends], axis=0))
        if not self._solve():
            self._lift()
            return None
        totals = np.array(solver.getSolution().col_value[:size])
        asked: Ints = np.ceil(np.abs(totals - self._worse) - WHOLE_BOUND).astype(np.int64)
        return asked

    def granted(self, asked: Ints) -> None:
        self._discounts = np.where(asked > 0, _DISCOUNT, 1.0)

    def refused(self, asked: Ints) -> None:
        """Of a proposal, the part that was too much."""
        self._surcharges = _FADING * self._surcharges + _SURCHARGE * (asked > 0)
        self._lift()
        if asked.any():
            column = self._random.choice(len(asked), p=asked**2 / (asked @ asked))
            self._caps[column] = self._random.integers(asked[column])

    def _lift(self) -> None:
        self._caps = np.where(self._random.random(len(self._caps)) < _LIFTED, self._widths, self._caps)

    def _solve(self) -> bool:
        self._solver.run()
        spend(highs.lp_work(self._solver, self._job))
        return bool(self._solver.getModelStatus().name == "kOptimal")


def _better_ways(matrix: Matrix) -> Ints:
    """-1 for a column that is never better for being larger, and 1 for any other."""
    rows = matrix.rows
    helps = np.isfinite(np.where(rows.coefficient > 0, matrix.row_lower[rows.row], matrix.row_upper[rows.row]))
    return np.where((group_sum(rows.column, helps * 1.0, len(matrix.cost)) > 0) | (matrix.cost < 0), 1, -1)
