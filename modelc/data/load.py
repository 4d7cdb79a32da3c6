"""Gathers a model's data from all its sources."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from modelc.data import objects, store
from modelc.data.dat import read_dat
from modelc.data.dataset import Dataset, SetData
from modelc.data.files import Part, read_file
from modelc.data.objects import as_json
from modelc.data.reconcile import reconcile
from modelc.data.spelling import as_label
from modelc.support.errors import ModelError, Place, Span
from modelc.support.joins import KeyIndex

__all__ = ["DataSource", "as_json", "as_sources", "load", "supply"]

DataSource = str | os.PathLike[str] | Mapping[str, object]

_FRAME_LIBRARIES = ("pandas", "polars", "xarray")


def as_sources(data: DataSource | Sequence[DataSource] | None) -> list[DataSource]:
    """One source, or several."""
    if isinstance(data, str | os.PathLike | Mapping) or _is_from_frames(data) or not isinstance(data, Iterable):
        return [] if data is None else [data]  # type: ignore[list-item]
    return list(data)


def load(
    dataset: Dataset, sections: Sequence[Span], sources: Sequence[DataSource], defines: Mapping[str, object]
) -> None:
    """Read the model's own `data;` sections, then the user's sources, then the scalar `defines`."""
    own = _Layer(dataset)
    has_dat = any(isinstance(item, str | os.PathLike) and Path(item).suffix.lower() == ".dat" for item in sources)
    for section in sections:
        if has_dat and section.source.name.lower().endswith(".mod"):
            dataset.notify(f"{section.file_line}: as in glpsol, a .dat file replaces this whole data section")
            continue
        part = dataset.blank()
        read_dat(part, section)
        own.add(part, section.source.name)
    user = _Layer(dataset)
    near_misses = []
    for number, source in enumerate(sources):
        for title, part, misses in _parts(dataset, source, f"data[{number}]"):
            user.add(part, title)
            near_misses += misses
    if replaced := [name for name in user.titles if name in own.titles]:
        dataset.notify(f"the given data replaces the model's own data section for {', '.join(replaced)}")
    for name, value in defines.items():
        _define(dataset, name, value)
    for param, error in near_misses:
        if param not in user.titles:
            raise error
    reconcile(dataset)


def _parts(dataset: Dataset, source: DataSource, title: str) -> Iterator[Part]:
    if isinstance(source, Mapping):
        for name, value in source.items():
            own = f"{title}[{name!r}]"
            part = _read_python(dataset, str(name), value, own, partial(_mapping_place, own))
            yield part if _is_from_frames(value) else part._replace(title=title)
    elif isinstance(source, str | os.PathLike):
        yield from read_file(dataset, os.fspath(source))
    else:
        hint = "say which set or param it gives: data={'NAME': value}"
        raise ModelError(f"a data source is a path or a mapping, not a {type(source).__name__}", title, hint)


def _is_from_frames(value: object) -> bool:
    return any(kind.__module__.partition(".")[0] in _FRAME_LIBRARIES for kind in type(value).__mro__)


def _read_python(dataset: Dataset, name: str, value: object, title: str, locate: objects.Locate) -> Part:
    part = dataset.blank()
    if _is_from_frames(value):
        from modelc.data.tables import frames, readings, table  # slow to import, and most models have no table

        target = dataset.signatures.get(name) or store.receiver(dataset, name, locate(()))
        if frames.is_table(value := frames.plain(value, target)):
            grids = frames.grid_of(value, target, table.fillable(dataset, target), title)
            dataset.hints[name] = "a frame or series goes by its labels; modelc.dense(values) goes by position"
            return Part(title, part, readings.read_table(part, target, *grids))
    objects.read_value(part, name, value, locate, from_python=True)
    return Part(title, part, [])


def supply(dataset: Dataset, name: str, value: object, place: Place) -> None:
    """Sets one set or param from a Python value. What is given already stays."""
    part = _read_python(dataset, name, value, store.brief(place), lambda _: place).data
    dataset.sets |= {other: data for other, data in part.sets.items() if other == name or other not in dataset.sets}
    dataset.params |= {
        other: data for other, data in part.params.items() if other == name or other not in dataset.params
    }


def _mapping_place(title: str, path: objects.Path) -> str:
    return f"{title}, entry {'.'.join(str(position + 1) for position in path)}" if path else title


class _Layer:
    """Sources of equal rank: none may repeat what another gave, and all replace what was there before."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.titles: dict[str, str] = {}

    def add(self, part: Dataset, title: str) -> None:
        dataset = self.dataset
        for name in (*part.sets, *part.params):
            if dataset.signatures[name].skipped:
                continue
            if name in self.titles:
                from_tables = name in part.untyped_values and name in dataset.untyped_values
                if not (from_tables and name in part.sets and not part.sets[name].keys):
                    message = f"duplicate data: '{name}' is already given by {self.titles[name]}"
                    raise ModelError(message, title, "keep one of the two; -D name=value replaces a scalar param")
                self._check_listed(name, part.sets[name], dataset.sets[name])
                self._check_listed(name, dataset.sets[name], part.sets[name])
                continue
            self.titles[name] = title
            if name in part.sets:
                dataset.sets[name] = part.sets[name]
            else:
                dataset.params[name] = part.params[name]
            dataset.untyped_keys |= {name} & part.untyped_keys
            dataset.untyped_values |= {name} & part.untyped_values

    def _check_listed(self, name: str, one: SetData, other: SetData) -> None:
        found = KeyIndex(other.members, len(other.members[0])).find(one.members, len(one.members[0]))
        if (found < 0).any():
            row = int(found.argmin())
            member = store.show_member(self.dataset.labels, one.members, row)
            hint = "files that give the same set must list the same members"
            raise ModelError(f"{member} is in {name} here, but is missing from {other.origin}", one.place(row), hint)


def _define(dataset: Dataset, name: str, value: object) -> None:
    place = f"-D {name}={value}"[:80]
    signature = store.receiver(dataset, name, place)
    if signature.is_set or signature.arity:
        kind = "a set" if signature.is_set else "an indexed param"
        raise ModelError(f"-D sets only scalar params, but '{name}' is {kind}", place, "give it in a file, with -d")
    if signature.symbolic and isinstance(value, str):
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        value = value[1:-1] if quoted else as_label(value)
        for names in () if quoted else (dataset.untyped_keys, dataset.untyped_values):
            names.add(name)
    supply(dataset.blank() if signature.skipped else dataset, name, value, place)
