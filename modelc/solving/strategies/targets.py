"""Bisection on the score: which target to ask for next, and when to stop."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from enum import Enum, auto

from modelc.solving.gap import relative_gap
from modelc.solving.state import SolveState
from modelc.support.tolerances import LEAST_GAP
from modelc.support.work import Turns

_PROBABLY_ZERO = 1e-3  # of the first bound


class Answer(Enum):
    REACHED = auto()
    MISSED = auto()  # ruled out, or undecided
    GIVEN_UP = auto()


class TargetSearch(ABC):
    near: float  # within this gap, a miss is followed by the one target that would close it

    def __init__(self, state: SolveState) -> None:
        self.state = state

    @property
    @abstractmethod
    def reached(self) -> float: ...

    @property
    def ceiling(self) -> float:
        """No target above it is worth asking for."""
        return self.state.bound

    @abstractmethod
    def ask(self, target: float, is_last: bool) -> Turns[Answer]:
        """It proves what it finds out. If the last target is ruled out, the gap is closed."""

    def bisect(self) -> Turns[None]:
        state = self.state
        answer = Answer.REACHED
        first_bound = state.bound
        first_range = state.bound - self.reached
        while not state.finished and answer is not Answer.GIVEN_UP:
            reached = self.reached
            enough = state.enough_for(reached)
            is_near = relative_gap(reached, self.ceiling) < self.near and answer is Answer.MISSED
            target = enough if is_near else max(between(reached, self.ceiling), enough)
            is_stuck = target - reached <= LEAST_GAP * max(abs(reached), _PROBABLY_ZERO * first_range)
            is_probably_zero = reached == 0 and target < _PROBABLY_ZERO * first_bound  # no target above 0 proves that
            if is_stuck or is_probably_zero or relative_gap(reached, state.bound) <= state.gap:
                return
            answer = yield from self.ask(target, is_last=target == enough)
            if not state.finished:
                yield


def between(low: float, high: float) -> float:
    """The geometric mean where the signs allow, but within a factor of 4 of the larger end."""
    if low >= 0:
        return max(math.sqrt(low * high), high / 4)
    return -between(-high, -low) if high <= 0 else (low + high) / 2
