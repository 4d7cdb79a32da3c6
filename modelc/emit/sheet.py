"""A matrix with the names that it has in a file."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from modelc.emit.names import CONSTANT_COLUMN, Names
from modelc.emit.texts import Texts
from modelc.ir.matrix import Lowered, Matrix


@dataclass(frozen=True, eq=False)
class Sheet:
    matrix: Matrix
    columns: Texts
    rows: Texts
    objective: bytes

    @staticmethod
    def of(lowered: Lowered) -> Sheet:
        """The objective's constant goes on a column fixed at 1, because readers disagree on the sign of an RHS."""
        names = Names(lowered.model)
        matrix = lowered.matrix
        columns = names.columns if lowered.columns.all() else names.columns[lowered.columns]
        if has_constant_column(matrix):
            columns = np.append(columns, CONSTANT_COLUMN)
            matrix = replace(
                matrix,
                lower=np.append(matrix.lower, 1.0),
                upper=np.append(matrix.upper, 1.0),
                integer=np.append(matrix.integer, False),
                cost=np.append(matrix.cost, matrix.offset),
                offset=0.0,
            )
        return Sheet(matrix, columns, names.rows if lowered.rows.all() else names.rows[lowered.rows], names.objective)


def has_constant_column(matrix: Matrix) -> bool:
    return matrix.offset != 0 or not len(matrix.cost)
