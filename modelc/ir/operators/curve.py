"""A continuous function of one argument, which `piecewise` approximates.

A curve gives its value, its slope and its knots. The knots cut it into pieces, each monotone and either convex or
concave, and everything else follows from those. A curve with closed forms for its inverses may add them, for speed.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from modelc.ir.operators.operator import Operator
from modelc.support.arrays import Bools, Floats, Ints, Range
from modelc.support.tolerances import ROUNDING


class Piece(NamedTuple):
    low: float
    high: float
    rising: bool
    concave: bool

    def inside(self, x: Floats) -> Floats:
        """Just off the knots, at which a slope may jump."""
        return np.minimum(np.maximum(x, math.nextafter(self.low, math.inf)), math.nextafter(self.high, -math.inf))


@dataclass(frozen=True)
class Curve(Operator):
    is_curved = True
    largest = 1e150  # of its values and arguments: beyond it, the products of the rewrites overflow
    period: ClassVar[float | None] = None
    is_smooth: ClassVar[bool] = False  # none of its knots is a kink
    is_exponential: ClassVar[bool] = False  # it grows so fast that its argument has no unit

    @property
    def knots(self) -> Sequence[float]:
        """In order: where it turns, changes its curvature, or has a kink or a pole. With a period, those of one."""
        return ()

    @property
    def needs(self) -> str:
        """The domain, in words."""
        return "finite"

    @abstractmethod
    def at(self, x: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, x: Floats) -> Floats: ...

    def covers(self, low: Floats, high: Floats) -> Bools:
        """Whether it is defined on all of each range."""
        return np.ones(low.shape, bool)

    def is_defined(self, ranges: Sequence[Range]) -> Bools:
        return self.covers(*ranges[0])

    def reaches(self, low: Floats, high: Floats) -> Bools:
        """Whether it is defined on all of each range, but perhaps for a pole at its lower end."""
        return np.asarray(self.covers(low, high) | (self.has_pole() & (low == 0) & (high > 0)))

    def unit(self, of_argument: Callable[[], Floats], known: Range) -> Floats:
        """The size against which its error is measured where it nears 0. The argument's unit is found on demand."""
        return np.ones(len(known[0]))

    def inverse(self, y: Floats, piece: Piece) -> Floats:
        """Where the piece takes the value y; the nearer end if it never does."""
        return _bisect(lambda x: (self.at(x) < y) == piece.rising, piece, np.shape(y))

    def with_slope(self, slope: Floats, piece: Piece) -> Floats:
        return _bisect(lambda x: (self.slope(piece.inside(x)) > slope) == piece.concave, piece, np.shape(slope))

    def pieces(self, low: float = -math.inf, high: float = math.inf) -> Iterator[Piece]:
        """Those that meet a range. With a period, the range must be finite."""
        turns = range(1)
        if self.period:
            turns = range(*(math.floor((end - self.knots[0]) / self.period) + k for k, end in enumerate((low, high))))
        for turn in turns:
            ends = [piece.low + turn * (self.period or 0.0) for piece in self._pieces]
            # To the last bit where the next turn starts.
            ends.append(self.knots[0] + (turn + 1) * self.period if self.period else math.inf)
            for piece, (start, end) in zip(self._pieces, pairwise(ends)):
                if start <= high and end >= low:
                    yield piece._replace(low=start, high=end)

    @cached_property
    def _pieces(self) -> list[Piece]:
        ends = [*self.knots, self.knots[0] + self.period] if self.period else [-math.inf, *self.knots, math.inf]
        pieces = []
        for low, high in pairwise(ends):
            start = low if low > -math.inf else high - 3 * max(abs(high), 1) if high < math.inf else 0.0
            width = high - start if high < math.inf else 3 * max(abs(start), 1)
            first, second = self.slope(start + width * np.array([1, 2]) / 3).tolist()
            pieces.append(Piece(low, high, rising=first + second >= 0, concave=second < first))
        return pieces

    def _met(self, known: Range) -> Iterator[tuple[Piece, Floats, Bools]]:
        """Each piece, by how much it is shifted to where each range lies, and which ranges it meets.

        A range wider than the period meets all, so the caller must tell that case by `_is_wide`.
        """
        low, high = known
        shift = np.zeros(low.shape)
        pieces = self._pieces
        if self.period:
            shift = np.where(self._is_wide(known), 0.0, self.period * np.floor((low - self.knots[0]) / self.period))
            pieces = list(self.pieces(self.knots[0], self.knots[0] + 2 * self.period))
        for piece in pieces:
            is_within = (low - shift >= piece.low) & (high - shift <= piece.high)
            yield piece, shift, is_within | ((low - shift < piece.high) & (high - shift > piece.low))

    def _is_wide(self, known: Range) -> Bools:
        return ~(known[1] - known[0] < self.period) if self.period else np.zeros(known[0].shape, bool)

    def _throughout(self, known: Range, trait: Callable[[Piece], bool]) -> Floats:
        """1 where all the pieces that a range meets have the trait, -1 where none has, otherwise 0."""
        some = self._is_wide(known)
        lacks = self._is_wide(known)
        for piece, _, meets in self._met(known):
            some, lacks = (some | meets, lacks) if trait(piece) else (some, lacks | meets)
        # A range that is one point, on a knot, meets both sides.
        return np.where(some & lacks, 1.0 * (known[0] == known[1]), np.where(lacks, -1.0, 1.0))

    def _holds_a_knot(self, known: Range) -> Bools:
        if not len(self.knots):
            return np.zeros(known[0].shape, bool)
        met: Bools = np.sum([meets for _, _, meets in self._met(known)], axis=0) > 1
        return (met & (known[0] < known[1])) | self._is_wide(known)

    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        """An argument that is below 0 only by rounding has a root."""
        values = self.at(arguments[0])
        return np.where(np.isnan(values) & (at_most >= 0), self.at(np.maximum(arguments[0], 0.0)), values)

    def range(self, ranges: Sequence[Range], owner: Ints | None = None) -> Range:
        low, high = ranges[0]
        knots = self.knots
        covered = self.reaches(low, high)
        low = low + 0.0
        points = [np.minimum(np.maximum(knot, low), high) for knot in knots]
        if self.period:
            low = np.where(self._is_wide(ranges[0]), 0.0, low)
            high = np.where(self._is_wide(ranges[0]), self.period, high)
            points = [np.minimum(knot + self.period * np.ceil((low - knot) / self.period), high) for knot in knots]
        least = most = self.at(low)
        for values in map(self.at, [*points, high]):
            least = np.minimum(least, values)
            most = np.maximum(most, values)
        return np.where(covered, least, -np.inf), np.where(covered, most, np.inf)

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        """Nothing is inferred from the domain, so a logarithm never clips its argument."""
        least = np.full(len(value[0]), np.inf)
        most = np.full(len(value[0]), -np.inf)
        for piece, shift, meets in self._met(ranges[0]):
            ends = zip(value if piece.rising else value[::-1], np.array(piece[:2]))
            # A piece that is flat takes its value up to its end.
            first, last = (np.where(self.at(end) == y, end, self.inverse(y, piece)) + shift for y, end in ends)
            first = first - ROUNDING * np.abs(shift)
            last = last + ROUNDING * np.abs(shift)
            least = np.where(meets, np.fmin(least, first), least)
            most = np.where(meets, np.fmax(most, last), most)
        is_known = self.reaches(*ranges[0]) & ~self._is_wide(ranges[0])
        return [(np.where(is_known, least, -np.inf), np.where(is_known, most, np.inf))]

    def level(self, y: Floats, known: Range) -> Floats:
        """Where it takes the value y, for each range that lies within one piece; otherwise NaN."""
        result = np.full(len(y), np.nan)
        for piece, shift, meets in self._met(known):
            result = np.where(meets, self.inverse(y, piece) + shift, result)
        return np.where(self.covers(*known) & ~self._holds_a_knot(known), result, np.nan)

    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        if not len(self.knots):
            return [np.full(ranges[0][0].shape, 1.0 if self._pieces[0].rising else -1.0)]
        has_pole = self._holds_a_knot(ranges[0]) & ~self.covers(*ranges[0])
        return [np.where(has_pole, 0.0, self._throughout(ranges[0], lambda piece: piece.rising))]

    def curvature(self, ranges: Sequence[Range]) -> Floats:
        """A knot may be a pole, or a kink that bends the other way."""
        is_broken = self._holds_a_knot(ranges[0]) & ~(self.is_smooth & self.covers(*ranges[0]))
        return np.where(is_broken, 0.0, -self._throughout(ranges[0], lambda piece: piece.concave))

    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        return [self.slope(arguments[0])]


def _bisect(is_before: Callable[[Floats], Bools], piece: Piece, shape: tuple[int, ...]) -> Floats:
    """The point of the piece at which `is_before` ends. It divides the count of floats, to take few steps."""

    def number(ranks: Ints) -> Floats:
        return np.copysign(np.abs(ranks).view(np.float64), ranks)

    first, last = (int(np.float64(abs(end)).view(np.int64)) * (1 if end > 0 else -1) for end in piece[:2])
    low = np.full(shape, first)
    width = last - first
    ways = 16 if math.prod(shape) < 200 else 2
    while width > 1:
        width = -(-width // ways)
        tries = low + width * np.arange(1, ways).reshape(-1, *[1] * len(shape))
        is_passed = (tries > low) & (tries < last) & is_before(number(np.minimum(tries, last)))
        low = np.where(is_passed, tries, low).max(axis=0)
    return number(np.where(low == first, low, low + 1))
