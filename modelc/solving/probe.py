"""One step of the objective search: is there a solution that reaches a target?"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

from modelc.ir.matrix import Lowered
from modelc.passes import pipeline
from modelc.passes.settings import Settings
from modelc.passes.symmetry import Symmetry, find_symmetry
from modelc.solving.direct import LEAST_EPS
from modelc.solving.effort import Effort
from modelc.solving.job import Status

_EPS_PER_GAP = 0.2


class Prober:
    """Probes use the outer approximation, so an infeasible one is a proof; a solution counts only as checked."""

    def __init__(self, effort: Effort, settings: Settings) -> None:
        self._effort, self._careful = effort, False
        self._settings = replace(settings, outer=True, eps=max(min(settings.eps, _EPS_PER_GAP * effort.gap), 1e-3))

    @cached_property
    def _symmetry(self) -> Symmetry | None:
        return find_symmetry(self._effort.model)

    def lower(self, target: float, strict: bool = False, pin: bool = True) -> Lowered | None:
        """The feasibility problem for a score of at least `target`; None if the passes prove it infeasible."""
        written = self._effort.model
        model = pipeline.with_target(written, written.sense * target)
        settings = replace(self._settings, strict_row=model.row_families.size - 1 if strict else None)
        if settings.literal:
            return self._effort.lower(model, pipeline.plain(model, settings), settings)
        return self._effort.lower(model, pipeline.strengthening(settings, self._symmetry if pin else None), settings)

    def probe(self, target: float, seconds: float, strict: bool = False) -> Status:
        """With `strict`, the question is whether any solution scores more than the target."""
        lowered = self.lower(target, strict)
        status = self._effort.find(lowered, seconds, careful=self._careful).status if lowered else "infeasible"
        if status == "infeasible":
            self._effort.prove(target)
        return status

    def refine(self) -> bool:
        """After a solution that fell short of its target. False once nothing is left to refine."""
        settings, was_careful = self._settings, self._careful
        self._settings = replace(settings, eps=max(settings.eps / 4, LEAST_EPS))
        self._careful = self._settings.eps < 1e-3
        return settings.eps > LEAST_EPS or not was_careful


def between(low: float, high: float) -> float:
    """The geometric mean where the signs allow, but within a factor of 4 of the larger end."""
    if low >= 0:
        return max(math.sqrt(low * high), high / 4)
    return -between(-high, -low) if high <= 0 else (low + high) / 2
