"""Reads a model's data by the names that the pictures know."""

from __future__ import annotations

import math
from contextlib import suppress

from modelc.api.compiled import CompiledModel, build_of
from modelc.support.errors import ModelError
from modelc.support.labels import Key, Label, show

Point = tuple[float, float]


class NamedData:
    """A user's variant may lack any name, or use it for something else."""

    def __init__(self, model: CompiledModel) -> None:
        context = build_of(model).instance.context
        self._model, self._entities, self._dataset = model, context.entities, context.dataset

    def has_set(self, name: str, dimen: int) -> bool:
        entity = self._entities.get(name)
        return entity is not None and entity.keyword == "set" and not entity.domain and entity.dimen == dimen

    def has(self, keyword: str, name: str, subscripts: int) -> bool:
        entity = self._entities.get(name)
        return entity is not None and entity.keyword == keyword and len(entity.indices) == subscripts

    def has_table(self, members: str, *params: str) -> bool:
        return self.has_set(members, 1) and all(self.has("param", name, 1) for name in params)

    def has_values(self, param: str) -> bool:
        entity = self._entities[param]
        return param in self._dataset.params or entity.has(":=") or entity.has("default")

    def members(self, name: str, dimen: int) -> list[Key]:
        with suppress(ModelError):
            return self._model.members(name) if self.has_set(name, dimen) else []
        return []

    def scalar(self, name: str) -> float | None:
        with suppress(ModelError):
            value = self._model.param(name)[()] if self.has("param", name, 0) else ""
            return None if isinstance(value, str) or not 0 < value < math.inf else value
        return None

    def positive_values(self, name: str, subscripts: int) -> dict[Key, float]:
        with suppress(ModelError):
            values = self._model.param(name) if self.has("param", name, subscripts) else {}
            return {key: value for key, value in values.items() if not isinstance(value, str) and 0 < value < math.inf}
        return {}

    def table(self, members: str, *params: str) -> dict[Label, tuple[Label, ...]]:
        columns = [self._model.param(name) for name in params]
        return {key[0]: tuple(column.get(key, math.nan) for column in columns) for key in self._model.members(members)}

    def numbers(self, members: str, *params: str) -> dict[Label, tuple[float, ...]]:
        table = self.table(members, *params)
        for member, values in table.items():
            for name, value in zip(params, values):
                if isinstance(value, str) or not abs(value) < 1e100:
                    message = f"cannot draw the network: {name}[{show(member)}] is not a finite number"
                    raise ModelError(message, self._entities[name].span)
        return {member: tuple(map(float, values)) for member, values in table.items()}

    def points(self, members: str, x: str, y: str) -> dict[Label, Point]:
        return {member: (values[0], values[1]) for member, values in self.numbers(members, x, y).items()}
