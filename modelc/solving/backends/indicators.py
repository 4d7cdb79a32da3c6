"""Turns big-M rows back into implications, for a back end that takes indicator rows.

If `a x + M z <= b` holds for every x within its bounds while z is 0, it says no more than `z = 1 ==> a x <= b - M`.
A solver enforces that by branching, so its tolerance on z cannot leak through M. A small M is better left in the LP.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.solving.backends.job import Indicators, Job
from modelc.support.arrays import group_max, group_min
from modelc.support.joins import distinct
from modelc.support.tolerances import ROUNDING


def with_indicators(job: Job, least_big_m: float) -> Job:
    """`least_big_m` is measured against the least coefficient of the row."""
    matrix = job.matrix
    rows = matrix.rows
    size = np.abs(rows.coefficient)
    has_upper = matrix.row_upper < np.inf
    sign = np.where(has_upper, 1.0, -1.0)
    forms = rows * sign
    limit = np.where(has_upper, matrix.row_upper, -matrix.row_lower)
    excess = forms.range(matrix.lower, matrix.upper)[1] - limit

    is_binary = matrix.integer & (matrix.lower == 0) & (matrix.upper == 1)
    is_one_sided = has_upper != (matrix.row_lower > -np.inf)
    is_big_m = is_binary[rows.column] & (size == group_max(rows.row, size, len(rows))[rows.row])
    is_big_m &= size >= least_big_m * group_min(rows.row, size, len(rows))[rows.row]
    terms = np.flatnonzero(is_big_m & is_one_sided[rows.row] & (excess[rows.row] <= size * (1 + ROUNDING)))
    if not len(terms := terms[distinct([rows.row[terms]], len(terms))[0]]):
        return job

    chosen = rows.row[terms]
    big_m = forms.coefficient[terms]
    bodies = forms.only_terms(~np.isin(np.arange(len(size)), terms)).take(chosen)
    indicators = Indicators(rows.column[terms], big_m > 0, bodies, limit[chosen] - np.maximum(big_m, 0.0))
    kept = ~np.isin(np.arange(len(rows)), chosen)
    plain = replace(matrix, rows=rows.take(kept), row_lower=matrix.row_lower[kept], row_upper=matrix.row_upper[kept])
    return replace(job, matrix=plain, indicators=indicators)
