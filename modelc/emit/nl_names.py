"""An `.nl` file for the user, in which everything has its name."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelc.emit import nl
from modelc.emit.names import CONSTANT_COLUMN, Names
from modelc.emit.nl_numbers import remarks_on, with_scaling
from modelc.emit.nl_start import start_values
from modelc.emit.nl_terms import can_write
from modelc.emit.nl_units import Scaling
from modelc.emit.texts import as_strings
from modelc.ir.matrix import Lowered, Matrix
from modelc.ir.model import Model
from modelc.passes.presolve.scaling import DIVIDED, MULTIPLIED
from modelc.support.arrays import Ints
from modelc.support.errors import ModelError
from modelc.version import __version__


class NamedFile(NamedTuple):
    text: bytes
    columns: list[str]
    rows: list[str]  # and then the objective
    remarks: list[str]
    matrix: Matrix
    scaling: Scaling
    order: Ints  # the matrix's column for each of the file's


def with_names(base: Model, lowered: Lowered) -> NamedFile:
    """`base` is the model while it still has all its terms."""
    for batch in lowered.model.kept:
        if not can_write(batch.operator):
            span = lowered.model.span_of(int(batch.column[0]))
            raise ModelError(f"an .nl file cannot hold {batch.operator.name}", span)
    lowered, scaling = with_scaling(lowered)
    matrix = lowered.matrix
    start = start_values(base, lowered, scaling.columns)
    names = Names(lowered.model)
    plain = as_strings(names.columns[lowered.columns])
    columns = [
        name + (f".{DIVIDED if exponent > 0 else MULTIPLIED}{abs(exponent)}" if exponent else "")
        for name, exponent in zip(plain, np.log2(scaling.columns).astype(int).tolist())
    ]
    rows = as_strings(names.rows[lowered.rows]) + [f"{name}.definition" for name in plain]
    if not columns:  # readers want at least one
        start = one = np.ones(1)
        columns = [CONSTANT_COLUMN.decode()]
        matrix = replace(matrix, lower=one, upper=one, integer=one < 0, cost=0 * one)
        scaling = scaling._replace(columns=one)
    written = nl.write_exact(matrix, scaling, start, f"written by modelc {__version__}")
    return NamedFile(
        written.text,
        [columns[k] for k in written.columns.tolist()],
        [*(rows[k] for k in written.rows.tolist()), names.objective.decode()],
        remarks_on(lowered, scaling, written.columns),
        matrix,
        scaling,
        written.columns,
    )
