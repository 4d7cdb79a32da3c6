"""Small integers and their sums as clauses, in the order encoding: a literal for each "at least k".

A sum is a tree, known as a totalizer. Its literals and clauses are made only when they are asked for. Every clause
holds if each literal has its plain meaning, so no solution is lost.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left, insort
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from pysat.solvers import Cadical195

from modelc.support.arrays import Bools
from modelc.support.work import spend

TRUE = 1
FALSE = -1
_MOST_CLAUSES = 5_000_000  # beyond this, memory goes into gigabytes and the search hardly moves
_MOST_PAIRS = 10_000_000  # of the values of a sum's two halves: a second's work
_CLAUSES_AT_A_TIME = 1000  # whose work is counted
# Work.
_PER_CLAUSE = 7e-6
_PER_CALL = 1e-4
_PER_VARIABLE = 1e-7  # of a call
_PER_PROPAGATION = 3e-7


class TooManyClauses(Exception):
    pass


class Formula:
    def __init__(self) -> None:
        self.allowed_share = 1.0  # of the most clauses
        self._solver = Cadical195()
        self._propagations = 0
        self._variables = TRUE
        self._clauses = 0
        # Starting from all zeros, with few restarts, finds schedules twice as fast and proves them no slower.
        self._solver.configure({"phase": 0, "stabilizeonly": 1})
        self._solver.add_clause([TRUE])
        self._sums: dict[tuple[Count, Count], Count] = {}

    def close(self) -> None:
        self._solver.delete()

    def new(self) -> int:
        self._variables += 1
        return self._variables

    def add(self, *literals: int) -> None:
        if TRUE not in literals:
            self._clauses += 1
            if self._clauses > self.allowed_share * _MOST_CLAUSES:
                raise TooManyClauses
            if not self._clauses % _CLAUSES_AT_A_TIME:
                spend(_PER_CLAUSE * _CLAUSES_AT_A_TIME)
            self._solver.add_clause(literals)

    def solve(self, conflicts: int, assumptions: Sequence[int] = ()) -> bool | None:
        """None if it is undecided after that many conflicts. What it has learnt stays."""
        self._solver.conf_budget(conflicts)
        answer: bool | None = self._solver.solve_limited(assumptions)
        propagations = self._solver.accum_stats()["propagations"]
        work = _PER_CALL + _PER_VARIABLE * self._variables + _PER_PROPAGATION * (propagations - self._propagations)
        self._propagations = propagations
        spend(work)
        return answer

    def solution(self) -> list[int]:
        """The literal that holds, for each variable from 1 on."""
        literals: list[int] = self._solver.get_model()
        return literals + [-unused for unused in range(len(literals) + 1, self._variables + 1)]

    def is_in_core(self, literals: Sequence[int]) -> Bools:
        """The core is a set of assumptions that cannot hold together."""
        return np.isin(literals, self._solver.get_core() or ())

    def total(self, parts: Sequence[tuple[int, Count]]) -> Count:
        """The parts come with rising keys. The tree splits by their bits, so that sums share their common parts."""
        if len(parts) < 2:
            return parts[0][1] if parts else Integer(self, 0, 0)
        bit = (parts[0][0] ^ parts[-1][0]).bit_length() - 1
        middle = next(place for place, (key, _) in enumerate(parts) if key >> bit & 1)
        halves = self.total(parts[:middle]), self.total(parts[middle:])
        if halves not in self._sums:
            self._sums[halves] = _Sum(self, *halves)
        return self._sums[halves]


class Count(ABC):
    """An integer that takes one of `values`, which rise."""

    def __init__(self, values: Sequence[int]) -> None:
        self.values = values
        self._multiples: dict[int, Count] = {1: self}

    def if_reached(self, least: int) -> int:
        """A literal that holds if the count is at least this."""
        return self._literal(least, True)

    def only_if_reached(self, least: int) -> int:
        """A literal that holds only if the count is at least this."""
        return self._literal(least, False)

    def times(self, factor: int) -> Count:
        if factor not in self._multiples:
            self._multiples[factor] = _Affine(self, factor, 0)
        return self._multiples[factor]

    def plus(self, constant: int) -> Count:
        return _Affine(self, 1, constant) if constant else self

    def _literal(self, least: int, is_implied: bool) -> int:
        place = bisect_left(self.values, least)
        return TRUE if place == 0 else FALSE if place == len(self.values) else self._at(place, is_implied)

    @abstractmethod
    def _at(self, place: int, is_implied: bool) -> int: ...


class Integer(Count):
    def __init__(self, formula: Formula, lower: int, upper: int) -> None:
        super().__init__(range(lower, upper + 1))
        self._steps = [formula.new() for _ in range(lower, upper)]
        for step, following in pairwise(self._steps):
            formula.add(step, -following)

    def _at(self, place: int, is_implied: bool) -> int:
        return self._steps[place - 1]

    def value(self, solution: Sequence[int]) -> int:
        return self.values[sum(solution[step - 1] > 0 for step in self._steps)]


class _Affine(Count):
    def __init__(self, count: Count, factor: int, constant: int) -> None:
        super().__init__(sorted(value * factor + constant for value in count.values))
        self._count = count
        self._is_negative = factor < 0

    def _at(self, place: int, is_implied: bool) -> int:
        if self._is_negative:
            return -self._count._at(len(self.values) - place, not is_implied)
        return self._count._at(place, is_implied)


class _Sum(Count):
    def __init__(self, formula: Formula, left: Count, right: Count) -> None:
        if len(left.values) * len(right.values) > _MOST_PAIRS:
            raise TooManyClauses
        super().__init__(sorted({one + other for one in left.values for other in right.values}))
        self._formula = formula
        self._left = left
        self._right = right
        self._literals: dict[int, int] = {}
        self._places: list[int] = []  # that have a literal, in order
        self._stated: set[tuple[int, bool]] = set()

    def _at(self, place: int, is_implied: bool) -> int:
        if (place, is_implied) not in self._stated:
            self._stated.add((place, is_implied))
            if place not in self._literals:
                self._make(place)
            self._state(self._literals[place], self.values[place], is_implied)
        return self._literals[place]

    def _make(self, place: int) -> None:
        self._literals[place] = literal = self._formula.new()
        rank = bisect_left(self._places, place)
        if rank:
            self._formula.add(self._literals[self._places[rank - 1]], -literal)
        if rank < len(self._places):
            self._formula.add(literal, -self._literals[self._places[rank]])
        insort(self._places, place)

    def _state(self, literal: int, least: int, is_implied: bool) -> None:
        """Of the left values that ask the same of the right, only one needs a clause."""
        left = self._left
        right = self._right
        add = self._formula.add
        asked = len(right.values) if is_implied else 0
        for value in left.values if is_implied else reversed(left.values):
            before = asked
            asked = bisect_left(right.values, least - value)
            if asked != before and is_implied:
                add(-left.if_reached(value), -right.if_reached(least - value), literal)
            elif asked != before:
                add(left.only_if_reached(value + 1), right.only_if_reached(least - value), -literal)
