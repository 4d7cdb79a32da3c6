"""What a pass may be told."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from modelc.passes.analysis.grid import Grid
from modelc.passes.analysis.symmetry import Symmetry
from modelc.support import limits
from modelc.support.arrays import Floats


class Solution(NamedTuple):
    point: Floats  # over the written columns, in the user's numbers
    floor: float | None  # an objective somewhat worse than its own; None if the model has no objective


@dataclass(frozen=True)
class Settings:
    eps: float = 0.05
    literal: bool = False  # the textbook forms, without shortcuts
    outer: bool = False  # approximate so that the bound is valid, not so that every solution is feasible
    grid: Grid | None = None  # for local refinement: breakpoints go here, whatever eps is
    max_size: int = limits.MAX_SIZE
    max_patterns: int = limits.MAX_PATTERNS
    strict_row: int | None = None  # a row that must hold with strict inequality
    symmetry: Symmetry | None = None  # of the model as written, if it is to be broken
    solution: Solution | None = None  # from which missing bounds may be taken
    ceiling: float | None = None  # a proved limit on the objective, for a row
