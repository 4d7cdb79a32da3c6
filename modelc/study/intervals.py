"""Estimates with 95% confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist, fmean, stdev
from typing import NamedTuple

_LEVEL = 0.95
_Z = NormalDist().inv_cdf((1 + _LEVEL) / 2)


class Estimate(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None


@cache
def student_quantile(freedom: int) -> float:
    """The t with 95% of Student's distribution in [-t, t], by bisection on the angle atan(t / sqrt(freedom))."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _central_mass(angle, freedom) < _LEVEL else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _central_mass(angle: float, freedom: int) -> float:
    """For whole degrees of freedom it is a finite series in the cosine."""
    odd, cosine = freedom % 2, math.cos(angle)
    total, term = 0.0, cosine**odd
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total


def mean(values: Sequence[float]) -> Estimate:
    return _around(fmean(values), values) if values else Estimate()


def ratio_of_means(pairs: Sequence[tuple[float, float]]) -> Estimate:
    """By the delta method, which takes the pairing into account."""
    if not pairs or not (below := fmean(b for _, b in pairs)):
        return Estimate()
    ratio = fmean(a for a, _ in pairs) / below
    return _around(ratio, [(a - ratio * b) / below for a, b in pairs])


def _around(centre: float, sample: Sequence[float]) -> Estimate:
    if len(sample) < 2:
        return Estimate(centre)
    half = student_quantile(len(sample) - 1) * stdev(sample) / math.sqrt(len(sample))
    return Estimate(centre, centre - half, centre + half)


def share(count: int, total: int) -> Estimate:
    """Wilson's score interval."""
    if not total:
        return Estimate()
    centre = (count + _Z**2 / 2) / (total + _Z**2)
    half = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4) / (total + _Z**2)
    return Estimate(count / total, centre - half if count else 0.0, centre + half if count < total else 1.0)
