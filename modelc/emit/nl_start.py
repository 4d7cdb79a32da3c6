"""The start values of an `.nl` file. Without them a solver starts at 0, where a root or a logarithm has no slope.

Variables take the user's values, or else a point inside their bounds. Those behind a term that has no value or no slope
there are drawn again. The other columns follow from the variables.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from modelc.ir.copies import shifted_copies
from modelc.ir.definitions import Definitions
from modelc.ir.matrix import Lowered, Matrix
from modelc.ir.model import Model
from modelc.ir.operators.curve import Curve
from modelc.support.arrays import Bools, Floats
from modelc.support.tolerances import ORDINARY_NL_VALUE

_ROUNDS = 60
_DECADES = 6  # by which a draw may near a bound, or leave its unit
_NUDGE = 1e-3  # the share of a draw in a user's value that has to move


def start_values(base: Model, lowered: Lowered, unit: Floats) -> Floats:
    """For the columns of the matrix. `base` is its model before any term was linearized or set aside."""
    matrix = lowered.matrix
    size = len(base.lower)
    base_unit = np.ones(len(lowered.columns))
    base_unit[lowered.columns] = unit
    with np.errstate(all="ignore"):
        known = np.full(len(lowered.columns), np.nan)
        known[:size] = _of_variables(base, base_unit[:size])
        for variables, copies, offsets in shifted_copies(base):
            known[variables] = known[copies] + offsets
        point = np.clip(known[lowered.columns], matrix.lower, matrix.upper)
        _fill_in(matrix, point)
        # Where no such point was found, the column that names an argument may still start within the domain.
        box = _Box(matrix.lower, matrix.upper, unit, matrix.integer)
        is_own = ~lowered.model.is_variable[lowered.columns]
        point = box.smoothed(matrix.terms, np.where(np.isfinite(point), point, box.middle()), is_own)
        return np.clip(np.where(np.isfinite(point), point, box.middle()), matrix.lower, matrix.upper)


def _of_variables(model: Model, unit: Floats) -> Floats:
    box = _Box(model.lower, model.upper, unit, model.integer)
    given = np.full(len(model.lower), np.nan)
    if model.start is not None:
        given[: len(model.start)] = model.start
    is_given = np.isfinite(given)
    point = np.where(is_given, np.clip(given, model.lower, model.upper), box.middle())
    point = box.smoothed(model.definitions, point, ~is_given)
    return box.smoothed(model.definitions, point, is_given & ~model.integer, _NUDGE)


def _fill_in(matrix: Matrix, point: Floats) -> None:
    """The columns of later passes: each is a term, or the one unknown of an equation."""
    is_equation = matrix.row_lower == matrix.row_upper
    rows = matrix.rows.take(is_equation) - matrix.row_lower[is_equation]
    is_missing = np.isnan(point[rows.column])
    is_alone = is_missing & (rows.sum_terms(is_missing) == 1)[rows.row]
    point[rows.column[is_alone]] = -rows.value(np.nan_to_num(point))[rows.row[is_alone]] / rows.coefficient[is_alone]
    _evaluate(matrix.terms, point)


def _evaluate(batches: Sequence[Definitions], point: Floats) -> Bools:
    """Puts the terms' values into the point. Flags those that have no value or no finite slope."""
    is_faulty = np.zeros(len(point), bool)
    for batch in batches:
        operator = batch.operator
        arguments = [argument.value(point) for argument in batch.arguments]
        value = point[batch.column] = batch.value(arguments, arguments[0])
        is_steep = ~np.isfinite(operator.derivative(arguments, value[batch.owner])).all(axis=0)
        is_steep |= ~(np.abs(value) < (operator.largest if isinstance(operator, Curve) else np.inf))[batch.owner]
        is_faulty[batch.column] = batch.by_term(is_steep)
    return is_faulty


def _behind(batches: Sequence[Definitions], terms: Bools) -> Bools:
    """The columns that these terms depend on, and that are no terms themselves."""
    found = terms.copy()
    for batch in reversed(batches):
        for argument in batch.arguments:
            found[argument.column[found[batch.column][batch.owner[argument.row]]]] = True
        found[batch.column] = False
    return found


class _Box:
    """Values are measured from each column's value nearest to 0, towards the side with more room."""

    def __init__(self, lower: Floats, upper: Floats, unit: Floats, integer: Bools) -> None:
        self._lower = lower
        self._upper = upper
        self._integer = integer
        self._random = np.random.default_rng(0)
        self._near = np.clip(0.0, lower, upper)
        room = np.where(upper - self._near >= self._near - lower, upper, lower) - self._near
        self._is_wide = np.abs(room) > ORDINARY_NL_VALUE * unit  # such a bound is often just generous
        self._room = np.where(self._is_wide, 2 * np.sign(room) * unit, room)

    def _at(self, share: Floats) -> Floats:
        point = self._near + share * self._room
        point = np.where(self._integer, np.round(point), point)
        is_inside = self._integer | ((point > self._lower) & (point < self._upper))
        return np.asarray(np.clip(np.where(is_inside, point, self._near + self._room / 2), self._lower, self._upper))

    def middle(self) -> Floats:
        """No two columns are alike, since equal values are often a stationary point, or a distance of 0."""
        return self._at(self._random.uniform(0.3, 0.6, len(self._near)))

    def _drawn(self, number: int) -> Floats:
        """In turn: all small, as a sum in `log(c - sum)` needs; all large; and each by itself, on either side of 0."""
        each = self._random.random(len(self._near))
        small = (0.5 + each / 2) * 10.0 ** -(1 + number // 4 % _DECADES)
        large = np.where(self._is_wide, 1 / small, 1 - small)
        mixed = np.where(self._random.random(len(each)) < 0.5, small, large)
        either_side = np.where((self._lower < 0) & (self._upper > 0), self._random.choice([-1, 1], len(each)), 1)
        return self._at((small, large, each * either_side, mixed * either_side)[number % 4])

    def smoothed(self, batches: Sequence[Definitions], point: Floats, may_move: Bools, share: float = 1.0) -> Floats:
        """The point with the fewest faulty terms that was found, with the terms' values."""
        first = point
        best = point = point.copy()
        is_faulty = _evaluate(batches, point)
        fewest = is_faulty.sum()
        for number in range(_ROUNDS):
            if not (moves := _behind(batches, is_faulty) & may_move & (self._lower < self._upper)).any():
                break
            point = np.where(moves, (1 - share) * first + share * self._drawn(number), point)
            is_faulty = _evaluate(batches, point)
            if is_faulty.sum() < fewest:
                best = point
                fewest = is_faulty.sum()
        return best
