"""Gathers a model's data from all its sources."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence

import numpy as np

from modelc.data.dataset import Dataset, ParamData, SetData
from modelc.errors import Place, Span

DataSource = str | os.PathLike[str] | Mapping[str, object]


def load(dataset: Dataset, sections: Sequence[Span], sources: Sequence[DataSource], defines: Mapping[str, object]) -> None:
    """Read the model's own `data;` sections, then the user's sources, then the scalar `defines`."""
    for source in sources:
        for name, value in (source if isinstance(source, Mapping) else json.load(open(source))).items():
            supply(dataset, name, value, str(source)[:40])
    for name, value in defines.items():
        supply(dataset, name, float(value), "-D")


def supply(dataset: Dataset, name: str, value: object, place: Place) -> None:
    """Set one set or param from a Python value in the JSON layout."""
    signature, codes = dataset.signatures[name], dataset.labels.codes
    if signature.is_set:
        rows = [row if isinstance(row, list | tuple) else [row] for row in value]
        members = [codes(row[k] for row in rows) for k in range(signature.dimen)]
        dataset.sets[name] = SetData([], np.array([len(rows)]), members, lambda _: place, place)
    else:
        rows = value if signature.arity else [[value]]
        values = codes(r[-1] for r in rows) if signature.symbolic else np.array([r[-1] for r in rows], float)
        dataset.params[name] = ParamData([codes(r[k] for r in rows) for k in range(signature.arity)], values, lambda _: place)


def as_json(dataset: Dataset) -> dict[str, object]:
    """All data in the JSON layout, such that loading it gives the same data."""
    raise NotImplementedError
