"""The `.nl` format of AMPL, as text. It is also how a problem reaches SCIP.

A term that one row or one other term uses is written in its place. Any other keeps its column, and gets a row.
"""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modelc.emit import nl_terms
from modelc.emit.nl_terms import Argument, times, total
from modelc.emit.nl_units import Scaling, in_units, scaling_of
from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.ir.operators.arithmetic import RATIO
from modelc.ir.operators.elementary import Logarithm
from modelc.support.arrays import NO_INTS, Bools, Floats, Ints, group_sum
from modelc.support.tolerances import SCIP_NEAREST, SOLVER_LEAK, WIDE_LOGARITHM

_VARIABLE = re.compile(r"^v(\d+)$", re.MULTILINE)


class NlFile(NamedTuple):
    text: bytes
    columns: Ints  # that of the matrix, for each of the file's
    rows: Ints  # likewise; past the matrix's own, its number of rows plus the column of a term


def write(matrix: Matrix, unit: Floats) -> NlFile:
    """For a solve, which checks every point: the file may also hold those at a pole. Each column is in its unit."""
    with np.errstate(all="ignore"):
        return _Writer(matrix, scaling_of(matrix, unit), is_exact=False).file("")


def write_exact(matrix: Matrix, scaling: Scaling, start: Floats, comment: str) -> NlFile:
    """For the user, once the pass `poles` has ruled out 0 / 0. The objective keeps its value."""
    with np.errstate(all="ignore"):
        return _Writer(matrix, scaling, is_exact=True).file(comment, start)


def _sides(low: Floats, high: Floats) -> str:
    def line(a: float, b: float) -> str:
        if a == -np.inf:
            return "3\n" if b == np.inf else f"1 {b!r}\n"
        return f"2 {a!r}\n" if b == np.inf else f"4 {a!r}\n" if a == b else f"0 {a!r} {b!r}\n"

    return "".join(map(line, (low + 0.0).tolist(), (high + 0.0).tolist()))


class _Writer:
    def __init__(self, matrix: Matrix, scaling: Scaling, is_exact: bool) -> None:
        unit = scaling.columns
        self._matrix = matrix
        self._unit = unit
        self._row_factor = scaling.rows
        self._is_exact = is_exact
        used = [matrix.rows.column, *(argument.column for batch in matrix.terms for argument in batch.arguments)]
        self._is_used_once = (np.bincount(np.concatenate(used), minlength=len(unit)) == 1) & (matrix.cost == 0)
        self._is_term = np.zeros(len(unit), bool)
        self._is_term[np.concatenate([NO_INTS, *(batch.column for batch in matrix.terms)])] = True
        self._inlined: dict[int, str] = {}
        self._is_inlined = np.zeros(len(unit), bool)
        # For each term that keeps its column: that column, its coefficient, the nonlinear part, and the two sides.
        self._own_rows: list[tuple[int, float, str, float, float]] = []
        for batch, sizes, natural in zip(matrix.terms, scaling.arguments, scaling.values):
            self._add(batch, sizes, natural)

    def _texts(self, forms: Forms) -> list[str]:
        parts = [
            times(coefficient, self._inlined.get(column) or f"v{column}\n")
            for column, coefficient in zip(forms.column.tolist(), forms.coefficient.tolist())
        ]
        starts = forms.starts.tolist()
        return [total(parts[a:b], constant) for a, b, constant in zip(starts, starts[1:], forms.constant.tolist())]

    def _nears_pole(self, batch: Definitions, low: Floats, high: Floats) -> Bools:
        """The terms that the model may push up their pole. One that it pushes away from there is a barrier.

        A wide logarithm counts too: a solver then branches on its value, which halves the argument's exponent.
        """
        operator = batch.operator
        if operator.has_pole():
            climbs = batch.down if isinstance(operator, Logarithm) else batch.up | (low < 0) | (operator == RATIO)
            is_wide = (high > WIDE_LOGARITHM * low) & isinstance(operator, Logarithm) & ~batch.holds_any(self._is_term)
            return (((low <= SCIP_NEAREST) & (high >= -SCIP_NEAREST)) | is_wide) & climbs
        return np.zeros(len(batch), bool)

    def _add(self, batch: Definitions, sizes: list[Floats], natural: Floats) -> None:
        matrix = self._matrix
        operator = batch.operator
        ranges = batch.ranges(matrix.lower, matrix.upper)
        texts = [self._texts(in_units(argument, self._unit) / size) for argument, size in zip(batch.arguments, sizes)]
        nears_pole = self._nears_pole(batch, *(end / sizes[-1] for end in ranges[-1]))
        # Multiplied out, a term holds at its pole on the side that rises there, but not as an equation.
        is_equation = self._is_exact & nears_pole & ~operator.is_defined(ranges)
        if isinstance(operator, Logarithm) and self._is_exact:
            # Within a reader's tolerance, `exp(y) = a` leaves y open once `a` is small.
            nears_pole &= ranges[0][0] / sizes[0] > SOLVER_LEAK
        if operator == RATIO:
            (least, most), (low, _) = ranges
            nears_pole &= ~(is_equation & (low < 0) & (least <= 0) & (most >= 0))  # no margin excludes this 0 / 0
            is_equation &= (batch.up & (most > 0)) | (batch.down & (least < 0))
        for k, column in enumerate(batch.column.tolist()):
            arguments = [
                Argument(own[k], float(size[k]), float(low[k]), float(high[k]))
                for own, size, (low, high) in zip(texts, sizes, ranges)
            ]
            factor = float(self._unit[column] / natural[k])
            unit = float(natural[k])
            sides = 0.0 if batch.down[k] else -np.inf, 0.0 if batch.up[k] else np.inf
            if nears_pole[k] and (
                text := nl_terms.without_pole(operator, arguments, times(factor, f"v{column}\n"), unit)
            ):
                keeps_sign = arguments[-1].low >= 0 or isinstance(operator, Logarithm)
                self._own_rows.append(
                    (column, 0.0, text, *(sides if keeps_sign and not is_equation[k] else (0.0, 0.0)))
                )
            elif self._is_used_once[column] and not matrix.integer[column]:
                self._inlined[column] = times(1 / factor, nl_terms.expression(operator, arguments, unit))
                self._is_inlined[column] = True
            else:
                self._own_rows.append(
                    (column, factor, times(-1.0, nl_terms.expression(operator, arguments, unit)), *sides)
                )

    def file(self, comment: str, start: Floats | None = None) -> NlFile:
        matrix = self._matrix
        unit = self._unit
        own = self._own_rows
        factor = self._row_factor
        rows = in_units(matrix.rows, unit) * factor
        inlined = rows.only_terms(self._is_inlined[rows.column])
        curved = np.flatnonzero(inlined.counts)
        plain = np.flatnonzero(inlined.counts == 0)
        texts = [*self._texts(inlined.take(curved)), *(item[2] for item in own)]
        terms = np.array([item[0] for item in own], np.int64)
        linear = rows.only_terms(~self._is_inlined[rows.column])
        linear = Forms.stack(
            [linear.take(curved), Forms.of(terms) * np.array([item[1] for item in own]), linear.take(plain)]
        )
        low, high = (
            np.concatenate([(side * factor)[curved], [item[k] for item in own], (side * factor)[plain]])
            for k, side in ((3, matrix.row_lower), (4, matrix.row_upper))
        )
        inside = [np.unique(np.array(_VARIABLE.findall(text), np.int64)) for text in texts]
        is_nonlinear = np.zeros(len(unit), bool)
        is_nonlinear[np.concatenate([NO_INTS, *inside])] = True

        # The format's order: nonlinear columns first, and within each kind the integers last, binaries before others.
        is_binary = matrix.integer & (matrix.lower == 0) & (matrix.upper == 1)
        kind = np.where(is_nonlinear, matrix.integer * 1, 2 + matrix.integer * (2 - is_binary))
        columns = np.flatnonzero(~self._is_inlined)
        columns = columns[np.argsort(kind[columns], kind="stable")]
        place = np.full(len(unit), -1)
        counts = np.bincount(kind[columns], minlength=5).tolist()
        place[columns] = np.arange(len(columns))
        entries = _jacobian(linear, inside, place, len(columns))
        cost = (matrix.cost * unit)[columns]
        lines = [
            f"g3 1 1 0\t# {comment}\n",
            f" {len(columns)} {len(low)} 1 {(np.isfinite(low + high) & (low < high)).sum()} {(low == high).sum()}\n",
            f" {len(texts)} 0\n 0 0\n {counts[0] + counts[1]} 0 0\n 0 0 0 1\n",
            f" {counts[3]} {counts[4]} 0 {counts[1]} 0\n",
            f" {len(entries.row)} {np.count_nonzero(cost)}\n 0 0\n 0 0 0 0 0\n",
        ]
        places = place.tolist()
        texts = [_VARIABLE.sub(lambda match: f"v{places[int(match[1])]}", text) for text in texts]
        lines += [f"C{row}\n{text}" for row, text in enumerate(texts + ["n0\n"] * (len(low) - len(texts)))]
        lines += [f"O0 {int(matrix.maximize)}\n", nl_terms.number(matrix.offset)]
        if start is not None:
            values = ((start / unit)[columns] + 0.0).tolist()
            lines += [f"x{len(values)}\n", *(f"{column} {value!r}\n" for column, value in enumerate(values))]
        lines += [f"r\n{_sides(low, high)}" * bool(len(low))]
        lines += ["b\n", _sides((matrix.lower / unit)[columns], (matrix.upper / unit)[columns])]
        lines += _linear_parts(entries, cost)
        return NlFile("".join(lines).encode(), columns, np.concatenate([curved, len(matrix.rows) + terms, plain]))


def _jacobian(linear: Forms, inside: list[Ints], place: Ints, size: int) -> Forms:
    """A column of a row's nonlinear part is listed too, with the coefficient 0 if it has no other."""
    row = np.concatenate([linear.row, *(np.full(len(own), k) for k, own in enumerate(inside))])
    keys, which = np.unique(row * size + place[np.concatenate([linear.column, *inside])], return_inverse=True)
    values = group_sum(which[: len(linear.row)], linear.coefficient, len(keys))
    return Forms(linear.constant, keys // size, keys % size, values)


def _linear_parts(entries: Forms, cost: Floats) -> list[str]:
    ends = np.cumsum(np.bincount(entries.column, minlength=len(cost)))[:-1].tolist()
    lines = [f"k{len(ends)}\n", *(f"{end}\n" for end in ends)]
    terms = [f"{column} {value!r}\n" for column, value in zip(entries.column.tolist(), entries.coefficient.tolist())]
    starts = entries.starts.tolist()
    lines += [f"J{row} {b - a}\n{''.join(terms[a:b])}" for row, (a, b) in enumerate(pairwise(starts)) if b > a]
    priced = [f"{column} {value!r}\n" for column, value in enumerate(cost.tolist()) if value]
    return [*lines, f"G0 {len(priced)}\n" * bool(priced), *priced]
