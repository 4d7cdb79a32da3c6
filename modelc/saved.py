"""Reads back the solution in what `modelc solve --json` printed."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

from modelc.errors import ModelError, Span
from modelc.ir.model import Model
from modelc.labels import Key
from modelc.solving.result import Result, point_of
from modelc.text import Notify, read_source

_HINT = "save one with: modelc solve MODEL --json > FILE.json"


def read_result(path: Path, model: Model, notify: Notify) -> Result:
    """Only the variables are read. They exist in the model, but have not been checked against its constraints."""
    source = read_source(path, notify)
    try:
        saved = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise ModelError(f"invalid JSON: {error.msg}", Span(source, error.pos, error.pos + 1), _HINT) from None
    except (RecursionError, ValueError):
        raise ModelError("invalid JSON: it nests too deeply or holds too long a number", source.name) from None
    given = saved.get("variables") if isinstance(saved, dict) else None
    if not isinstance(given, dict) or not given:
        raise ModelError("this file holds no solution", source.name, _HINT)
    try:
        variables = {name: _values(name, rows) for name, rows in given.items()}
        point_of(model, variables)
    except ModelError as error:
        raise ModelError(error.message, source.name, error.hint or "was it saved for this model and data?") from None
    return Result("feasible", variables=variables)


def _values(name: str, rows: object) -> dict[Key, float]:
    values: dict[Key, float] = {}
    table: list[Any] = rows if isinstance(rows, list) else [[rows]]
    for row in table:
        if not (
            isinstance(row, list)
            and row
            and _is_number(row[-1])
            and all(isinstance(label, str) or _is_number(label) for label in row)
        ):
            raise ModelError(f"'{name}' must be a number, or rows of subscripts and a number", hint=_HINT)
        values[tuple(row[:-1])] = row[-1]
    return values


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max
