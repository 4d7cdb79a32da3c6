"""What a pass may be told."""

from __future__ import annotations

from dataclasses import dataclass

from modelc.passes.analysis.grid import Grid
from modelc.passes.analysis.symmetry import Symmetry
from modelc.support import limits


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
