"""The local solves of one solve: from a solver's points, from many starts, and while a solver runs."""

from __future__ import annotations

import math
import time
from functools import cached_property
from typing import TYPE_CHECKING

from modelc.solving.local.starts import LocalSolver
from modelc.support.arrays import Floats
from modelc.support.tolerances import LEAST_GAP

if TYPE_CHECKING:
    from modelc.solving.state import SolveState

# Judgements, not tuned.
_SECONDS = 2.0  # for the local solve from one point
_STARTS_AT_A_TIME, _PAUSE = 8, 0.5  # beside a solver: at most this many seconds, and at least as many in between


class LocalSearch:
    def __init__(self, state: SolveState) -> None:
        self._state = state
        self._started = time.monotonic()
        self._next = self._started + 2 * _PAUSE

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

    def improve(self, point: Floats, deadline: float) -> bool:
        """From a point, with its integers. False if that has given no solution."""
        with self._state.steps.step("local solve", is_worker=True):
            found = self._solver.improve(point, min(deadline, time.monotonic() + _SECONDS))
            return found is not None and self._take(*found)

    def scatter(self, point: Floats, count: int, deadline: float, until_found: bool = False) -> None:
        """With a point's integers, from many starts."""
        with self._state.steps.step("local solve", is_worker=True):
            for found in self._solver.scattered(point, count, deadline):
                if (self._take(*found) and until_found) or self._state.finished:
                    return

    def beside_the_solver(self) -> None:
        """Ever more seldom, as the chance of a better point falls."""
        state = self._state
        now = time.monotonic()
        if self.applies and state.nonconvex.any() and state.incumbent and now > self._next:
            with state.steps.keeping_the_worker():
                self.scatter(state.incumbent.point, _STARTS_AT_A_TIME, min(state.deadline, now + _PAUSE))
            self._next = time.monotonic() + max(_PAUSE, (now - self._started) / 4)
