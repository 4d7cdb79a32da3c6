"""The local solves of one solve: from a solver's points, and from many starts."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

from modelc.solving.local.starts import LocalSolver
from modelc.support.arrays import Floats
from modelc.support.tolerances import LEAST_GAP
from modelc.support.work import Budget, Turns

if TYPE_CHECKING:
    from modelc.solving.state import SolveState

_FROM_ONE_POINT = 2.0  # of work; a judgement


class LocalSearch:
    def __init__(self, state: SolveState) -> None:
        self._state = state

    @property
    def applies(self) -> bool:
        return bool(self._state.smooth.any()) and not self._state.settings.literal

    @cached_property
    def _solver(self) -> LocalSolver:
        return LocalSolver(self._state.model, self._state.base)

    def _take(self, point: Floats, score: float) -> bool:
        """Whether the point needs no more work: it holds, or it is no better than the incumbent."""
        state = self._state
        if score == -math.inf:
            return False
        if state.incumbent and score <= state.score + LEAST_GAP * abs(state.score):
            return True
        state.accept(verdict := state.repairer.as_it_is(point) or state.repairer.repair(point))
        return verdict is not None

    def improve(self, point: Floats) -> bool:
        """From a point, with its integers. False if that has given no solution."""
        with self._state.steps.step("local solve", is_worker=True):
            found = self._solver.improve(point, self._state.budget(_FROM_ONE_POINT))
            return found is not None and self._take(*found)

    def scatter(self, point: Floats, count: int, budget: Budget, until_found: bool = False) -> Turns[None]:
        """With a point's integers, from many starts. Each is a turn."""
        with self._state.steps.step("local solve", is_worker=True):
            for found in self._solver.scattered(point, count, budget):
                if found and self._take(*found) and until_found:
                    return
                yield
