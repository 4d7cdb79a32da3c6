"""The incumbent and the bounds of a solve, and which gives way when they disagree.

A solution that holds exactly is a fact, so a bound that it beats was a solver's mistake. One that only nearly holds may
owe its objective to the tolerance, so there the bound stands and the solution goes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from modelc.solving.check import Verdict
from modelc.solving.gap import Score
from modelc.solving.steps import ProofKind, Source


class _Solution(NamedTuple):
    verdict: Verdict
    score: Score
    source: Source


class Standing:
    """Bounds are scores. That of an infeasible model is minus infinity."""

    def __init__(self) -> None:
        self.bounds: dict[float, Source] = {}  # with the source of each
        self._best: _Solution | None = None
        self._best_exact: _Solution | None = None

    @property
    def incumbent(self) -> Verdict | None:
        return self._best.verdict if self._best else None

    @property
    def score(self) -> float:
        return self._best.score.value if self._best else -math.inf

    @property
    def floor(self) -> float:
        return self._best.score.floor if self._best else -math.inf

    @property
    def bound(self) -> float:
        return self._best.score.best_bound(self.bounds) if self._best else self._least_bound

    @property
    def _least_bound(self) -> float:
        return min(self.bounds, default=math.inf)

    @property
    def sources(self) -> dict[str, str]:
        bound = min((bound for bound in self.bounds if bound >= self.floor), default=math.inf)
        sources = {
            "solution": self._best.source if self._best else None,
            "proof": self.bounds[bound] if bound < math.inf else None,
        }
        return {key: str(source) for key, source in sources.items() if source}

    def has_bound(self, kind: ProofKind) -> bool:
        return any(bound < math.inf and source.worker.proofs is kind for bound, source in self.bounds.items())

    def may_gain_from(self, score: float) -> bool:
        """An exact solution is worth as much as a nearly holding one that seems a little better."""
        return score > self.score or (self._best is not self._best_exact and score >= self.floor)

    def take(self, verdict: Verdict, source: Source) -> None:
        new = _Solution(verdict, Score(verdict), source)
        if not verdict.is_exact:
            if new.score.value > self.score and not self._beats_a_bound(new):
                self._best = new
            return
        if self.may_gain_from(new.score.value):
            self._best = new
        if self._best_exact is None or new is self._best or new.score.value > self._best_exact.score.value:
            self._best_exact = new

    def prove(self, bound: float, source: Source) -> None:
        self.bounds.setdefault(bound, source)
        if self._best and self._best is not self._best_exact and self._beats_a_bound(self._best):
            self._best = self._best_exact

    def _beats_a_bound(self, solution: _Solution) -> bool:
        """Of those that no exact solution has refuted."""
        refuted_below = self._best_exact.score.floor if self._best_exact else -math.inf
        return any(refuted_below <= bound < solution.score.floor for bound in self.bounds)
