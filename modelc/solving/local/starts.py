"""Local solves of one model from many starts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from modelc.ir.evaluation import complete
from modelc.ir.model import Model
from modelc.passes import pipeline, purposes
from modelc.passes.contract import Stage
from modelc.passes.settings import Settings
from modelc.solving.check import evaluate
from modelc.support.arrays import Floats
from modelc.support.work import Budget

if TYPE_CHECKING:
    from modelc.solving.local.nlp import LocalProblem

_REDRAWN = 0.3  # the share of the variables that a start near the best point changes
_DECADES = 4  # below its range, down to which a variable is drawn on a logarithmic scale


class LocalSolver:
    """`base` is `written` after the identities. Points are over its columns, or over the first of them."""

    def __init__(self, written: Model, base: Model) -> None:
        self._written = written
        self._base = base
        self._random = np.random.default_rng(0)
        self._model = pipeline.rewritten(base, purposes.RELAXATION.only(Stage.SIDES), Settings(outer=True))
        self._has_edges = base.row_families.size > written.row_families.size
        self._last: dict[bool, tuple[bytes, LocalProblem]] = {}

    def _whole_point(self, point: Floats) -> Floats:
        """A solver's choice of the conditions stands; every other term gets its true value."""
        base = self._base
        size = len(self._base.lower)
        given = np.append(point[:size], np.full(max(size - len(point), 0), np.nan))
        true = complete(base, np.clip(np.nan_to_num(given), base.lower, base.upper))
        return np.where(base.integer & ~np.isnan(given), np.round(given), true)

    def _problem(self, point: Floats, shuns_edges: bool = False) -> LocalProblem:
        from modelc.solving.local.nlp import LocalProblem  # SciPy takes longer to import than many a solve

        key = np.nan_to_num(point[self._base.integer] + 0.0).tobytes()
        if shuns_edges not in self._last or self._last[shuns_edges][0] != key:
            self._last[shuns_edges] = key, LocalProblem(self._model, point, shuns_edges)
        return self._last[shuns_edges][1]

    def _solved(self, problem: LocalProblem, start: Floats, budget: Budget) -> tuple[Floats, float] | None:
        """The rewritten model has a value on some edges on which the written one has none."""
        found = self._attempt(problem, start, budget)
        if found is None or found[1] == -math.inf or self._has_value(found[0]):
            return found
        point = self._whole_point(found[0])
        if not (problem := self._problem(point, shuns_edges=True)).is_usable:
            return found
        start = np.where(np.isfinite(point[problem.free]), point[problem.free], _middle(problem))
        return self._attempt(problem, start, budget) or found

    def _has_value(self, point: Floats) -> bool:
        if not self._has_edges:
            return True
        verdict = evaluate(self._written, point)
        return math.isfinite(verdict.objective) and math.isfinite(verdict.max_violation)

    def _attempt(self, problem: LocalProblem, start: Floats, budget: Budget) -> tuple[Floats, float] | None:
        from modelc.solving.local.watched import solve_watched  # it imports SciPy

        if (found := solve_watched(problem, start, budget)) is None:
            return None
        return pipeline.map_back(self._written, self._model, found[0])[: len(self._written.lower)], found[1]

    def improve(self, point: Floats, budget: Budget) -> tuple[Floats, float] | None:
        """A local optimum with the same integers, over the written columns; and its score, unchecked."""
        problem = self._problem(point := self._whole_point(point))
        if not problem.is_usable:
            return None
        middle = _middle(problem)
        start = point[problem.free]
        start = np.where(np.isfinite(start), start, middle)
        found = self._solved(problem, start, budget)
        if found is None or found[1] == -math.inf:  # the start may lie on the edge of a domain
            found = (
                self._solved(problem, 0.9 * np.clip(start, problem.lower, problem.upper) + 0.1 * middle, budget)
                or found
            )
        return found

    def scattered(self, point: Floats, count: int, budget: Budget) -> Iterator[tuple[Floats, float] | None]:
        """Local optima with the point's integers. Every other start is the best so far, with some variables redrawn."""
        problem = self._problem(point := self._whole_point(point))
        if not problem.is_usable:
            return
        best = _middle(problem)
        best_score = -math.inf
        for number in range(count):
            if budget.is_spent:
                return
            start = self._drawn(problem) if number else best
            if number % 2 == 0:
                start = np.where(self._random.random(len(best)) < max(_REDRAWN, 1 / len(best)), start, best)
            point[problem.free] = start
            # The columns of sums and of extrema follow from the others.
            follows = self._whole_point(point)[problem.free]
            found = self._solved(problem, np.where(np.isfinite(follows), follows, start), budget)
            if found and found[1] > best_score:
                best = np.nan_to_num(self._whole_point(found[0])[problem.free])
                best_score = found[1]
            yield found

    def _drawn(self, problem: LocalProblem) -> Floats:
        """Evenly, on a logarithmic scale, or at the bounds: optima of power control lie at all of these."""
        low, high = _box(problem)
        share = self._random.random(len(problem.free))
        share = (share, 10 ** (-_DECADES * share), np.round(share))[self._random.integers(3)]
        return low + share * (high - low)


def _box(problem: LocalProblem) -> tuple[Floats, Floats]:
    near = np.clip(0.0, problem.lower, problem.upper)
    reach = 4 * (problem.unit + np.abs(near))
    low, high = problem.bounds
    return np.where(low > -np.inf, low, near - reach), np.where(high < np.inf, high, near + reach)


def _middle(problem: LocalProblem) -> Floats:
    """Not quite, since the very middle is often a stationary point."""
    low, high = _box(problem)
    return low + 0.45 * (high - low)
