"""Names the values of an AMPL `.sol` file, which go by the order of the columns in the `.nl` file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from modelc.api.compiled import Build
from modelc.api.loading import ignore, instantiate
from modelc.emit.nl_names import NamedFile
from modelc.support.arrays import Floats
from modelc.support.encodings import read_source
from modelc.support.errors import ModelError
from modelc.support.tolerances import MISFIT
from modelc.verifying.formats import Listing

SAME_COMPILE = "verify needs the -d, -D, --seed, --eps and --literal of the compile, or its .col file beside this one"
_BINARY = b"\x06\x00\x00\x00binary"


def refuse_binary(path: Path) -> None:
    try:
        with path.open("rb") as stream:
            start = stream.read(len(_BINARY))
    except (OSError, ValueError):
        return  # reading it as text names the cause
    if start == _BINARY:
        hint = "give the solver the .nl file that modelc wrote, and it answers in text"
        raise ModelError("this is the binary form of AMPL's .sol format, and only the text is read", str(path), hint)


def names_of_columns(build: Build, listing: Listing, path: Path) -> tuple[list[str], bool]:
    """The name of each value, and whether the values bear that out."""
    request = replace(build.instance.request, is_for_files=True, notify=ignore)
    beside = path.with_suffix(".col")
    listed = read_source(beside, ignore).text.split() if beside.is_file() else []
    is_listed = len(listed) == len(listing.values)
    try:
        file = Build(instantiate(request)).with_terms().nl_file
    except ModelError:
        if is_listed:
            return listed, True
        raise
    if is_listed and listed != file.columns:  # another release or other flags made the file
        build.instance.request.notify(f"the names of the values are those of {beside}")
        return listed, True
    rows = len(file.rows) - 1
    if len(listing.values) != len(file.columns) or (listing.row_count != rows and not is_listed):
        message = (
            f"this file has {listing.row_count:,} rows and {len(listing.values):,} columns,"
            f" but the model's .nl file has {rows:,} and {len(file.columns):,}"
        )
        raise ModelError(message, str(path), SAME_COMPILE)
    return file.columns, not listing.is_solved or _holds_in_file(file, np.array(listing.values))


def _holds_in_file(file: NamedFile, values: Floats) -> bool:
    """The columns of the rewrites follow from the variables, so a point in another order or for other data fails."""
    matrix = file.matrix
    unit = file.scaling.columns
    point = np.full(len(unit), np.nan)
    point[file.order] = values * unit[file.order]
    errors = [(np.maximum(matrix.lower - point, point - matrix.upper), unit + np.abs(point))]
    for block in matrix.terms:
        arguments = [argument.value(point) for argument in block.arguments]
        true = block.value(arguments, arguments[0])
        given = point[block.column] = np.where(np.isnan(point[block.column]), true, point[block.column])
        error = np.maximum((given - true) * block.up, (true - given) * block.down)
        is_tame = block.operator.is_defined(block.ranges(matrix.lower, matrix.upper))  # no pole magnifies an error
        errors.append((error * is_tame, unit[block.column] + np.abs(given)))
    rows = matrix.rows.value(point)
    size = 1 / file.scaling.rows + matrix.rows.size(matrix.rows.coefficient * point[matrix.rows.column])
    errors.append((np.maximum(matrix.row_lower - rows, rows - matrix.row_upper), size))
    return not any((error > MISFIT * size).any() for error, size in errors)
