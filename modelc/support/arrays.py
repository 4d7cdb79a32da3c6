"""Array types and the few grouping idioms that every stage uses."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[Any]
Range = tuple[Floats, Floats]  # the least and the most of each element

NO_INTS: Ints = np.zeros(0, np.int64)
NO_FLOATS: Floats = np.zeros(0)
_AT_A_TIME = 1 << 16


def reuse_freed_memory() -> None:
    """Once a block this large has been freed, glibc keeps smaller ones for reuse instead of faulting in fresh pages."""
    np.empty(31 << 20, np.uint8)


def release_freed_memory() -> None:
    """glibc keeps what is freed between blocks that are still in use, and cannot put a larger array there."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def least_size(values: Floats) -> float:
    """Of those that are not 0. It takes no copy of a large array."""
    parts = (np.abs(values[start : start + _AT_A_TIME]) for start in range(0, len(values), _AT_A_TIME))
    return min((float(sizes.min(initial=np.inf, where=sizes > 0)) for sizes in parts), default=np.inf)


def offsets(counts: Array) -> Ints:
    """Where each run of the given lengths starts, and where the last one ends."""
    result = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=result[1:])
    return result


def owners(counts: Array) -> Ints:
    """[2, 0, 1] gives [0, 0, 2]."""
    return np.repeat(np.arange(len(counts)), counts)


def runs(starts: Array, counts: Array) -> Ints:
    """The concatenation of `range(start, start + count)` over all pairs."""
    ends = offsets(counts)
    result: Ints = np.repeat(starts - ends[:-1], counts)
    result += np.arange(len(result))
    return result


def ordinals(counts: Array) -> Ints:
    """[2, 0, 3] gives [0, 1, 0, 1, 2]."""
    return runs(np.zeros(len(counts), np.int64), counts)


def occurrences(values: Ints) -> Ints:
    """[7, 3, 7] gives [1, 1, 2]."""
    result = np.zeros(len(values), np.int64)
    result[np.argsort(values, kind="stable")] = 1 + ordinals(np.unique(values, return_counts=True)[1])
    return result


def group_sum(group: Array, values: Array, size: int) -> Floats:
    return np.bincount(group, values, size).astype(np.float64, copy=False)


def group_max(group: Array, values: Array, size: int, empty: float = -np.inf) -> Floats:
    result = np.full(size, empty, np.float64)
    np.maximum.at(result, group, np.asarray(values, np.float64))
    return result


def group_min(group: Array, values: Array, size: int, empty: float = np.inf) -> Floats:
    result = np.full(size, empty, np.float64)
    np.minimum.at(result, group, np.asarray(values, np.float64))
    return result


def group_reduce(operation: np.ufunc, group: Ints, values: Floats) -> Floats:
    """For groups that count up from 0, with none left out. The values may have a second axis."""
    result: Floats = operation.reduceat(values, np.flatnonzero(np.diff(group, prepend=-1)))
    return result


def group_any(group: Array, flags: Bools, size: int) -> Bools:
    result = np.zeros(size, bool)
    result[group[flags]] = True
    return result


def group_argmax(group: Array, values: Array, size: int) -> Ints:
    """The first position of each group's largest value; -1 for an empty group."""
    best = np.flatnonzero(values == group_max(group, values, size)[group])[::-1]
    result = np.full(size, -1)
    result[group[best]] = best
    return result


def first_true(flags: Array) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None


def components(one: Ints, other: Ints, size: int) -> Ints:
    """For each of `size` nodes, the least node that the edges from `one` to `other` connect it to.

    SciPy has this too, but takes longer to import than many a compile.
    """
    tails = np.append(one, other)
    heads = np.append(other, one)
    least = np.arange(size)
    while True:
        merged = np.minimum(least, group_min(tails, least[heads], size)).astype(np.int64)
        if (merged == least).all():
            return least
        least = merged[merged]
