"""From answers to samples: which jobs count towards a quantity or a comparison, and which are left out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from modelc.study import intervals
from modelc.study.intervals import Estimate
from modelc.study.job import Answer
from modelc.study.runs import Point, Run
from modelc.study.spec import Study
from modelc.study.views import POOLED, Comparison, Quantity, Threshold

_ROUNDING = 1e-9
_Range = tuple[float, float]


@dataclass(frozen=True)
class Sample:
    values: list[float]  # a ratio may be infinite
    left_out: int  # seeds without a usable answer

    @property
    def finite(self) -> list[float]:
        return [value for value in self.values if math.isfinite(value)]

    @property
    def mean(self) -> Estimate:
        return intervals.mean(self.finite)


@dataclass(frozen=True)
class Paired(Sample):
    """`values` has nothing for 0 / 0."""

    pairs: list[tuple[float, float]]
    ranges: list[_Range]  # in which each value lies, given the gaps of its two solves

    def count(self, threshold: Threshold) -> int:
        return sum(_meets(value, threshold) for value in self.values)

    def share(self, threshold: Threshold) -> Estimate:
        return intervals.share(self.count(threshold), len(self.values))

    def within_gap(self, threshold: Threshold) -> int:
        return sum(_meets(low, threshold) != _meets(high, threshold) for low, high in self.ranges)


def _meets(value: float, threshold: Threshold) -> bool:
    slack = _ROUNDING * abs(threshold.value)
    return value > threshold.value + slack if threshold.strict else value >= threshold.value - slack


def _combine(kind: str, one: float, other: float) -> float | None:
    if kind == "difference":
        return one - other
    if one == other == 0:
        return None
    ratio = one / other if other else math.copysign(math.inf, one)
    return ratio if kind == "ratio" else 1 - ratio


@dataclass(frozen=True)
class Analysis:
    study: Study
    answers: Mapping[str, Answer]  # by job key

    def answer(self, point: Point, seed: int | None, run: Run) -> Answer:
        return self.answers[self.study.jobs[point, seed, run].key]

    def sample(self, shown: Quantity | Comparison, point: Point) -> Sample:
        if isinstance(shown, Comparison):
            return self.paired(shown, point)
        values = [self._value(shown, point, seed) for seed in self.study.seeds]
        return Sample([value for value in values if value is not None], values.count(None))

    def paired(self, comparison: Comparison, point: Point) -> Paired:
        pairs, values, ranges = [], [], []
        for seed in self.study.seeds:
            one, other = self._value(comparison.of, point, seed), self._value(comparison.to, point, seed)
            if one is None or other is None:
                continue
            pairs.append((one, other))
            if (value := _combine(comparison.kind, one, other)) is not None:
                ends = [
                    end
                    for a in (one, *self._slack(comparison.of, point, seed))
                    for b in (other, *self._slack(comparison.to, point, seed))
                    if (end := _combine(comparison.kind, a, b)) is not None
                ]
                values.append(value)
                ranges.append((min(ends), max(ends)))
        return Paired(values, len(self.study.seeds) - len(pairs), pairs, ranges)

    def _slack(self, quantity: Quantity, point: Point, seed: int | None) -> list[float]:
        """The bound, where the quantity stands for an optimum."""
        if quantity.measure not in ("objective", "best") or quantity.run.settings.method:
            return []
        bound = self.answer(point, seed, quantity.run).bound
        return [] if bound is None else [bound]

    def _value(self, quantity: Quantity, point: Point, seed: int | None) -> float | None:
        answer, measure = self.answer(point, seed, quantity.run), quantity.measure
        if measure in POOLED:
            return self._pooled(quantity, point, seed)
        if measure in ("best", "bound", "time_spent"):
            return {"best": answer.objective, "bound": answer.bound, "time_spent": answer.time}[measure]
        if answer.outcome != "solved":
            return None
        return {"objective": answer.objective, "time": answer.time, **answer.measures}[measure]

    def _pooled(self, quantity: Quantity, point: Point, seed: int | None) -> float | None:
        jobs, run = self.study.jobs, quantity.run
        rivals = [other for other in self.study.runs if not other.measures]
        answers = [
            self.answer(point, seed, other)
            for other in rivals
            if jobs[point, seed, other].instance == jobs[point, seed, run].instance
        ]
        if any(answer.outcome == "failed" for answer in answers):
            return None  # without its rival, a heuristic would be compared with itself
        is_known = quantity.measure == "best_known"
        values = [answer.objective if is_known else answer.bound for answer in answers]
        best = max if is_known == run.maximizes else min
        return best((value for value in values if value is not None), default=None)
