"""Expands the declaration of a variable that is not a defined one, and finds the columns of its elements."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from modelc.expand.columns import Columns
from modelc.expand.context import Context
from modelc.expand.frame import Frame, family_of, frame_of
from modelc.expand.sparse import SparseVariable, in_declared_order
from modelc.ir.family import Axis, Role, Written
from modelc.ir.model import Model, Variable
from modelc.support.arrays import NO_INTS, Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.joins import KeyIndex
from modelc.support.limits import LimitError
from modelc.support.tolerances import WHOLE_DATA
from modelc.syntax import tree


class Variables:
    def __init__(self, context: Context, columns: Columns) -> None:
        self.known: dict[str, Variable] = {}
        self.faults: dict[str, ModelError] = {}  # of the variables whose domain has no value
        self.sparse: dict[str, SparseVariable] = {}
        self._context = context
        self._columns = columns
        self._indexes: dict[tuple[int, ...], KeyIndex] = {}
        self._unsettled: dict[tree.Entity, None] = {}

    def add(self, entity: tree.Entity, frame: Frame) -> None:
        family = family_of(entity, frame, Role.VARIABLE)
        self.known[entity.name] = Variable(family, self._add_columns(entity, frame, family))

    def add_flat(self, entity: tree.FlatVariable) -> None:
        given: dict[str, Any] = {item.word: getattr(item.value, "value", None) for item in entity.attributes}
        lower = given.get(">=", -math.inf)
        upper = given.get("<=", math.inf)
        if "binary" in given:
            lower = max(lower, 0.0)
            upper = min(upper, 1.0)
        if is_integer := "binary" in given or "integer" in given:
            lower, upper = _inwards(lower, upper)
        if lower > upper:
            self._unsettled[entity] = None
        family = Written(entity.name, entity.span, 1, (), Role.VARIABLE)
        self.known[entity.name] = Variable(family, self._columns.add(family, lower, upper, is_integer).start)

    def add_sparse(self, entity: tree.Entity, axes: list[Axis]) -> None:
        family = family_of(entity, frame_of(entity, [NO_INTS] * len(entity.indices), 0), Role.VARIABLE)
        self.known[entity.name] = Variable(family, self._columns.families.size)
        self.sparse[entity.name] = SparseVariable(self._context, entity, axes, partial(self._add_columns, entity))

    def _add_columns(self, entity: tree.Entity, frame: Frame, family: Written | None = None) -> int:
        self._context.check_size(
            self._columns.families.size + frame.size, "columns, with those before it", entity.span, frame
        )
        try:
            lower, upper = self._bounds(entity, frame)
        except LimitError:
            raise
        except ModelError:
            # Perhaps only elements that are never used have no bounds.
            self._unsettled[entity] = None
            lower = np.full(frame.size, -np.inf)
            upper = np.full(frame.size, np.inf)
        if (lower > upper).any():
            self._unsettled[entity] = None
        family = family or family_of(entity, frame, Role.VARIABLE)
        return int(self._columns.add(family, lower, upper, entity.has("integer") or entity.has("binary")).start)

    def _bounds(self, entity: tree.Entity, frame: Frame) -> tuple[Floats, Floats]:
        lower = self._context.scalars.declared_bound(entity, False, frame)
        upper = (
            lower
            if entity.has("=") and not entity.has("binary")
            else self._context.scalars.declared_bound(entity, True, frame)
        )
        self._context.refuse((lower == np.inf) | (upper == -np.inf), "this bound leaves no value", entity.span, frame)
        return _inwards(lower, upper) if entity.has("integer") or entity.has("binary") else (lower, upper)

    def positions(self, node: tree.Reference, keys: list[Ints], frame: Frame) -> Ints:
        """Of some elements: their columns, or for a defined variable their places among its forms."""
        if node.name in self.faults:
            raise self.faults[node.name]
        if node.name in self.sparse:
            return self.sparse[node.name].columns(keys, node, frame)
        variable = self.known[node.name]
        # Variables over the same sets share their keys, and so an index.
        table = (variable.family.size, *map(id, variable.family.keys))
        if table not in self._indexes:
            self._indexes[table] = KeyIndex(variable.family.keys, variable.family.size)
        elements = self._indexes[table].find(keys, frame.size)
        self._context.indexing.refuse_outside(elements < 0, keys, node, frame)
        elements += max(variable.first, 0)
        return elements

    def forget_indexes(self) -> None:
        self._indexes.clear()

    def finish(self, model: Model) -> Model:
        """As in MathProg, the bounds of an element that is never used do not count."""
        model = in_declared_order(model, self.sparse) if self.sparse else model
        if not self._unsettled:
            return model
        arguments = [argument for batch in model.definitions for argument in batch.arguments]
        mentioned = np.zeros(len(model.lower), bool)
        for forms in (*model.row_parts, model.objective, model.guards, *arguments):
            mentioned[forms.column] = True
        for entity in self._unsettled:
            variable = model.variables[entity.name]
            used = variable.first + np.flatnonzero(mentioned[variable.columns])
            frame = frame_of(entity, list(variable.family.keys), variable.family.size).select(used - variable.first)
            model.lower[variable.columns] = model.upper[variable.columns] = 0.0
            model.lower[used], model.upper[used] = self._bounds(entity, frame)
        return model


def _inwards(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.ceil(lower - WHOLE_DATA) + 0.0, np.floor(upper + WHOLE_DATA)
