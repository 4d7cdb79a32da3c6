"""From the values in a file to a point of the model as written. NaN stands for a value that the file does not give."""

from __future__ import annotations

import json
import math
import re
from typing import Any, NamedTuple

import numpy as np

from modelc.emit.names import CONSTANT_COLUMN, Names
from modelc.emit.texts import as_strings
from modelc.ir.copies import MINUS, offset_named
from modelc.ir.model import Model
from modelc.passes.presolve.scaling import DIVIDED, MULTIPLIED
from modelc.solving.result import point_of
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError, Source, did_you_mean
from modelc.support.labels import Key
from modelc.verifying.formats import Listing

_SCALED = re.compile(rf"(.*)\.({DIVIDED}|{MULTIPLIED})(\d{{1,3}})")
_SHIFTED = re.compile(rf"(.*)\.{MINUS}(m?\d+(?:p\d+)?(?:em?\d+)?)")
_RANGE = re.compile(r"(?:MPS_)?Rg(.+)")  # the column that Gurobi or CPLEX adds for a row with two sides
OTHER_DATA = "is the solution for this model, with the same -d, -D and --seed?"


class Printed(NamedTuple):
    """A point, of which the file gives `(point - offset) / unit`."""

    point: Floats
    unit: Floats
    offset: Floats


def point_from_listing(model: Model, listing: Listing, place: str) -> Printed:
    assert listing.names is not None
    names, point = Names(model), np.full(len(model.lower), np.nan)
    column_of = {name: number for number, name in enumerate(as_strings(names.columns))}
    unit = np.ones(len(point))
    rows = set(as_strings(names.rows))
    stems = {_stem(name) for name in (*column_of, *rows, CONSTANT_COLUMN.decode(), names.objective.decode())}
    listed = set(listing.names)
    of_copies = {}
    for position, (name, value) in enumerate(zip(listing.names, listing.values)):
        name, factor = _unscaled(name, column_of)
        copy = None if name in column_of else _SHIFTED.fullmatch(name)
        if copy and (column := column_of.get(_in_full(copy[1], column_of))) is not None:
            of_copies[column] = value * factor, factor, offset_named(copy[2])
            continue
        if factor != 1 and name in listed:
            continue  # the file has the variable beside its scaled copy
        column = column_of.get(name)
        if column is None and (row := _RANGE.fullmatch(name)) and (row[1] in rows or _is_derived(row[1], stems, model)):
            continue
        if column is not None and math.isnan(point[column]):
            point[column], unit[column] = value * factor, factor
        elif column is not None or not (_is_derived(name, stems, model) or (listing.writer == "CBC" and name in rows)):
            line = f"{place}:{listing.lines[position]}" if listing.lines else place
            if column is not None:
                raise ModelError(f"{name} is given twice", line)
            is_stem_known = _stem(name) in stems and "[" not in name
            guess = None if is_stem_known else did_you_mean(name, list(column_of)[:10_000])
            raise ModelError(f"{model.name} has no variable {name[:100]}", line, guess or OTHER_DATA)
    offset = np.zeros(len(point))
    for column, (value, factor, own_offset) in of_copies.items():  # a copy has more of the digits that matter
        point[column], unit[column], offset[column] = value + own_offset, factor, own_offset
    return Printed(point, unit, offset)


def _unscaled(name: str, column_of: dict[str, int]) -> tuple[str, float]:
    """The column that a scaled one stands for, and the factor that gives its value."""
    scaled = None if name in column_of else _SCALED.fullmatch(name)
    if scaled is None:
        return name, 1.0
    return _in_full(scaled[1], column_of), _factor(scaled)


def _in_full(name: str, column_of: dict[str, int]) -> str:
    """A name that was cut to make room for a suffix ends in its column's number."""
    cut = re.search(r"#(\d{1,12})$", name)
    return list(column_of)[int(cut[1])] if cut and int(cut[1]) < len(column_of) else name


def _factor(scaled: re.Match[str]) -> float:
    return math.ldexp(1.0, int(scaled[3]) * (1 if scaled[2] == DIVIDED else -1))


def _stem(name: str) -> str:
    return re.split(r"[.(\[#]", name, maxsplit=1)[0]


def _is_derived(name: str, stems: set[str], model: Model) -> bool:
    """The passes name their columns after a row or column, with a dot outside the subscripts.

    A name that is cut to length, and ends in its number, may have lost that dot.
    """
    if cut := re.search(r"#(\d{1,12})(\.|$)", name):
        return bool(cut[2]) or int(cut[1]) >= len(model.lower)
    return _stem(name) in stems and "." in re.sub(r"\(.*?(\)|$)|\[.*", "", name)


def parse_json(source: Source) -> Any:
    try:
        return json.loads(source.text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"this is not whole JSON: {error}", source.name, "is the file cut short?") from None


def point_from_json(model: Model, source: Source) -> tuple[Floats, float | None]:
    """Also the objective that the file states."""
    result = parse_json(source)
    if not isinstance(result, dict) or not isinstance(result.get("variables"), dict):
        raise ModelError("this JSON has no object 'variables'", source.name, "write it with `modelc solve --json`")
    if not result["variables"] and result.get("status") not in ("optimal", "feasible"):
        raise ModelError(f"this file holds no solution: its status is {result.get('status')!r}", source.name)
    try:
        point = point_of(model, {name: _by_key(name, given) for name, given in result["variables"].items()})
    except ModelError as error:
        raise ModelError(error.message, source.name, error.hint or OTHER_DATA) from None
    listed = np.zeros(len(point), bool)
    for name in result["variables"]:
        listed[model.variables[name].columns] |= model.variables[name].forms is None
    stated = result.get("objective")
    return np.where(listed, point, np.nan), stated if _is_number(stated) else None


def _is_number(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _by_key(name: str, given: object) -> dict[Key, float]:
    values: dict[Key, float] = {}
    rows: list[Any] = given if isinstance(given, list) else [[given]]
    for row in rows:
        is_row = isinstance(row, list) and row and _is_number(row[-1])
        if not is_row or not all(isinstance(label, str) or _is_number(label) for label in row[:-1]):
            hint = "a variable is a number, or a list of rows [subscript..., value]"
            raise ModelError(f"'{name}' cannot take {json.dumps(row)[:80]}", hint=hint)
        if tuple(row[:-1]) in values:
            raise ModelError(f"'{name}' is given twice at {json.dumps(row[:-1])[:80]}", hint="remove one of the two")
        values[tuple(row[:-1])] = row[-1]
    return values
