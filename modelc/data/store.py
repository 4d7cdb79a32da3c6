"""The checks that data passes on its way into a dataset, whatever its format."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from modelc.data.dataset import Dataset, ParamData, SetData, Signature
from modelc.support.arrays import owners
from modelc.support.errors import ModelError, Place, Span, did_you_mean
from modelc.support.joins import Columns, first_duplicate
from modelc.support.labels import Labels, show


def kind_of(signature: Signature) -> str:
    return "set" if signature.is_set else "param"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def brief(place: Place) -> str:
    return place.file_line if isinstance(place, Span) else str(place)


def show_member(labels: Labels, columns: Columns, row: int) -> str:
    parts = [show(labels.label(int(column[row]))) for column in columns]
    return parts[0] if len(parts) == 1 else f"({','.join(parts)})"


def refusal(dataset: Dataset, name: str) -> tuple[str, str | None] | None:
    """Why `name` takes no data, and the fix."""
    signature = dataset.signatures.get(name)
    if signature is None:
        return f"the model has no set or param '{name}'", did_you_mean(name, dataset.signatures)
    if signature.computed:
        message = f"{kind_of(signature)} '{name}' is computed in the model, so it takes no data"
        return message, "declare it with 'default' in place of ':=' to let data replace its value"
    return None


def receiver(dataset: Dataset, name: str, place: Place) -> Signature:
    """The declaration of a name that is about to get data."""
    if refused := refusal(dataset, name):
        raise ModelError(refused[0], place, refused[1])
    return dataset.signatures[name]


def check_default(signature: Signature, place: Place) -> None:
    if signature.has_default:
        raise ModelError(f"'{signature.name}' already has a default in the model", place, "remove one of the two")


def check_distinct(dataset: Dataset, name: str, keys: Columns, size: int, place: Callable[[int], Place]) -> None:
    if repeat := first_duplicate(keys, size):
        element = dataset.labels.element(name, (int(column[repeat[0]]) for column in keys))
        message = f"duplicate data: {element} is already given at {brief(place(repeat[0]))}"
        raise ModelError(message, place(repeat[1]), dataset.hints.get(name))


def store_param(dataset: Dataset, name: str, data: ParamData) -> None:
    check_distinct(dataset, name, data.keys, len(data.values), data.place)
    dataset.params[name] = data


def store_set(dataset: Dataset, name: str, data: SetData) -> None:
    """The rows of `data.keys` must be distinct."""
    owner = [owners(data.counts)] if data.keys else []
    if repeat := first_duplicate([*owner, *data.members], int(np.sum(data.counts))):
        element = dataset.labels.element(name, (int(column[owner[0][repeat[0]]]) for column in data.keys))
        member = show_member(dataset.labels, data.members, repeat[0])
        message = f"duplicate member: {member} is already in {element}, at {brief(data.place(repeat[0]))}"
        raise ModelError(message, data.place(repeat[1]))
    dataset.sets[name] = data
