"""Data as Python values in the JSON layout, in both directions."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from modelc.data import store
from modelc.data.arrays import Dense, dense
from modelc.data.dataset import Dataset, ParamData, Positional, SetData, Signature
from modelc.data.spelling import as_label, as_number, label_of
from modelc.data.store import plural
from modelc.data.tables.records import field_order
from modelc.support.arrays import Array, Floats, Ints, offsets
from modelc.support.errors import ModelError, Place
from modelc.support.labels import Label, Labels, is_date

Path = tuple[int, ...]  # the position of a part at each level of a nested value
Locate = Callable[[Path], Place]
_Row = Sequence[Any]
_DENSE_HINT = "a nested list or array stands for rows of subscripts and a value; pass a matrix as modelc.dense(array)"


@dataclass(frozen=True)
class JsonObject:
    """Unlike a dict, it keeps repeated keys, and its keys are text only because JSON has no others."""

    pairs: list[tuple[str, Any]]

    def __repr__(self) -> str:
        return "{...}"


def read_value(dataset: Dataset, name: str, value: object, locate: Locate, from_python: bool = False) -> None:
    """In Python, a flat list or array gives a param's values by position."""
    signature = store.receiver(dataset, name, locate(()))
    reader = _Reader(dataset, signature, locate, from_python)
    if signature.is_set:
        store.store_set(dataset, name, reader.set_data(value.array if isinstance(value, Dense) else value))
        dataset.unordered |= {name} if isinstance(value, set | frozenset) and len(value) > 1 else set()
    elif (data := reader.param_data(value)).pending:
        dataset.params[name] = data
    else:
        store.store_param(dataset, name, data)


class _Reader:
    def __init__(self, dataset: Dataset, signature: Signature, locate: Locate, from_python: bool) -> None:
        self.dataset, self.signature, self.name, self.locate = dataset, signature, signature.name, locate
        self.from_python = from_python

    def param_data(self, value: object) -> ParamData:
        default: Label | None = None
        base: Path = ()
        pairs = _pairs(value) or []
        if len(pairs) == 2 and {key for key, _ in pairs} == {"default", "values"}:
            at = int(pairs[0][0] == "default")
            if not _is_nested(pairs[1 - at][1]) and _is_nested(pairs[at][1]):
                written = self.locate((1 - at,))
                store.check_default(self.signature, written)
                only = self._values([pairs[1 - at][1]], lambda _: written)[0].item()
                default = self.dataset.labels.label(only) if self.signature.symbolic else only
                value, base = pairs[at][1], (at,)
        if self.signature.arity and (array := self._by_position(value, default)):
            return self._positional(array.array, base, default)
        if not self.signature.arity and not base:
            value = _items(value.array.ravel())[0] if isinstance(value, Dense) and not value.array.ndim else value
            if _is_nested(value):
                raise self._misfit("is a scalar param and takes one value", value, base)
            return ParamData([], self._values([value], lambda _: self.locate(())), lambda _: self.locate(()))
        rows, path_of = self._rows(value, base, "value")

        def place(row: int) -> Place:
            return self.locate(path_of(row))

        keys = self._columns(rows, self.signature.arity, place)
        return ParamData(keys, self._values([row[-1] for row in rows], place), place, default)

    def _by_position(self, value: object, default: Label | None) -> Dense | None:
        if isinstance(value, Dense):
            return value
        is_array = isinstance(value, np.ndarray) and value.ndim == 1 and not value.dtype.names
        if not self.from_python or not (is_array or isinstance(value, list | tuple | range)):
            return None
        cells: Any = value
        if not len(cells) or ((not is_array or cells.dtype == object) and any(map(_is_nested, cells))):
            return None
        if (
            len(cells) == self.signature.arity + 1
            and not is_array
            and (self.signature.has_default or default is not None)
        ):
            hint = "write [[...]] for one row, or modelc.dense([...]) for values in the order of the set"
            raise ModelError(f"this list may be one row of '{self.name}', or its values", self.locate(()), hint)
        return dense(value)

    def _positional(self, array: Array, base: Path, default: Label | None) -> ParamData:
        locate, shape, flat = self.locate, array.shape, array.ravel()

        def place(cell: int) -> Place:
            return locate((*base, *map(int, np.unravel_index(cell, shape))))

        values: Array
        if flat.dtype.kind in "biuf" and not self.signature.symbolic:
            values = flat.astype(np.float64)
            is_missing = np.isnan(values)
        else:
            cells = _items(flat)
            is_missing = np.array(list(map(_is_gap, cells)), bool)
            cells = [
                0 if gap else int(cell) if isinstance(cell, bool) else cell for cell, gap in zip(cells, is_missing)
            ]
            values = self._values(cells, place)
        return ParamData([], values, place, default, Positional(shape, is_missing, locate(base)))

    def set_data(self, value: object) -> SetData:
        keys: list[Ints] = []
        groups: list[tuple[object, Path]] = [(value, ())]
        if self.signature.arity:
            rows, path_of = self._rows(value, (), "[members]")
            keys = self._columns(rows, self.signature.arity, lambda row: self.locate(path_of(row)))
            inside = (self.signature.arity,) if _pairs(value) is None else ()
            groups = [(row[-1], path_of(k) + inside) for k, row in enumerate(rows)]
            store.check_distinct(self.dataset, self.name, keys, len(rows), lambda row: self.locate(path_of(row)))
        member_rows = [self._members(members, path) for members, path in groups]
        counts = np.array(list(map(len, member_rows)), np.int64)
        paths = [path for _, path in groups]

        def place(member: int) -> Place:
            starts = offsets(counts)
            group = int(np.searchsorted(starts, member, side="right")) - 1
            return self.locate((*paths[group], member - int(starts[group])))

        members = self._columns([row for rows in member_rows for row in rows], self.signature.dimen, place)
        return SetData(keys, counts, members, place, self.locate(()))

    def _members(self, value: object, path: Path) -> list[_Row]:
        members, dimen = _listed(value), self.signature.dimen
        if members is None:
            raise self._misfit("is a set and takes a list of members", value, path)
        rows: list[Any] = [member if isinstance(member, list | tuple | np.ndarray) else (member,) for member in members]
        for k, row in enumerate(rows):
            if len(row) != dimen:
                raise self._misfit(f"has members of {plural(dimen, 'label')}", members[k], (*path, k))
        return self._by_fields(value, rows, path) if dimen > 1 and not self.signature.arity else rows

    def _by_fields(self, value: object, rows: list[_Row], path: Path) -> list[_Row]:
        """Named tuples and structured arrays have headings, as a table has."""
        fields = value.dtype.names if isinstance(value, np.ndarray) else rows and getattr(rows[0], "_fields", None)
        if not fields or not rows:
            return rows
        for k, row in enumerate(() if isinstance(value, np.ndarray) else rows):
            if getattr(row, "_fields", None) != fields:
                raise self._misfit(f"has rows with the fields {', '.join(fields)}", row, (*path, k))
        order = field_order(self.dataset, self.signature, list(fields), rows, self._codes, self.locate(path))
        return rows if order == sorted(order) else [[row[k] for k in order] for row in rows]

    def _rows(self, value: object, base: Path, last: str) -> tuple[list[_Row], Callable[[int], Path]]:
        """Rows `[subscripts..., last]` from a list of them or from a mapping, and where each stands."""
        arity = self.signature.arity
        if _pairs(value) is not None:
            entries = list(self._entries(value, (), base))
            if isinstance(value, JsonObject):
                self.dataset.untyped_keys.add(self.name)
            return [row for row, _ in entries], lambda row: entries[row][1]
        layout = f"takes a list of rows [{'subscript, ' * arity}{last}]"
        rows = _listed(value)
        if rows is None:
            raise self._misfit(layout, value, base)
        for k, row in enumerate(rows):
            if not isinstance(row, list | tuple | np.ndarray) or len(row) != arity + 1:
                hint = _DENSE_HINT if self.from_python and not self.signature.is_set else None
                raise self._misfit(layout, row, (*base, k), hint)
        if isinstance(value, np.ndarray) and value.ndim == 2 and arity > 1 and not self.signature.is_set:
            self.dataset.hints[self.name] = _DENSE_HINT
        return rows if self.signature.is_set else self._by_fields(value, rows, base), lambda row: (*base, row)

    def _entries(self, value: object, prefix: tuple[object, ...], path: Path) -> Iterator[tuple[_Row, Path]]:
        arity = self.signature.arity
        for k, (key, inner) in enumerate(_pairs(value) or ()):
            key = as_label(key) if isinstance(value, JsonObject) else key
            subscripts = prefix + (key if isinstance(key, tuple) else (key,))
            if len(subscripts) == arity:
                yield (*subscripts, inner), (*path, k)
            elif prefix != subscripts and len(subscripts) < arity and _pairs(inner) is not None:
                yield from self._entries(inner, subscripts, (*path, k))
            else:
                raise self._misfit(f"takes {plural(arity, 'subscript')}", list(subscripts), (*path, k))

    def _columns(self, rows: list[_Row], width: int, place: Callable[[int], Place]) -> list[Ints]:
        return [self._codes([row[k] for row in rows], place) for k in range(width)]

    def _codes(self, cells: list[Any], place: Callable[[int], Place]) -> Ints:
        # Equal cells are converted once, but True equals 1 and a list has no hash.
        plain = set(map(type, cells)) <= {int, float, str}
        distinct = list(dict.fromkeys(cells)) if plain else cells
        codes = []
        for cell in distinct:
            label = label_of(cell)
            if label is None:
                at = next(k for k, other in enumerate(cells) if other is cell)
                raise ModelError(f"{_show(cell)} in '{self.name}' is not a label: use text or a number", place(at))
            codes.append(self.dataset.labels.code(label))
        each = map(dict(zip(distinct, codes)).__getitem__, cells) if plain else codes
        return np.fromiter(each, np.int64, len(cells))

    def _values(self, cells: list[Any], place: Callable[[int], Place]) -> Ints | Floats:
        if self.signature.symbolic:
            return self._codes(cells, place)
        values = np.array([cell if type(cell) is float else _number(cell) for cell in cells], np.float64)
        for at in np.flatnonzero(np.isnan(values))[:1].tolist():
            hint = "the value is missing: give one, or leave the entry out" if cells[at] is None else None
            raise ModelError(f"'{self.name}' takes numbers, but {_show(cells[at])} is not a number", place(at), hint)
        return values

    def _misfit(self, expected: str, value: object, path: Path, hint: str | None = None) -> ModelError:
        return ModelError(f"'{self.name}' {expected}, not {_show(value)}", self.locate(path), hint)


def _pairs(value: object) -> list[tuple[Any, Any]] | None:
    if isinstance(value, JsonObject):
        return value.pairs
    return list(value.items()) if isinstance(value, Mapping) else None


def _listed(value: object) -> list[Any] | None:
    if isinstance(value, np.ndarray):
        return _items(value) if value.ndim else None
    if isinstance(value, set | frozenset):
        return sorted(value, key=_order)
    return list(value) if isinstance(value, Iterable) and _is_nested(value) and _pairs(value) is None else None


def _items(array: Array) -> list[Any]:
    """As `tolist`, which would turn dates in nanoseconds into whole numbers."""
    if array.dtype.names and array.ndim == 1:
        return list(zip(*(_items(array[name]) for name in array.dtype.names)))
    items: list[Any] = list(array) if array.dtype.kind in "mM" else array.tolist()
    return items


def _is_nested(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence | Set | Mapping | Iterator | JsonObject | Dense) and not isinstance(
        value, str | bytes
    )


def _order(member: object) -> list[tuple[bool, Any]]:
    """Numbers before text, so that a Python set gives the same file on every run."""
    parts = member if isinstance(member, tuple) else (member,)
    return [(False, part) if isinstance(part, numbers.Real) else (True, str(part)) for part in parts]


def _is_gap(cell: object) -> bool:
    return cell is None or ((isinstance(cell, float) or is_date(cell)) and cell != cell)


def _number(cell: Any) -> float:
    """NaN for what is no number."""
    if isinstance(cell, str):
        number = as_number(cell.strip())
        return math.nan if number is None else number
    if is_date(cell):
        return math.nan
    try:
        return math.nan if isinstance(cell, bool | np.bool_ | bytes | np.complexfloating) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _show(value: object) -> str:
    words = {"None": "null", "True": "true", "False": "false", "nan": "NaN"}
    return words.get(text := reprlib.repr(value), text)


def as_json(dataset: Dataset) -> dict[str, object]:
    """All data in the JSON layout, such that loading it gives the same data."""
    result: dict[str, object] = {}
    for name, signature in dataset.signatures.items():
        if name in dataset.sets:
            result[name] = _set_json(dataset.labels, dataset.sets[name])
        elif (data := dataset.params.get(name)) is not None:
            values = dataset.labels.labels(data.values) if signature.symbolic else data.values.tolist()
            rows = _zipped(dataset.labels, data.keys, list(map(_value_json, values)))
            if data.default is not None:
                result[name] = {"default": _value_json(data.default), "values": rows}
            elif rows or signature.arity:
                result[name] = rows if signature.arity else rows[0][0]
    return result


def _zipped(labels: Labels, columns: list[Ints], *more: list[Any]) -> list[list[Any]]:
    return list(map(list, zip(*map(labels.labels, columns), *more)))


def _set_json(labels: Labels, data: SetData) -> list[Any]:
    members: list[Any] = _zipped(labels, data.members) if len(data.members) > 1 else labels.labels(data.members[0])
    if not data.keys:
        return members
    ends = offsets(data.counts).tolist()
    return _zipped(labels, data.keys, [members[start:end] for start, end in pairwise(ends)])


def _value_json(value: Label) -> Label:
    if not isinstance(value, float):
        return value
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
