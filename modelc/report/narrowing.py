"""Which rows make the range of a form narrower than its columns' bounds do.

The passes keep no record of this, so their own reasoning is run again on the few rows that can matter.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.activity import Activity
from modelc.passes.analysis.probing import Implications
from modelc.support.arrays import Ints

_TRIED_ROWS = 40


class Narrowed(NamedTuple):
    low: float
    high: float
    behind: tuple[list[int], list[int]]  # the rows that raise the low end, and those that lower the high one

    def rows(self, sides: Iterable[bool] = (False, True)) -> list[int]:
        return list(dict.fromkeys(row for side in sides for row in self.behind[side]))


def narrowed(model: Model, form: Forms, literal: int | None = None) -> Narrowed:
    """The range of one form and the rows that it rests on; with a literal, the range where that holds."""
    rows = model.rows
    shared = rows.sum_terms(np.isin(rows.column, form.column))
    if literal is None:
        relevant = shared > 1
    else:
        relevant = (rows.sum_terms(rows.column == literal // 2) > 0) & (shared > (literal // 2 in form.column))
    lower, upper = model.firm_bounds()
    candidates = np.flatnonzero(relevant & ((lower > -np.inf) | (upper < np.inf)))

    def range_with(chosen: list[int] | Ints) -> tuple[float, float]:
        return _range_with(model, form, literal, np.array(chosen, np.int64))

    best = range_with(candidates)
    reached = range_with([])
    used = list[int]()
    behind: tuple[list[int], list[int]] = [], []
    if best != reached:
        likeliest = candidates[np.argsort(-shared[candidates], kind="stable")[:_TRIED_ROWS]].tolist()
        alone = {row: np.nan_to_num(range_with([row]), posinf=1e300, neginf=-1e300) for row in likeliest}
        for row in sorted(alone, key=lambda row: alone[row][1] - alone[row][0]):
            low, high = range_with([*used, row])
            if low > reached[0] or high < reached[1]:
                behind = behind[0] + [row] * (low > reached[0]), behind[1] + [row] * (high < reached[1])
                reached = (low, high)
                used = [*used, row]
    return Narrowed(*best, behind)


def _range_with(model: Model, form: Forms, literal: int | None, chosen: Ints) -> tuple[float, float]:
    rows = model.rows.take(chosen)
    own = np.array([] if literal is None else [literal // 2], np.int64)
    columns = np.unique(np.concatenate([rows.column, form.column, own]))
    rows, form = (Forms(f.constant, f.row, np.searchsorted(columns, f.column), f.coefficient) for f in (rows, form))
    small = Model(
        model.name,
        model.labels,
        lower=model.lower[columns],
        upper=model.upper[columns],
        integer=model.integer[columns],
        whole=model.whole[columns],
        row_parts=[rows],
        row_lower=model.row_lower[chosen],
        row_upper=model.row_upper[chosen],
    )
    if literal is None:
        low, high = Activity(small).of(form)
    else:
        low, high = Implications(small).range_given(2 * np.searchsorted(columns, own) + literal % 2, form)
    return float(low[0]), float(high[0])
