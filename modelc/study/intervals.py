"""Estimates with 95% confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev
from typing import NamedTuple

_LEVEL = 0.95
_Z = NormalDist().inv_cdf((1 + _LEVEL) / 2)


class Estimate(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None


def student_quantile(freedom: int) -> float:
    """The t with 95% of Student's distribution in [-t, t]."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + _LEVEL) / 2))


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
