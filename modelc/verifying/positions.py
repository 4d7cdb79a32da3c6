"""Names the values of a file that gives them by position.

A reader of MPS numbers the columns as we do; a reader of LP numbers them as they first appear. The file's row values
tell which it was, and whether the file belongs to this matrix at all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from modelc.emit import lp
from modelc.emit.sheet import Sheet
from modelc.emit.texts import as_strings
from modelc.support.arrays import Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.tolerances import STATED_ROW
from modelc.verifying.formats import Listing

SAME_FLAGS = (
    "it gives values by position, so verify needs the -d, -D, --seed, --eps and --literal of the compile;"
    " after --tighten, have the solver write names (glpsol -o)"
)


class _Order(NamedTuple):
    columns: Ints
    rows: Ints  # -1 for a row that is not the matrix's


def _lp_order(sheet: Sheet, columns: list[str]) -> _Order:
    words = b"".join(lp.write(sheet)).decode().split()
    column_of = {name: number for number, name in enumerate(columns)}
    row_of = {name: number for number, name in enumerate(as_strings(sheet.rows))}
    labels = [word[:-1] for word in words if word.endswith(":")][1:]
    return _Order(
        np.array([column_of[word] for word in dict.fromkeys(words) if word in column_of], np.int64),
        np.array([row_of.get(label, row_of.get(label.removesuffix(".up"), -1)) for label in labels], np.int64),
    )


def _misfits(sheet: Sheet, listing: Listing, order: _Order) -> tuple[int, int]:
    """How many of the stated rows do not follow from the columns; and how many other signs speak against the order."""
    matrix, point = sheet.matrix, np.zeros(len(listing.values))
    point[order.columns] = listing.values

    def differ(stated: Floats | float, computed: Floats, size: Floats) -> int:
        return int(np.sum(np.abs(stated - computed) > STATED_ROW * (1 + size)))

    terms = matrix.rows.coefficient * point[matrix.rows.column]
    computed, size = (np.append(matrix.rows.sum_terms(part), 0.0)[order.rows] for part in (terms, np.abs(terms)))
    stated, count = np.array(listing.row_values), len(order.rows)
    others = differ(point, np.clip(point, matrix.lower, matrix.upper), np.abs(point))
    others += differ(point * matrix.integer, np.round(point * matrix.integer), np.zeros(1))
    if listing.objective is not None:
        others += differ(abs(listing.objective), np.abs(matrix.cost @ point), np.abs(matrix.cost * point).sum())
    return min(differ(part, computed, size) for part in (stated[:count], stated[len(stated) - count :])), others


def names_by_position(sheet: Sheet, listing: Listing, place: str) -> tuple[list[str], bool]:
    """The name of each value, and whether the file's row values bear that out."""
    columns = as_strings(sheet.columns)
    orders = [] if listing.from_lp_file else [_Order(np.arange(len(columns)), np.arange(len(sheet.rows)))]
    orders.append(_lp_order(sheet, columns))
    # Some solvers list the objective as a row, first or last.
    orders = [order for order in orders if len(listing.row_values) - len(order.rows) in (0, 1)]
    if len(listing.values) != len(columns) or not orders:
        message = (
            f"this file has {len(listing.row_values):,} rows and {len(listing.values):,} columns,"
            f" but the model compiles to {len(sheet.rows):,} and {len(columns):,}"
        )
        raise ModelError(message, place, SAME_FLAGS)
    misfits, best = min(((_misfits(sheet, listing, order), order) for order in orders), key=lambda pair: pair[0])
    return [columns[number] for number in best.columns.tolist()], misfits[0] == 0
