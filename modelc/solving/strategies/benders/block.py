"""One block in whole numbers, and its clauses."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from modelc.ir.operators.extremum import Extremum
from modelc.ir.operators.operator import Operator
from modelc.solving.strategies.benders.clauses import Count, Formula, Integer
from modelc.support.arrays import Floats, Ints


class Linear(NamedTuple):
    terms: tuple[tuple[int, int], ...]  # columns, which rise, with their coefficients
    constant: int = 0


class Term(NamedTuple):
    operator: Operator
    column: int
    arguments: list[Linear]
    sides: list[int]  # 1 where the column must be at least the operator's value, -1 where at most
    divisor: float  # of the arguments


class Precedence(NamedTuple):
    before: int
    after: int
    guard: Linear


@dataclass(frozen=True, eq=False)
class Logic:
    bounds: list[tuple[int, int]]  # of each column
    rows: list[tuple[Linear, Linear]]  # each must be at most 0 where its guard is 1
    terms: list[Term]
    precedences: list[Precedence]  # those whose guard is 1 must form no cycle


class Block:
    """A copy of the logic in a formula."""

    def __init__(self, formula: Formula, logic: Logic) -> None:
        self._formula = formula
        self.columns = [Integer(formula, *bounds) for bounds in logic.bounds]
        for row, guard in logic.rows:
            formula.add(-self._holds(guard), -self.count(row).if_reached(1))
        for term in logic.terms:
            for side in term.sides:
                if isinstance(term.operator, Extremum):
                    self._add_extremum(term, side, term.operator.sense == side)
                else:
                    self._add_table(term, side)
        self._forbid_cycles(logic.precedences)

    def count(self, form: Linear) -> Count:
        above = len(self.columns).bit_length()  # a bit that parts the negative terms from the others
        parts = {column | (weight < 0) << above: self.columns[column].times(weight) for column, weight in form.terms}
        return self._formula.total(sorted(parts.items())).plus(form.constant)

    def pattern(self, solution: list[int]) -> Ints:
        return np.array([column.value(solution) for column in self.columns])

    def _holds(self, guard: Linear) -> int:
        return self.count(guard).if_reached(1)

    def _add_extremum(self, term: Term, side: int, is_beyond_all: bool) -> None:
        result = self.columns[term.column].times(side)
        arguments = [self.count(form).times(side) for form in term.arguments]
        for least in range(result.values[0] + 1, result.values[-1] + 2):
            short = [-count.if_reached(least) for count in arguments]
            for some in [[literal] for literal in short] if is_beyond_all else [short]:
                self._formula.add(*some, result.only_if_reached(least))

    def _add_table(self, term: Term, side: int) -> None:
        """A clause for each choice of the arguments. Along one that the term rises with, "at least" is enough."""
        result = self.columns[term.column].times(side)
        counts = [self.count(form) for form in term.arguments]
        table = np.clip(side * _table(term, counts), result.values[0], result.values[-1] + 1).astype(np.int64)
        is_needed = table > result.values[0]
        slopes = []
        for axis in range(table.ndim):
            steps = np.diff(table, axis=axis)
            slopes.append(slope := 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0)
            if slope:
                is_needed &= np.insert(steps != 0, 0 if slope > 0 else steps.shape[axis], True, axis=axis)
        for cell in np.argwhere(is_needed).tolist():
            clause = [result.only_if_reached(int(table[tuple(cell)]))]
            for count, place, slope in zip(counts, cell, slopes):
                if slope >= 0:
                    clause.append(-count.if_reached(count.values[place]))
                if slope <= 0:
                    clause.append(count.only_if_reached(count.values[place] + 1))
            self._formula.add(*clause)

    def _forbid_cycles(self, precedences: list[Precedence]) -> None:
        """Nodes are taken out in turn, and their neighbours joined. Then every cycle leads to one in a triangle."""
        formula = self._formula
        first = dict[tuple[int, int], int]()
        neighbours = defaultdict[int, set[int]](set)

        def is_first(one: int, other: int) -> int:
            if (one, other) not in first:
                first[one, other] = literal = formula.new()
                first[other, one] = -literal
                neighbours[one].add(other)
                neighbours[other].add(one)
            return first[one, other]

        for before, after, guard in precedences:
            formula.add(-self._holds(guard), is_first(before, after))
        while neighbours:
            node = min(neighbours, key=lambda node: len(neighbours[node]))
            around = sorted(neighbours.pop(node))
            for other in around:
                neighbours[other].remove(node)
            for one, other in combinations(around, 2):
                triangle = first[node, one], is_first(one, other), first[other, node]
                formula.add(*triangle)
                formula.add(*(-literal for literal in triangle))


def _table(term: Term, counts: list[Count]) -> Floats:
    grids = np.meshgrid(*(np.array(count.values) / term.divisor for count in counts), indexing="ij")
    arguments = [grid.ravel() for grid in grids]
    return np.round(term.operator.value(arguments, np.arange(grids[0].size), arguments[0])).reshape(grids[0].shape)
