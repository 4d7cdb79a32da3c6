"""What a strategy declares. Its code is imported only once it applies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from modelc.solving.state import SolveState


class Approach(Enum):
    FINDS_POINTS = auto()  # it takes turns beside whatever proves
    DECOMPOSES = auto()  # it proves by the model's blocks; `--search on` and `--search off` both leave these out
    BISECTS = auto()  # it proves by testing targets
    SOLVES_WHOLE = auto()  # it proves on the whole model, or on a relaxation of it


@dataclass(frozen=True)
class Strategy:
    """It offers points to the state, which checks them, and proves bounds to it. It may leave the gap open.

    `start` names a "module:function" that takes the state. It returns a generator, which does a little counted work
    for each turn and then yields; or None, if a closer look shows that the strategy does not apply after all.
    """

    name: str  # under which it is registered
    approach: Approach
    start: str
    applies: Callable[[SolveState], bool] = lambda _: True  # a quick look
    head_start: float = 0.0  # the work that it has alone: a finder before any proof, a prover before the others join
    last_resort: Callable[[SolveState], bool] | None = None  # whether it applies once all the others have given up
    part_of: str = ""  # it has no turns of its own, and that strategy calls `start` for what it needs
