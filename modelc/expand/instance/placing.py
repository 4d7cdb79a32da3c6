"""Gives subscripts to the data that needs the model's sets for that: arrays by position, and matrices."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from modelc.data.dataset import ParamData, Positional, Reading, RowsOrMatrix
from modelc.data.reconcile import reconcile, twins
from modelc.data.store import check_distinct, plural
from modelc.expand.axes import Axis, axes_of, flat_axis
from modelc.expand.frame import Frame
from modelc.expand.instance.needs import lacking, needs
from modelc.support.arrays import Bools, Ints
from modelc.support.errors import ModelError
from modelc.support.labels import show
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


def place(context: Context, entity: tree.Entity, data: ParamData) -> None:
    """Puts the finished data in the dataset."""
    with np.errstate(all="ignore"):
        if isinstance(data.pending, Positional):
            context.dataset.params[entity.name] = _by_position(context, entity, data, data.pending)
        elif data.pending:
            _Choice(context, entity, data.pending).make(replace(data, pending=None))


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
    return _only(replace(data, keys=keys, pending=None), np.flatnonzero(inside & kept))


def _axes(context: Context, entity: tree.Entity, array: Positional) -> list[Axis]:
    assert entity.domain
    entries, shape = entity.domain.entries, array.shape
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


def _only(data: ParamData, rows: Ints) -> ParamData:
    if len(rows) == len(data.values):
        return data
    where = data.place
    return ParamData([key[rows] for key in data.keys], data.values[rows], lambda k: where(int(rows[k])), data.default)


class _Choice:
    """A table is a matrix if its headings are labels that the param can have."""

    def __init__(self, context: Context, entity: tree.Entity, table: RowsOrMatrix) -> None:
        self._context, self._entity, self._table, self._dataset = context, entity, table, context.dataset

    def make(self, as_rows: ParamData) -> None:
        table, rows = self._table, self._table.rows
        assert self._entity.domain
        if lacking(self._context, self._entity.domain):  # a generator asks, and makes the sets from the subscripts
            labels = [label for key in as_rows.keys for label in self._context.labels.labels(key)]
            is_matrix = bool(rows.error) or any(isinstance(label, float) for label in labels)
            self._adopt(table.read_matrix() if is_matrix else rows, is_matrix)
            return
        known = self._known_labels()
        anywhere = twins(self._context.labels, np.concatenate(known))
        share = np.isin(twins(self._context.labels, self._context.labels.codes(table.across)), anywhere).mean()
        rows_fit = not rows.error and self._inside(as_rows).all()
        if rows_fit and share == 1 and not any(table.corner):
            hint = f"name the column of values '{self._entity.name}', or give the first column of a matrix a heading"
            raise ModelError("this table may be a matrix, or hold a row for each value", table.name, hint)
        has_no_header = rows_fit and np.isin(self._context.labels.codes(table.corner), anywhere).all()
        if (share == 1 and not has_no_header) or (not rows_fit and (share > 0.5 or self._looks_like_matrix(as_rows))):
            self._adopt(table.read_matrix(), is_matrix=True)
            self._fit(known)
        else:
            self._adopt(rows, is_matrix=False)

    def _looks_like_matrix(self, as_rows: ParamData) -> bool:
        """Then its faults are told in those terms."""
        table = self._table
        if table.rows.error:
            return not any(table.corner) and not any(isinstance(label, str) for label in table.across)
        return not any(table.corner) and not self._inside(as_rows).any()

    def _inside(self, data: ParamData) -> Bools:
        return self._context.indexing.in_domain(self._entity, data.keys, len(data.values))

    def _known_labels(self) -> list[Ints]:
        """For each subscript: its labels in the domain, and in the sets that hold those."""
        context, axes = self._context, axes_of(self._context, self._entity)
        columns = [column for axis in axes for column in axis.columns]
        for position, names in enumerate(self._dataset.signatures[self._entity.name].naming().sets):
            for name in names:
                members = [member[0] for member in context.members(name) if len(member) == 1]
                columns[position] = np.union1d(columns[position], context.labels.codes(members))
        return columns

    def _adopt(self, reading: Reading, is_matrix: bool) -> None:
        dataset, name = self._dataset, self._entity.name
        if reading.error:
            raise reading.error
        for other, error in reading.near_misses:
            if other not in dataset.params:
                raise error
        for notice in reading.notices:
            dataset.notify(notice)
        dataset.doubts += [] if is_matrix else reading.part.doubts
        dataset.params[name] = reading.part.params[name]
        reconcile(dataset, [name])

    def _fit(self, known: list[Ints]) -> None:
        """Turns a matrix that fits only the other way round, and drops the cells that a sparse domain leaves out."""
        dataset, name, file = self._dataset, self._entity.name, self._table.name
        data, labels = dataset.params[name], np.concatenate(known)
        # Headings are often text that spells the numbers of a set.
        numbers = [twins(dataset.labels, key) for key in data.keys]
        keys = [
            np.where(~np.isin(key, labels) & np.isin(own, labels), own, key) for key, own in zip(data.keys, numbers)
        ]
        check_distinct(dataset, name, keys, len(data.values), data.place)
        data = replace(data, keys=keys)

        def fits(keys: list[Ints]) -> bool:
            return all(np.isin(key, own).all() for key, own in zip(keys, known))

        if len(known) == 2 and not fits(data.keys) and fits(data.keys[::-1]):
            dataset.notify(f"{file}: the matrix is transposed, as its labels fit '{name}' only that way")
            data = replace(data, keys=data.keys[::-1])
        outside = ~self._inside(data)
        for key in data.keys:
            if (is_stray := outside & ~np.isin(key, labels)).any():
                assert self._entity.domain
                cell = int(np.argmax(is_stray))
                label, domain = show(self._context.labels.label(int(key[cell]))), self._entity.domain.span.text
                hint = "a matrix goes by its labels; in Python, modelc.dense goes by position"
                raise ModelError(
                    f"'{name}' is declared over {domain}, which has no label {label}", data.place(cell), hint
                )
        if count := np.count_nonzero(data.values[outside]):
            dataset.notify(f"{file}: ignoring {plural(int(count), 'value')} outside the domain of '{name}'")
        dataset.params[name] = _only(data, np.flatnonzero(~outside))
