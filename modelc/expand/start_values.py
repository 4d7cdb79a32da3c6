"""The start values of the variables: from their declarations, from data, and from `let`. A later one wins."""

from __future__ import annotations

import numpy as np

from modelc.expand.context import Context
from modelc.expand.frame import Frame, frame_of
from modelc.ir.model import Model, Variable
from modelc.support.arrays import Array, Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.joins import KeyIndex
from modelc.syntax import tree


def start_values(context: Context, program: tree.Program, model: Model) -> Floats | None:
    """NaN where there is none. None if no variable has any."""
    point = np.full(len(model.lower), np.nan) if _has_any(context, program) else None
    if point is None:
        return None
    indexes: dict[str, KeyIndex] = {}

    def assign(name: str, keys: list[Ints], values: Array) -> None:
        if variable := model.variables.get(name):
            if name not in indexes:
                indexes[name] = KeyIndex(variable.family.keys, variable.family.size)
            elements = indexes[name].find(keys, len(values))
            point[variable.first + elements[elements >= 0]] = values[elements >= 0]  # the others are never used

    for name, variable in model.variables.items():
        if formula := _formula(entity := context.entities[name]):
            point[variable.columns] = _values(context, entity, formula, variable)
        if data := context.dataset.starts.get(name):
            if (is_outside := ~context.indexing.in_domain(entity, data.keys, len(data.values))).any():
                row = int(is_outside.argmax())
                raise ModelError(
                    f"{context.labels.element(name, [key[row] for key in data.keys])} does not exist", data.place(row)
                )
            if data.default is not None:
                point[variable.columns] = data.default
            assign(name, data.keys, data.values)
    for let in [*(item for item in program.statements if isinstance(item, tree.Let)), *context.dataset.lets]:
        frame, _ = context.indexing.expand(let.domain, Frame(1))
        keys = [context.scalars.label(subscript, frame) for subscript in let.target.subscripts]
        context.indexing.require_inside(context.entities[let.target.name], keys, let.target, frame)
        assign(let.target.name, keys, context.scalars.number(let.value, frame))
    return np.where(np.isfinite(point), point, np.nan)


def _formula(entity: tree.Entity) -> tree.Expr | None:
    return (entity.value_of(":=") or entity.value_of("default")) if entity.keyword == "var" else None


def _has_any(context: Context, program: tree.Program) -> bool:
    has_let = context.dataset.lets or any(isinstance(item, tree.Let) for item in program.statements)
    return bool(has_let or context.dataset.starts or any(map(_formula, context.entities.values())))


def _values(context: Context, entity: tree.Entity, formula: tree.Expr, variable: Variable) -> Floats | float:
    if (number := tree.literal_number(formula)) is not None:
        return number
    return context.scalars.number(formula, frame_of(entity, list(variable.family.keys), variable.family.size))
