"""Gives subscripts to the data that needs the model's sets for that: arrays by position, and matrices."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from modelc.data.dataset import ParamData, Positional
from modelc.data.store import plural
from modelc.expand.axes import Axis, axes_of, flat_axis
from modelc.expand.frame import Frame
from modelc.expand.instance.matrices import Choice
from modelc.expand.instance.needs import lacking, needs
from modelc.support.errors import ModelError
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


def place(context: Context, entity: tree.Entity, data: ParamData) -> None:
    """Puts the finished data in the dataset."""
    with np.errstate(all="ignore"):
        if isinstance(data.pending, Positional):
            context.dataset.params[entity.name] = _by_position(context, entity, data, data.pending)
        elif data.pending:
            Choice(context, entity, data.pending).make(replace(data, pending=None))


def _by_position(context: Context, entity: tree.Entity, data: ParamData, array: Positional) -> ParamData:
    assert entity.domain
    if unordered := sorted(needs(context, entity.domain) & context.dataset.unordered):
        message = f"'{entity.name}' is given by position, but {unordered[0]} is a Python set, which has no order"
        raise ModelError(message, array.place, f"give {unordered[0]} as a list")
    axes = _axes(context, entity, array)
    cells = np.unravel_index(np.arange(len(data.values)), array.shape)
    keys = [column[cell] for axis, cell in zip(axes, cells) for column in axis.columns]
    kept = ~array.is_missing
    if entity.domain.condition:
        inside = context.indexing.in_domain(entity, keys, len(kept))
    else:
        inside = np.ones(len(kept), bool)
    if (inside & ~kept).any() and not entity.has("default") and data.default is None:
        cell = int(np.argmax(inside & ~kept))
        element = context.labels.element(entity.name, (int(key[cell]) for key in keys))
        hint = f"fill it in, or give '{entity.name}' a default in the model"
        raise ModelError(f"{element} is missing: the array has no value there", data.place(cell), hint)
    return replace(data, keys=keys, pending=None).only(np.flatnonzero(inside & kept))


def _axes(context: Context, entity: tree.Entity, array: Positional) -> list[Axis]:
    assert entity.domain
    entries = entity.domain.entries
    shape = array.shape
    if lacking(context, entity.domain) and len(shape) == len(entries) == len(entity.indices):
        # A generator asks, before it supplies the sets. Those follow from the array then.
        return [
            Axis([np.arange(1, size + 1)], size) if lacking(context, entry.source) else _own_axis(context, entry, size)
            for entry, size in zip(entries, shape)
        ]
    axes = axes_of(context, entity)
    sizes = tuple(axis.size for axis in axes)
    if sizes == shape:
        return axes
    if len(axes) == 1 and ((flat := flat_axis(context, entity)).size,) == shape:
        return [flat]
    hint = "an array has an axis for each set of the domain, in the order of its members"
    if sizes == shape[::-1]:
        hint = "transpose the array"
    elif len(sizes) == 1 and len(entity.indices) == len(shape):
        hint = "give a value for each member, or a DataFrame whose rows and columns have the labels"
    wanted, given = (" by ".join(f"{size:,}" for size in each) for each in (sizes, shape))
    message = f"'{entity.name}' is declared over {entity.domain.span.text} and takes {wanted} values, not {given}"
    raise ModelError(message, array.place, hint)


def _own_axis(context: Context, entry: tree.Entry, size: int) -> Axis:
    table, which = context.sets.members(entry.source, Frame(1))
    table = table.take(which)
    if table.size != size:
        message = f"{entry.source.span.text} has {plural(table.size, 'member')}, but the array over it has {size:,}"
        raise ModelError(message, entry.source.span)
    return Axis(table.columns, size)
