"""Folds a symmetric MILP into a small relaxation, with one column for the sum of each class of like columns.

Classes come from colour refinement: two columns are alike if they have the same bounds and cost and the same
coefficients in alike rows. Averaging a solution over each class keeps it feasible, and the sum of a class of integers
is an integer. So if the folded problem is infeasible, so is the whole; if not, its sums are a strong hint. With 32
interchangeable slots, it decides how many slots each link gets, and leaves open which.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from modelc.ir import hashing
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.support.arrays import Floats, Ints, group_sum
from modelc.support.joins import distinct

_MAX_ROUNDS = 40  # of colour refinement; a symmetric model settles in a few
_LEAST_SAVING = 1.5  # columns over classes, below which the folded problem is no easier


@dataclass(frozen=True, eq=False)
class Folded:
    matrix: Matrix
    classes: Ints  # of each column of the whole

    def average(self, sums: Floats) -> Floats:
        sums = np.where(self.matrix.integer, np.round(sums), sums)
        return (sums / np.bincount(self.classes))[self.classes]


def fold(matrix: Matrix) -> Folded | None:
    """None if there is too little symmetry."""
    rows = matrix.rows
    size = len(matrix.cost)
    weights = hashing.mix(hashing.rounded(rows.coefficient))
    row_colours = hashing.mix(hashing.rounded(matrix.row_lower), hashing.rounded(matrix.row_upper))
    colours = hashing.mix(hashing.rounded(matrix.lower), hashing.rounded(matrix.upper), matrix.integer, matrix.cost)
    count = 0
    for _ in range(_MAX_ROUNDS):
        row_prints = hashing.mix(
            row_colours, hashing.combine(rows.row, hashing.mix(weights + colours[rows.column]), len(rows))
        )
        colours = hashing.mix(colours, hashing.combine(rows.column, hashing.mix(weights + row_prints[rows.row]), size))
        first, classes = hashing.classes(colours)
        if not size or len(first) * _LEAST_SAVING > size:
            return None
        if len(first) == count:
            break
        count = len(first)
    else:
        return None
    members = np.bincount(classes)
    kept, row_classes = hashing.classes(row_prints)
    # The sum of a class of rows has the same coefficient on every column of a class.
    copies: Floats = np.bincount(row_classes).astype(np.float64)
    summed = rows.take(kept).renumbered(classes).merged()
    summed = summed.with_coefficients(summed.coefficient * copies[summed.row] / members[summed.column])
    row_bounds: list[Floats] = [bound[kept] * copies for bound in (matrix.row_lower, matrix.row_upper)]
    lower = matrix.lower[first] * members
    upper = matrix.upper[first] * members
    integer = matrix.integer[first]
    cost = matrix.cost[first]
    folded = Matrix(summed, row_bounds[0], row_bounds[1], lower, upper, integer, cost, matrix.offset, matrix.maximize)
    return Folded(folded, classes)


def limited_to(matrix: Matrix, columns: Ints, classes: Ints, average: Floats) -> Matrix:
    """The whole problem, with each class of some integer columns held to at most its folded sum."""
    _, classes = distinct([classes], len(classes))
    sums: Floats = np.round(group_sum(classes, average, 0))
    members = np.bincount(classes)
    lower = matrix.lower.copy()
    upper = matrix.upper.copy()
    settled = (members[classes] == 1) | (average <= lower[columns])
    lower[columns[settled]] = upper[columns[settled]] = average[settled]
    rows = Forms.stack([matrix.rows, Forms.of(columns).summed_into(classes, len(sums)).merged()])
    row_lower = np.append(matrix.row_lower, np.full(len(sums), -np.inf))
    row_upper = np.append(matrix.row_upper, sums)
    return replace(matrix, rows=rows, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
