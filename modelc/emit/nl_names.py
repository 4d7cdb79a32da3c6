"""An `.nl` file for the user: ordinary variables stay in their own units, and everything has its name."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.emit import nl
from modelc.emit.blocks import as_strings
from modelc.emit.names import CONSTANT_COLUMN, Names
from modelc.emit.nl_terms import can_write
from modelc.emit.nl_units import column_units
from modelc.ir.matrix import Lowered
from modelc.passes.presolve.scaling import DIVIDED, MULTIPLIED
from modelc.support.errors import ModelError
from modelc.support.tolerances import ORDINARY_NL_VALUE
from modelc.version import __version__


def with_names(lowered: Lowered) -> tuple[bytes, bytes, bytes]:
    """The file, and the names of its columns and of its rows, one a line."""
    model, matrix, names, unit = lowered.model, lowered.matrix, Names(lowered.model), column_units(lowered)
    for block in model.kept:
        if not can_write(block.operator):
            raise ModelError(f"an .nl file cannot hold {block.operator.name}", model.span_of(int(block.column[0])))
    is_ordinary = model.is_variable[lowered.columns] & (np.maximum(unit, 1 / unit) < ORDINARY_NL_VALUE)
    unit = np.where(is_ordinary, 1.0, unit)
    plain = as_strings(names.columns[lowered.columns])
    columns = [
        name + (f".{DIVIDED if exponent > 0 else MULTIPLIED}{abs(exponent)}" if exponent else "")
        for name, exponent in zip(plain, np.log2(unit).astype(int).tolist())
    ]
    rows = as_strings(names.rows[lowered.rows]) + [f"{name}.definition" for name in plain]
    if not columns:  # readers want at least one
        one, columns = np.ones(1), [CONSTANT_COLUMN.decode()]
        matrix, unit = replace(matrix, lower=one, upper=one, integer=one < 0, cost=0 * one), one
    written = nl.write(matrix, unit, f"written by modelc {__version__}")
    listed = (
        [columns[k] for k in written.columns.tolist()],
        [*(rows[k] for k in written.rows.tolist()), names.objective.decode()],
    )
    column_names, row_names = ("".join(f"{name}\n" for name in own).encode() for own in listed)
    return written.text, column_names, row_names
