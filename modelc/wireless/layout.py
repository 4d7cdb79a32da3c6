"""What the generators share: their arguments, their random streams, and labelled points."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from modelc.expand.instance.generator import Instance, Key
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError
from modelc.support.labels import Label, show

MAX_COUNT = 10_000
_SHORTEST, _LONGEST = 1e-9, 1e12


def count_argument(instance: Instance, name: str, least: int) -> int:
    value = instance.argument(name)
    if not least <= value <= MAX_COUNT or value != int(value):
        message = f"'{name}' must be a whole number from {least} to {MAX_COUNT}, not {show(value)}"
        raise ModelError(message, instance.place())
    return int(value)


def length_argument(instance: Instance, name: str) -> float:
    value = instance.argument(name)
    if not _SHORTEST <= value <= _LONGEST:
        message = f"'{name}' must be a positive length, from {_SHORTEST:g} to {_LONGEST:g}, not {show(value)}"
        raise ModelError(message, instance.place())
    return value


def stream(instance: Instance, purpose: str) -> np.random.Generator:
    """Each purpose has its own stream, so that drawing more of one thing moves nothing else."""
    return np.random.default_rng([abs(instance.seed), int(instance.seed < 0), *purpose.encode()])


def is_given(instance: Instance, name: str) -> bool:
    return instance.declares(name) and not instance.is_open(name)


def supply_if_open(instance: Instance, name: str, value: object) -> None:
    if instance.is_open(name):
        instance.supply(name, value)


def settle_set(
    instance: Instance, name: str, params: Iterable[str], argument: str, least: int, mentioned: Iterable[Label] = ()
) -> list[Label]:
    """A set's members: as given, else the subscripts of its params, else those mentioned, else 1, 2, ..."""
    if is_given(instance, name):
        return [member[0] for member in instance.members(name)]
    subscripts = [key[0] for param in params if is_given(instance, param) for key in instance.given_keys(param)]
    members: list[Label] = list(dict.fromkeys(subscripts or mentioned))
    members = members or list(range(1, count_argument(instance, argument, least) + 1))
    supply_if_open(instance, name, members)
    return members


class Coordinates:
    """Numeric params over one set, as the columns of an array. Some may be given and the rest drawn."""

    def __init__(self, instance: Instance, labels: Sequence[Label], names: Sequence[str]) -> None:
        self._instance, self._labels, self._names = instance, labels, names
        self._given = {k: self._read(name) for k, name in enumerate(names) if is_given(instance, name)}
        self.complete = len(self._given) == len(names)
        if self._given and not self.complete and labels:
            given = ", ".join(names[k] for k in self._given)
            drawn = ", ".join(name for k, name in enumerate(names) if k not in self._given)
            instance.notify(f"the data gives {given} but not {drawn}, which is drawn at random")

    def _read(self, name: str) -> list[Label]:
        keys: list[Key] = [(label,) for label in self._labels]
        values = self._instance.values(name, keys) if keys else []
        for key, value in zip(keys, values):
            if isinstance(value, str) or not math.fabs(value) <= _LONGEST:
                message = f"{name}[{show(key[0])}] is {show(value)}, which is not a usable coordinate"
                raise ModelError(message, self._instance.place(name, key))
        return values

    def merged(self, drawn: Floats | None = None) -> Floats:
        """A row per label: the given columns, and `drawn` for the others."""
        table = np.zeros((len(self._labels), len(self._names))) if drawn is None else drawn.copy()
        for k, values in self._given.items():
            table[:, k] = values
        return table

    def supply(self, table: Floats) -> None:
        for name, column in zip(self._names, table.T.tolist()):
            supply_if_open(self._instance, name, [list(row) for row in zip(self._labels, column)])


def shared_position(points: Floats) -> tuple[int, int] | None:
    """(earlier, later): the first two rows that are the same point."""
    seen: dict[tuple[float, ...], int] = {}
    for k, point in enumerate(points.tolist()):
        earlier = seen.setdefault(tuple(point), k)
        if earlier != k:
            return earlier, k
    return None


def show_point(point: Floats) -> str:
    return f"({point[0]:.15g}, {point[1]:.15g})"
