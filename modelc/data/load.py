"""Gathers a model's data from all its sources."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from modelc.data import headings, objects, store
from modelc.data.dat import read_dat
from modelc.data.dataset import Dataset, SetData, Signature
from modelc.data.json_file import read_json
from modelc.data.objects import as_json
from modelc.data.reconcile import reconcile
from modelc.data.spelling import as_label
from modelc.support.encodings import read_utf8
from modelc.support.errors import ModelError, Place, Source, Span, did_you_mean
from modelc.support.joins import KeyIndex

__all__ = ["DataSource", "as_json", "load", "supply"]

DataSource = str | os.PathLike[str] | Mapping[str, object]

_NAMED_FILE = re.compile(r"([A-Za-z_]\w*)=(.+)", re.DOTALL)
_FORMATS = {".dat": "dat", ".json": "json", ".csv": "table", ".tsv": "table"}
_DAT_START = re.compile(rb"(?:\s++|#[^\n]*+)*+(?:/\*|(?:data|set|param|end)[\s;:])")
_JSON_START = re.compile(rb"\s*[{\[]")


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
        part = _blank(dataset)
        read_dat(part, section)
        own.add(part, section.source.name)
    user = _Layer(dataset)
    near_misses = []
    for number, source in enumerate(sources):
        part = _blank(dataset)
        if isinstance(source, Mapping):
            title = f"data[{number}]"
            for name, value in source.items():
                objects.read_value(part, str(name), value, partial(_mapping_place, f"{title}[{name!r}]"))
        elif isinstance(source, str | os.PathLike):
            title = os.fspath(source)
            near_misses += _read_file(part, title)
        else:
            raise ModelError(f"a data source is a path or a mapping, not a {type(source).__name__}", f"data[{number}]")
        user.add(part, title)
    if replaced := [name for name in user.titles if name in own.titles]:
        dataset.notify(f"the given data replaces the model's own data section for {', '.join(replaced)}")
    for name, value in defines.items():
        _define(dataset, name, value)
    for param, error in near_misses:
        if param not in user.titles:
            raise error
    reconcile(dataset)


def supply(dataset: Dataset, name: str, value: object, place: Place) -> None:
    """Set one set or param from a Python value in the JSON layout."""
    objects.read_value(dataset, name, value, lambda _: place)


def _blank(dataset: Dataset) -> Dataset:
    return Dataset(dataset.signatures, dataset.labels, dataset.notify, doubts=dataset.doubts)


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


def _read_file(dataset: Dataset, argument: str) -> list[tuple[str, ModelError]]:
    named = None if os.path.exists(argument) else _NAMED_FILE.fullmatch(argument)
    # A shell leaves the ~ in NAME=~/file alone.
    path = Path(os.path.expanduser(named[2]) if named else argument)
    data = read_utf8(path, dataset.notify)
    kind = _FORMATS.get(path.suffix.lower()) or ("table" if named else _format_of(data))
    if kind == "table":
        from modelc.data.table import read_table  # slow to import, and most models have no table

        return read_table(dataset, _target(dataset, named[1] if named else path.stem, path), data, str(path))
    if named:
        raise ModelError("only a CSV or TSV file takes a name before it", argument, f"write -d {path}")
    source = Source(str(path), data.decode())
    if kind == "json":
        read_json(dataset, source)
    else:
        read_dat(dataset, Span(source, 0, len(source.text)))
    if not dataset.sets and not dataset.params:
        dataset.notify(f"{path} gives no data")
    return []


def _format_of(data: bytes) -> str:
    return "json" if _JSON_START.match(data) else "dat" if _DAT_START.match(data) else "table"


def _target(dataset: Dataset, name: str, path: Path) -> Signature:
    found = headings.matching(name, dataset.signatures)
    if len(found) == 1:
        return dataset.signatures[found[0]]
    hint = f"say what it holds with -d NAME={path}"
    if found:
        raise ModelError(f"'{name}' is ambiguous: it may be {' or '.join(found)}", str(path), hint)
    guess = did_you_mean(name, dataset.signatures)
    raise ModelError(f"the model has no set or param '{name}'", str(path), f"{hint}; {guess}" if guess else hint)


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
    supply(_blank(dataset) if signature.skipped else dataset, name, value, place)
