"""The CPLEX LP format, in the part of it that every reader agrees on."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from modelc.emit.numbers import spell
from modelc.emit.sheet import Sheet
from modelc.emit.texts import LINES_AT_A_TIME, Texts, as_bytes, as_grid, chunks, lines, side_by_side
from modelc.ir.forms import Forms
from modelc.support.arrays import Floats, Ints

_TERMS_WIDTH = 130  # with a row's name and its right-hand side, a line stays under 255 characters


def write(sheet: Sheet) -> Iterator[bytes]:
    matrix = sheet.matrix
    yield (b"Maximize\n " if matrix.maximize else b"Minimize\n ") + sheet.objective + b":"
    yield from _objective(sheet)
    yield b"\nSubject To\n"
    yield from _constraints(sheet)
    yield b"Bounds\n"
    yield from _bounds(sheet)
    if matrix.integer.any():
        yield b"Generals\n"
        for part in chunks(len(matrix.integer)):
            yield lines(b" ", sheet.columns[part][matrix.integer[part]], b"\n")
    yield b"End\n"


def _objective(sheet: Sheet) -> Iterator[bytes]:
    """A column that no row has must stand here, or readers would not know it."""
    matrix = sheet.matrix
    is_listed = np.ones(len(matrix.cost), bool)
    is_listed[matrix.rows.column] = False
    is_listed |= matrix.cost != 0
    priced = np.flatnonzero(is_listed) if is_listed.any() else np.zeros(1, np.int64)
    for part in chunks(len(priced)):
        columns = priced[part]
        yield as_bytes(_terms(sheet, columns, matrix.cost[columns], np.arange(part.start, part.stop)))


def _terms(sheet: Sheet, columns: Ints, coefficients: Floats, ordinal: Ints) -> Texts:
    size = np.abs(coefficients)
    pieces: list[Texts | bytes] = [b"\0 + "]
    if (size != 1).any():
        pieces.append(side_by_side(spell(size), b" "))
        as_grid(np.asarray(pieces[-1]))[size == 1] = 0
    terms = side_by_side(*pieces, sheet.columns.take(columns))
    grid = as_grid(terms)
    per_line = max(1, _TERMS_WIDTH // terms.itemsize)
    grid[:, 2] += 2 * (coefficients < 0).view(np.uint8)  # '-' is two after '+'
    if len(ordinal) and ordinal.max() >= per_line:
        grid[(ordinal % per_line == 0) & (ordinal > 0), 0] = ord("\n")
    return terms


def _constraints(sheet: Sheet) -> Iterator[bytes]:
    """A range becomes two rows: the format has no spelling for one that all readers take."""
    matrix = sheet.matrix
    rows = matrix.rows
    lower = matrix.row_lower
    upper = matrix.row_upper
    if not len(lower):  # GLPK refuses a file with no rows
        yield b" objective.filler: 0 " + as_bytes(sheet.columns[:1]) + b" >= 0\n"
    cuts = (rows.row[2 * LINES_AT_A_TIME - 1 : -1 : 2 * LINES_AT_A_TIME] + 1).tolist()
    for first, last in pairwise(sorted({*range(0, len(lower), LINES_AT_A_TIME), *cuts, len(lower)})):
        terms = slice(*np.searchsorted(rows.row, (first, last)))
        names = sheet.rows[first:last]
        part = Forms(np.zeros(last - first), rows.row[terms] - first, rows.column[terms], rows.coefficient[terms])
        low = lower[first:last]
        high = upper[first:last]
        kind = (low == -np.inf) + 2 * (low == high)
        yield _rows(sheet, part, names, kind, np.where(low == -np.inf, high, low))
        if (ranged := (kind == 0) & (high < np.inf)).any():
            second_names = side_by_side(names[ranged], b".up")
            yield _rows(sheet, part.take(ranged), second_names, np.ones(len(second_names), np.int64), high[ranged])


def _rows(sheet: Sheet, rows: Forms, names: Texts, kind: Ints, right: Floats) -> bytes:
    """Heads, terms and tails are cells of one array, in the order of the text."""
    if len(empty := np.flatnonzero(rows.counts == 0)):
        at = rows.starts[empty]
        row = np.insert(rows.row, at, empty)
        column = np.insert(rows.column, at, 0)
        rows = Forms(rows.constant, row, column, np.insert(rows.coefficient, at, 0.0))
    position = np.arange(len(rows.row))
    heads = side_by_side(b" ", names, b":")
    terms = _terms(sheet, rows.column, rows.coefficient, position - rows.starts[rows.row])
    tails = side_by_side(np.array([b" >= ", b" <= ", b" = "]).take(kind), spell(right), b"\n")
    if (rows.counts == rows.counts[0]).all():
        return lines(heads, terms.view(f"S{terms.itemsize * rows.counts[0]}"), tails)
    cells = np.zeros(len(terms) + 2 * len(rows), f"S{max(heads.itemsize, terms.itemsize, tails.itemsize)}")
    skipped = 2 * np.arange(len(rows))
    cells[rows.starts[:-1] + skipped] = heads
    cells[rows.starts[1:] + skipped + 1] = tails
    cells[position + 2 * rows.row + 1] = terms
    return as_bytes(cells)


def _bounds(sheet: Sheet) -> Iterator[bytes]:
    for part in chunks(len(sheet.columns)):
        lower = sheet.matrix.lower[part]
        upper = sheet.matrix.upper[part]
        names = sheet.columns[part]
        fixed = lower == upper
        no_lower = lower == -np.inf
        no_upper = upper == np.inf
        yield lines(b" ", names[no_lower & no_upper], b" free\n")
        yield lines(b" ", names[fixed], b" = ", spell(lower[fixed]), b"\n")
        chosen = ~no_lower & no_upper & (lower != 0)
        yield lines(b" ", names[chosen], b" >= ", spell(lower[chosen]), b"\n")
        chosen = no_lower & ~no_upper
        yield lines(b" -inf <= ", names[chosen], b" <= ", spell(upper[chosen]), b"\n")
        chosen = ~no_lower & ~no_upper & ~fixed
        yield lines(b" ", spell(lower[chosen]), b" <= ", names[chosen], b" <= ", spell(upper[chosen]), b"\n")
