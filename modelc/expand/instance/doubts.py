"""Settles how each table is read. One that has a second reading is refused, unless the sets rule that out."""

from __future__ import annotations

from modelc.expand.context import Context
from modelc.expand.frame import frame_of
from modelc.support.arrays import Ints
from modelc.support.errors import ModelError
from modelc.syntax import tree


def settle(context: Context) -> None:
    """Once all data is there."""
    for name in list(context.dataset.params):
        context.param_data(name)
    doubts = context.dataset.doubts
    while doubts:
        doubt = doubts.pop(0)
        entity = context.entities.get(doubt.name)
        if entity and any(_fits(context, entity, labels) for labels in doubt.readings):
            raise doubt.error


def _fits(context: Context, entity: tree.Entity, labels: list[Ints]) -> bool:
    keys = labels[: len(entity.indices)]
    members = labels[len(entity.indices) :]
    size = len(labels[0])
    supersets = [item.value for item in entity.attributes if item.word == "within" and item.value]
    try:
        return bool(context.indexing.in_domain(entity, keys, size).all()) and all(
            context.sets.contains(superset, frame_of(entity, keys, size, repeats=True), members).all()
            for superset in supersets
        )
    except ModelError:  # a fault of the sets themselves is reported where they are used
        return False
