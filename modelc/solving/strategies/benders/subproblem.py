"""The LP that is left once the blocks' totals are fixed, and the cuts that its duals give."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.matrix import Matrix
from modelc.ir.model import replaced
from modelc.solving.backends import highs
from modelc.solving.backends.certificate import bound_from, certified_bound
from modelc.solving.backends.job import Job
from modelc.solving.backends.normalize import Normalized, Shift
from modelc.solving.strategies.benders.block import Linear
from modelc.solving.strategies.benders.proposals import Proposals
from modelc.support.arrays import Floats, Ints, group_sum
from modelc.support.tolerances import SAME, WHOLE_BOUND
from modelc.support.work import spend

_LARGEST_WEIGHT = 24
_EXACT_PER_ROUNDED = 4  # cuts; where more have to be rounded, the weights are real numbers, and clauses a poor fit
_NUDGE = 1e-4  # of the way to the middle of the totals' ranges; among equal duals it picks the cut that is best there


class NoCut(Exception):
    """The LP is unbounded, or no cut with small whole weights rules out the totals."""


@dataclass(frozen=True, eq=False)
class Cut:
    """Every solution scores at most `constant + step * (the form's total over the blocks)`.

    With no `limits_score`, that sum is at least 0 instead. The form is never negative, and its total at most `most`.
    """

    form: Linear
    most: int
    constant: float
    step: float
    limits_score: bool

    def need(self, floor: float) -> int:
        """The least total of a solution that scores above `floor`."""
        steps = (floor - self.constant) / self.step + WHOLE_BOUND
        if not self.limits_score:
            steps = -self.constant / self.step - WHOLE_BOUND
        return math.floor(min(max(steps, -1), self.most)) + 1

    def best_short_of(self, need: int) -> float:
        """The most that a solution with a lower total can score."""
        return self.constant + self.step * (need - 1) if self.limits_score and need else -math.inf


class Subproblem:
    """The matrix maximizes the score. Its first columns are the totals, over `blocks` blocks, of the `linked` ones."""

    def __init__(self, matrix: Matrix, linked: Ints, blocks: int, threads: int) -> None:
        with np.errstate(all="ignore"):
            shift = Shift(matrix, relaxes=True)
            normalized = Normalized(shift.matrix)
        self._matrix = replace(normalized.matrix, integer=np.zeros(len(matrix.cost), bool))
        self._worth = normalized.worth
        self._linked = linked
        self._blocks = blocks
        self._totals = np.arange(len(linked))
        self._origin = shift.origin[self._totals]
        self._lower = shift.matrix.lower[self._totals]
        self._upper = shift.matrix.upper[self._totals]
        self._credit = _EXACT_PER_ROUNDED
        self._threads = threads
        self._job = Job(self._matrix, careful=True, presolve=False)
        self._solver = highs.prepare(self._job)
        self._solver.setOptionValue("threads", threads)  # a process has one pool, and later jobs need this size

    def bound(self) -> float:
        """With the totals anywhere in their ranges."""
        if not self._solve(self._lower, self._upper):
            return math.inf
        least = certified_bound(self._matrix, np.array(self._solver.getSolution().row_dual))
        return math.inf if least is None else least / self._worth

    def proposals(self) -> Proposals:
        return Proposals(self._matrix, self._worth, len(self._totals), self._threads)

    def score(self, patterns: Ints) -> float:
        """Minus infinity if the LP has no solution."""
        totals = self._totals_of(patterns)
        if not self._solve(totals, totals):
            return -math.inf
        return float(self._solver.getObjectiveValue() / self._worth)

    def cut(self, patterns: Ints, floor: float) -> Cut:
        """One that rules out the patterns, which score no more than `floor`."""
        totals = self._totals_of(patterns)
        for nudge in (_NUDGE, 0.0):
            near = totals + nudge * ((self._lower + self._upper) / 2 - totals)
            if is_feasible := self._solve(near, near):
                choices = [np.array(self._solver.getSolution().row_dual)]
            else:
                choices = [sign * np.array(self._solver.getDualRay()[2]) for sign in (1, -1)]
            for duals in choices:
                if cut := self._in_whole_weights(duals, is_feasible, totals, floor):
                    return cut
        raise NoCut

    def _totals_of(self, patterns: Ints) -> Floats:
        totals: Floats = patterns[:, self._linked].sum(axis=0) - self._origin
        return totals

    def _solve(self, lower: Floats, upper: Floats) -> bool:
        self._solver.changeColsBounds(len(lower), self._totals.astype(np.int32), lower, upper)
        self._solver.run()
        spend(highs.lp_work(self._solver, self._job))
        if (status := self._solver.getModelStatus().name) not in ("kOptimal", "kInfeasible"):
            raise NoCut
        return bool(status == "kOptimal")

    def _in_whole_weights(self, duals: Floats, limits_score: bool, totals: Floats, floor: float) -> Cut | None:
        """The cut holds for any multipliers, so an error of the solver can only weaken it. So can rounding up."""
        matrix = self._matrix
        rows = self._matrix.rows
        worth = self._worth if limits_score else -1.0
        if not limits_score:
            matrix = replace(matrix, cost=np.zeros(len(matrix.cost)), offset=0.0)
        has_side = np.isfinite(np.where(duals > 0, matrix.row_lower, matrix.row_upper))
        duals = np.where(has_side & (np.abs(duals) > SAME * np.abs(duals).max(initial=0.0)), duals, 0.0)
        reduced = matrix.cost - group_sum(rows.column, rows.coefficient * duals[rows.row], len(matrix.cost))
        slopes = reduced[self._totals] / worth
        worst = np.where(slopes > 0, self._lower, self._upper)
        width = self._upper - self._lower
        lower, upper = (replaced(end, self._totals, worst) for end in (matrix.lower, matrix.upper))
        least = bound_from(replace(matrix, lower=lower, upper=upper), duals, matrix.cost, matrix.offset)
        if not math.isfinite(least):
            return None
        size = np.abs(slopes)
        steps = (size.max(initial=0.0) or 1.0) / np.arange(1, _LARGEST_WEIGHT + 1)
        ratios = size / steps[:, None]
        rounded = np.ceil(ratios - SAME)
        is_exact = np.max(rounded - ratios, axis=1, initial=0.0) < SAME
        for k in np.argsort(~is_exact, kind="stable"):
            weights = rounded[k]
            step = float(steps[k])
            constant = least / worth + float(np.maximum(size - step * weights, 0.0) @ width)
            signed = (np.sign(slopes) * weights).astype(np.int64)
            terms = tuple((column, weight) for column, weight in zip(self._linked.tolist(), signed.tolist()) if weight)
            form = Linear(terms, -round(signed @ (worst + self._origin) / self._blocks))
            cut = Cut(form, round(weights @ width), constant, step, limits_score)
            if signed @ (totals - worst) < cut.need(floor):
                self._credit += 1 if is_exact[k] else -_EXACT_PER_ROUNDED
                return cut if self._credit >= 0 else None
        return None
