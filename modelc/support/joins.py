"""Look-up, grouping and joins over tables whose rows are tuples of int64 codes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from modelc.support.arrays import NO_INTS, Bools, Ints, offsets, owners, runs

Columns = Sequence[Ints]


class _Numbering:
    """Maps the values of one column into `range(size)`, in order; most other values map to -1."""

    def __init__(self, values: Ints) -> None:
        self.low = int(values.min())
        self.size = int(values.max()) - self.low + 1
        self.distinct: Ints | None = None
        if self.size > 4 * len(values) + 1024:
            ordered = np.sort(values)
            self.distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]
            self.size = len(self.distinct)

    def __call__(self, values: Ints) -> Ints:
        if self.distinct is None:
            numbers = values - self.low
            if len(numbers) and numbers.view(np.uint64).max() >= self.size:
                numbers[numbers.view(np.uint64) >= self.size] = -1
            return numbers
        numbers = np.searchsorted(self.distinct, values).clip(max=self.size - 1)
        numbers[self.distinct[numbers] != values] = -1
        return numbers


class KeyIndex:
    """Gives equal rows equal buckets, by mixed radix, and renumbers whenever the buckets grow sparse."""

    def __init__(self, columns: Columns, size: int) -> None:
        self.size = size
        self._steps: list[tuple[_Numbering, _Numbering | None]] = []
        self.bucket_count = 1
        buckets = np.zeros(size, np.int64)
        for column in columns if size else ():
            digit = _Numbering(column)
            buckets *= digit.size
            buckets += digit(column)
            self.bucket_count *= digit.size
            compact = None
            if self.bucket_count > 4 * size + 1024:
                compact = _Numbering(buckets)
                buckets, self.bucket_count = compact(buckets), compact.size
            self._steps.append((digit, compact))
        self.buckets = buckets
        # The spare last bucket is the empty one that unknown keys (-1) land in.
        self._first = np.full(self.bucket_count + 1, -1)
        self._first[buckets[::-1]] = np.arange(size - 1, -1, -1)
        self._groups: tuple[Ints, Ints, Ints] | None = None

    def _buckets_of(self, columns: Columns, size: int) -> Ints:
        buckets = None
        for (digit, compact), column in zip(self._steps, columns):
            digits = digit(column)
            if buckets is None:
                buckets = digits
            else:
                unknown = (buckets | digits) < 0
                buckets *= digit.size
                buckets += digits
                buckets[unknown] = -1
            if compact:
                buckets = compact(buckets)
        return np.zeros(size, np.int64) if buckets is None else buckets

    def find(self, columns: Columns, size: int) -> Ints:
        """The first row that equals each key, or -1."""
        return self._first[self._buckets_of(columns, size)]

    def first_equal(self) -> Ints:
        """For each row, the first row that equals it."""
        return self._first[self.buckets]

    def matches(self, columns: Columns, size: int) -> tuple[Ints, Ints, Ints]:
        """(order, start, count): the rows equal to key k are `order[start[k] : start[k] + count[k]]`."""
        if self._groups is None:
            counts = np.bincount(self.buckets, minlength=self.bucket_count + 1)
            self._groups = np.argsort(self.buckets, kind="stable"), offsets(counts)[:-1], counts
        order, starts, counts = self._groups
        buckets = self._buckets_of(columns, size)
        return order, starts[buckets], counts[buckets]

    def join(self, columns: Columns, size: int, most: float = np.inf) -> tuple[Ints, Ints]:
        """Every pair (key, row) that is equal. Past `most` pairs, the keys with the most matches are left out."""
        order, starts, counts = self.matches(columns, size)
        counts = counts * affordable(counts, most)
        return owners(counts), order[runs(starts, counts)]


def affordable(costs: Ints, budget: float) -> Bools:
    """The cheapest items that fit the budget together. Items of equal cost are taken or left alike."""
    if costs.sum() <= budget:
        return np.ones(len(costs), bool)
    ordered = np.sort(costs)
    chosen: Bools = costs < ordered[np.searchsorted(np.cumsum(ordered), budget, side="right")]
    return chosen


def distinct(columns: Columns, size: int) -> tuple[Ints, Ints]:
    """(first, which): the first row of each kind, in order of appearance, and each row's kind."""
    if size <= 1:
        return np.zeros(size, np.int64), np.zeros(size, np.int64)
    first_equal = KeyIndex(columns, size).first_equal()
    is_first = first_equal == np.arange(size)
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first_equal]


def first_duplicate(columns: Columns, size: int) -> tuple[int, int] | None:
    """(earlier, later): the first row that repeats another."""
    first_equal = KeyIndex(columns, size).first_equal()
    repeats = np.flatnonzero(first_equal != np.arange(size))
    return (int(first_equal[repeats[0]]), int(repeats[0])) if len(repeats) else None


class GrowingIndex:
    """Numbers keys in order of arrival. Small batches wait in a dict, so that adding stays cheap."""

    def __init__(self, width: int) -> None:
        self.size = 0
        self._columns = [NO_INTS] * width
        self._index = KeyIndex(self._columns, 0)
        self._recent: dict[tuple[int, ...], int] = {}

    def find(self, columns: Columns, size: int) -> Ints:
        if self._recent and size > max(256, self.size // 16):
            self._merge([], 0)
        if not self._recent:
            return self._index.find(columns, size)
        found = np.array([self._recent.get(key, -1) for key in rows_of(columns, size)], np.int64)
        if self._index.size and (found < 0).any():
            found = np.maximum(found, self._index.find(columns, size))
        return found

    def adopt(self, columns: Columns, index: KeyIndex) -> None:
        """Starts from distinct keys that are indexed already."""
        self._columns, self._index, self.size = list(columns), index, index.size

    def add(self, columns: Columns, size: int) -> None:
        """The keys must be new and distinct."""
        if size > max(64, self.size // 16):
            self._merge(columns, size)
        else:
            self._recent.update(zip(rows_of(columns, size), range(self.size, self.size + size)))
            self.size += size

    def _merge(self, columns: Columns, size: int) -> None:
        recent = np.array(list(self._recent), np.int64).reshape(len(self._recent), len(self._columns))
        self._columns = [
            np.concatenate([old, recent[:, k], columns[k] if size else NO_INTS]) for k, old in enumerate(self._columns)
        ]
        self._recent = {}
        self.size += size
        self._index = KeyIndex(self._columns, self.size)


def rows_of(columns: Columns, size: int) -> list[tuple[int, ...]]:
    return list(zip(*(column.tolist() for column in columns))) if len(columns) else [()] * size
