"""Branches where a solver's optimum leans on its tolerances.

A fixed integer cannot leak through its big-M, and the rows that are left are normalized afresh, without it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.ir.matrix import Lowered, Matrix
from modelc.ir.model import replaced
from modelc.solving.backends.job import Job
from modelc.solving.state import SolveState
from modelc.support.arrays import Bools, Floats, group_max
from modelc.support.tolerances import FEASIBILITY, ROUNDING
from modelc.support.work import Turns

_MAX_NODES = 200  # each is a whole solve; a judgement


def leaks(matrix: Matrix, values: Floats | None) -> Bools:
    """The rows that a solver's point breaks, by the check's measure, once its integers are whole."""
    rows = matrix.rows
    if values is None:
        return np.zeros(len(rows), bool)
    point = np.clip(np.where(matrix.integer, np.round(values), values), matrix.lower, matrix.upper)
    terms = np.abs(rows.coefficient * point[rows.column])
    slack = rows.sum_terms(terms * np.where(matrix.integer[rows.column], ROUNDING, FEASIBILITY))
    activity = rows.value(point)
    return (activity > matrix.row_upper + slack) | (activity < matrix.row_lower - slack)


def branch_on_leaks(state: SolveState, lowered: Lowered, floor: float, to_the_end: bool) -> Turns[None]:
    """The problem holds all solutions that score at least `floor`.

    With `to_the_end` the problem is exact, and a node is split until its bound is met, even where no row leaks.
    """
    sense = state.model.sense
    pending = [(lowered.matrix, math.inf)]
    bound = floor
    for _ in range(_MAX_NODES):
        if not pending or state.finished:
            break
        matrix, inherited = pending.pop()
        job = Job(matrix, careful=True)
        column = None
        outcome = yield from state.find(lowered, job)
        own = inherited if outcome.bound is None else min(inherited, sense * outcome.bound)
        if outcome.status != "infeasible" and own > state.enough:
            broken = leaks(matrix, outcome.values)
            column = _branching_column(matrix, outcome.values, broken, to_the_end)
            if column is None and (to_the_end or broken.any()):
                outcome = yield from state.find(lowered, replace(job, view="fine"))
                own = own if outcome.bound is None else min(own, sense * outcome.bound)
        if column is not None:
            pending += [(child, own) for child in _children(matrix, column, outcome.values)]
        elif outcome.status != "infeasible":
            bound = max(bound, own)
    state.rule_out(max([bound, *(inherited for _, inherited in pending)]))


def _branching_column(matrix: Matrix, values: Floats | None, broken: Bools, to_the_end: bool) -> int | None:
    """An integer of a broken row: one that is off a whole number, or else the one that weighs most in its row."""
    rows = matrix.rows
    is_open = matrix.integer & (matrix.lower < matrix.upper)
    size = np.abs(rows.coefficient) * is_open[rows.column]
    share = np.divide(size, group_max(rows.row, size, len(rows))[rows.row], out=np.zeros(len(size)), where=size > 0)
    is_off = np.zeros(len(is_open), bool) if values is None else values != np.round(values)
    weight = group_max(rows.column, share * broken[rows.row] * (1.0 + is_off[rows.column]), len(is_open), 0.0)
    if not weight.any() and to_the_end:
        weight = is_open * (1.0 + is_off + np.abs(matrix.cost) / (np.abs(matrix.cost * is_open).max(initial=0) or 1))
    return int(np.argmax(weight)) if weight.any() else None


def _children(matrix: Matrix, column: int, values: Floats | None) -> list[Matrix]:
    """Below the column's value, above it, and at it."""
    low = matrix.lower[column]
    high = matrix.upper[column]
    at = np.array([column])
    value = np.clip(0.0 if values is None else np.round(values[column]), low, high)
    return [
        replace(matrix, lower=replaced(matrix.lower, at, least), upper=replaced(matrix.upper, at, most))
        for least, most in ((low, value - 1), (value + 1, high), (value, value))
        if least <= most
    ]
