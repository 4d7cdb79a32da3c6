"""What the driver asks of a strategy."""

from __future__ import annotations

from abc import ABC, abstractmethod

from modelc.solving.state import SolveState


class Strategy(ABC):
    """It offers points to the state, which checks them, and proves bounds to it. It may leave the gap open."""

    name: str

    @abstractmethod
    def applies(self, state: SolveState) -> bool: ...

    @abstractmethod
    def run(self, state: SolveState) -> None: ...
