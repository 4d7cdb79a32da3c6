"""Brings a matrix into the range of numbers that solvers' absolute tolerances assume, and an outcome back.

All factors are powers of two. A term or a cost that is too small for a solver to see is taken at its most favourable
instead, so the result is a relaxation and its bound holds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.ir.lattice import whole_slack
from modelc.ir.matrix import Matrix, shifted_sides
from modelc.ir.units import View, demands, find_units
from modelc.passes.presolve.coefficient_tightening import with_clipped_rows
from modelc.solving.backends.job import Outcome
from modelc.support.arrays import Bools, Floats, Range, group_max, group_min
from modelc.support.rounding import cancelled, power_of_two
from modelc.support.tolerances import (
    DRIFT,
    HUGE_VALUE,
    LARGEST_TERM,
    NEGLIGIBLE,
    OVERFLOW,
    SAME,
    SMALL_COST,
    SMALL_OBJECTIVE,
    SOLVER_INTEGER,
    UNDERFLOW,
    WIDE_ROW,
)

_ORDINARY_ROW = (2.0**-7, 2.0**14)  # a row whose terms lie within this stays as it is
_LEAST_COST = 64.0  # CBC takes an improvement below 1e-5 for none
_LARGEST_COST = (2.0**10, 2.0**24)
_NARROW = 1e-3  # a column whose range is this share of its values is measured from its lower bound
_BIG_M = 1e4  # times the row's least term: from here on, clipping is worth the time


class Shift:
    """Takes out fixed columns and sides that always hold, and measures narrow columns from their lower bound.

    With `relaxes`, the sides move outwards by what that may have lost to rounding, and big-Ms are clipped.
    """

    def __init__(self, matrix: Matrix, relaxes: bool) -> None:
        lower = matrix.lower
        upper = matrix.upper
        rows = matrix.rows
        ends = (matrix.row_lower, matrix.row_upper)
        is_fixed = np.isclose(lower, upper, rtol=DRIFT, atol=0)
        self.origin = np.where(upper - lower < _NARROW * np.abs(lower), lower, 0.0)
        if self.origin.any():
            low, high = shifted_sides(rows, ends, self.origin, matrix.integer, np.full(len(rows), relaxes))
            least, most = rows.range(np.zeros(len(lower)), np.where(is_fixed & relaxes, upper - lower, 0.0))
            ends = low - most, high - least
        slack = whole_slack(rows, matrix.integer)
        if is_fixed.any():
            rows = rows.only_terms(~is_fixed[rows.column])
        lower = lower - self.origin
        upper = (upper - self.origin) * ~is_fixed
        least, most = rows.range(lower, upper)
        short = np.maximum(ends[0] - most - SAME * np.abs(most), least - ends[1] - SAME * np.abs(least))
        self.is_infeasible = bool((short > slack).any() or (lower > upper).any())
        ends = np.where(least >= ends[0], -np.inf, ends[0]), np.where(most <= ends[1], np.inf, ends[1])
        binds = (rows.counts > 0) & ((ends[0] > -np.inf) | (ends[1] < np.inf))
        rows = rows.take(binds)
        ends = (ends[0][binds], ends[1][binds])
        if relaxes and matrix.integer.any():
            size = np.abs(rows.coefficient)
            demand = demands(rows, ends, lower, upper, matrix.integer)
            reach = np.where(matrix.integer, 1.0, upper - lower)[rows.column]
            least = np.minimum(group_min(rows.row, size * reach, len(rows)), np.where(demand > 0, demand, np.inf))
            is_wide = group_max(rows.row, size * matrix.integer[rows.column], len(rows)) > _BIG_M * least
            rows, ends = with_clipped_rows(rows, ends, is_wide, lower, upper, matrix.integer)
        terms = np.append(matrix.cost * self.origin, matrix.offset)
        offset = float(cancelled(terms.sum(keepdims=True), np.abs(terms).sum(keepdims=True))[0])
        self.matrix = Matrix(
            rows, *ends, lower, upper, matrix.integer, matrix.cost * ~is_fixed, offset, matrix.maximize
        )


class Normalized:
    """`matrix` is a minimization with numbers near 1. `is_doubtful` says that some are still far from it."""

    def __init__(self, matrix: Matrix, view: View = "typical") -> None:
        ends = (matrix.row_lower, matrix.row_upper)
        integer = matrix.integer
        self.unit = find_units(matrix.rows, ends, matrix.lower, matrix.upper, integer, matrix.cost, view)
        lower: Floats = matrix.lower / self.unit
        upper: Floats = matrix.upper / self.unit
        rows = matrix.rows.with_coefficients(matrix.rows.coefficient * self.unit[matrix.rows.column])
        size = np.abs(rows.coefficient)
        demand = demands(rows, ends, lower, upper, integer)
        largest = group_max(rows.row, size, len(rows), 0.0)
        negligible = size * (upper - lower)[rows.column] < NEGLIGIBLE * largest[rows.row]
        if (negligible := negligible & (size < largest[rows.row])).any():
            least, most = rows.only_terms(negligible).range(lower, upper)
            rows = rows.only_terms(~negligible)
            size = size[~negligible]
            ends = (ends[0] - most, ends[1] - least)
        smallest = group_min(rows.row, size, len(rows))
        demand = np.where(demand > 0, demand, np.inf)
        factor = _row_factors(np.minimum(smallest, np.maximum(demand, SOLVER_INTEGER * largest)), largest, demand, view)
        ends = _without_huge(ends[0] * factor, ends[1] * factor)
        (lower, upper) = _without_huge(lower, upper)

        cost = matrix.cost * self.unit
        self.worth = _objective_factor(np.abs(cost[cost != 0]), view) * (-1.0 if matrix.maximize else 1.0)
        cost *= self.worth
        best = np.where(cost > 0, lower, upper)
        is_faint = (cost != 0) & (np.abs(cost) < SMALL_COST)
        dropped = is_faint & np.isfinite(best)
        offset = matrix.offset * self.worth + float(cost[dropped] @ best[dropped])
        self.matrix = Matrix(rows * factor, *ends, lower, upper, integer, cost * ~dropped, offset, maximize=False)

        self.is_doubtful = bool(
            (largest > WIDE_ROW * smallest).any()
            or (is_faint & ~dropped).any()
            or max(ends[0].max(initial=0.0), -ends[1].min(initial=0.0)) > HUGE_VALUE
        )
        self.has_fine_detail = bool((SOLVER_INTEGER * largest > np.minimum(smallest, demand)).any())

    def doubts(self, outcome: Outcome) -> bool:
        """Whether a solver's proof needs confirming. The outcome is that of `matrix`."""
        if self.is_doubtful or outcome.status == "unbounded":
            return True
        if outcome.values is not None and np.abs(outcome.values).max(initial=0) > LARGEST_TERM:
            return True
        if outcome.bound is None or abs(outcome.bound) >= SMALL_OBJECTIVE or not self.matrix.cost.any():
            return False
        return self.has_fine_detail or abs(outcome.bound) > SOLVER_INTEGER

    def restore(self, outcome: Outcome) -> Outcome:
        values = None if outcome.values is None else outcome.values * self.unit
        return replace(outcome, values=values, bound=None if outcome.bound is None else outcome.bound / self.worth)


def _without_huge(low: Floats, high: Floats) -> Range:
    """A limit that far out mostly stands for none. A solution that comes near it is doubted."""
    return np.where(low < -HUGE_VALUE, -np.inf, low), np.where(high > HUGE_VALUE, np.inf, high)


def _row_factors(smallest: Floats, largest: Floats, demand: Floats, view: View) -> Floats:
    """The terms come to lie evenly around 1. The fine view puts the smallest at 1."""
    middle = smallest if view == "fine" else np.sqrt(smallest) * np.sqrt(largest)
    factor = np.where(largest > 0, np.minimum(1 / middle, LARGEST_TERM / largest), 1 / demand)
    is_ordinary: Bools = (smallest >= _ORDINARY_ROW[0]) & (largest <= _ORDINARY_ROW[1]) & (largest > 0)
    return np.where(is_ordinary | (factor == 0), 1.0, power_of_two(factor))


def _objective_factor(costs: Floats, view: View) -> float:
    if not len(costs):
        return 1.0
    costs = np.clip(costs, UNDERFLOW, OVERFLOW)
    largest = costs.max(keepdims=True)
    spread = largest / costs[costs >= NEGLIGIBLE * largest].min()
    wanted = np.clip(_LEAST_COST * spread, *_LARGEST_COST) if view == "typical" else _LARGEST_COST[1]
    return float(power_of_two(wanted / largest)[0])
