"""Free MPS, in the dialect that every reader agrees on."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from modelc.emit.numbers import spell
from modelc.emit.sheet import Sheet
from modelc.emit.texts import LINES_AT_A_TIME, Texts, chunks, lines
from modelc.support.arrays import Bools, Floats, offsets

_MARKERS = {True: b" MARKER 'MARKER' 'INTORG'\n", False: b" MARKER 'MARKER' 'INTEND'\n"}


def write(sheet: Sheet, title: str, objsense: bool) -> Iterator[bytes]:
    matrix = sheet.matrix
    lower = matrix.row_lower
    upper = matrix.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
    # A reader finds a range's other end by adding or subtracting: start from the end that makes this exact.
    from_upper = lower == -np.inf
    from_upper[ranged] = lower[ranged] + (upper[ranged] - lower[ranged]) != upper[ranged]
    yield f"NAME {title} FREE\n".encode()
    if objsense and matrix.maximize:
        yield b"OBJSENSE\n    MAX\n"
    yield b"ROWS\n N " + sheet.objective + b"\n"
    for part in chunks(len(lower)):
        kind = np.array([b" G ", b" L ", b" E "]).take(from_upper[part] + 2 * (lower[part] == upper[part]))
        yield lines(kind, sheet.rows[part], b"\n")
    yield b"COLUMNS\n"
    yield from _columns(sheet, -matrix.cost if matrix.maximize and not objsense else matrix.cost)
    yield b"RHS\n"
    right = np.where(from_upper, upper, lower)
    yield from _entries(b" RHS ", right != 0, sheet.rows, right)
    if ranged.any():
        yield b"RANGES\n"
        yield from _entries(b" RNG ", ranged, sheet.rows, upper - lower)
    yield b"BOUNDS\n"
    yield from _bounds(sheet)
    yield b"ENDATA\n"


def _entries(head: bytes, wanted: Bools, names: Texts, values: Floats | None = None) -> Iterator[bytes]:
    for part in chunks(len(wanted)):
        if len(chosen := np.flatnonzero(wanted[part])):
            value: list[Texts | bytes] = [] if values is None else [b" ", spell(values[part][chosen])]
            yield lines(head, names[part].take(chosen), *value, b"\n")


def _columns(sheet: Sheet, cost: Floats) -> Iterator[bytes]:
    rows = sheet.matrix.rows
    integer = sheet.matrix.integer
    counts = np.bincount(rows.column, minlength=len(cost))
    has_cost = (cost != 0) | (counts == 0)
    order = np.argsort(rows.column, kind="stable")
    starts = offsets(counts)
    row_names = sheet.rows.astype(f"S{max(sheet.rows.itemsize, len(sheet.objective))}", copy=False)
    changes = np.flatnonzero(integer[1:] != integer[:-1]) + 1
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], LINES_AT_A_TIME))
    edges = sorted({*range(0, len(cost), LINES_AT_A_TIME), *changes.tolist(), *cuts.tolist(), len(cost)})
    marked = False
    for first, last in pairwise(edges):
        if integer[first] != marked:
            marked = not marked
            yield _MARKERS[marked]
        terms = order[starts[first] : starts[last]]
        priced = has_cost[first:last]
        per_column = counts[first:last] + priced
        is_term = np.ones(len(terms) + np.count_nonzero(priced), bool)
        is_term[offsets(per_column)[:-1][priced]] = False
        names = np.full(len(is_term), sheet.objective, row_names.dtype)
        values = np.empty(len(is_term))
        at = np.flatnonzero(is_term)
        names[at] = row_names.take(rows.row.take(terms))
        values[at] = rows.coefficient.take(terms)
        values[~is_term] = cost[first:last][priced]
        yield lines(b" ", np.repeat(sheet.columns[first:last], per_column), b" ", names, b" ", spell(values), b"\n")
    if marked:
        yield _MARKERS[False]


def _bounds(sheet: Sheet) -> Iterator[bytes]:
    """An integer gets both its bounds, or some readers make it binary. Lower bounds come before upper ones."""
    lower = sheet.matrix.lower
    upper = sheet.matrix.upper
    integer = sheet.matrix.integer
    names = sheet.columns
    fixed = lower == upper
    no_lower = lower == -np.inf
    no_upper = upper == np.inf
    yield from _entries(b" FX BND ", fixed, names, lower)
    yield from _entries(b" FR BND ", no_lower & no_upper, names)
    yield from _entries(b" MI BND ", no_lower & ~no_upper, names)
    yield from _entries(b" LO BND ", ~fixed & ~no_lower & ((lower != 0) | integer), names, lower)
    yield from _entries(b" UP BND ", ~fixed & ~no_upper, names, upper)
    yield from _entries(b" PL BND ", integer & no_upper & ~no_lower, names)
