"""Decides by the model's sets whether a table is a matrix, and fits its labels to them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from modelc.data.dataset import AsMatrix, ParamData, Reading, RowsOrMatrix
from modelc.data.reconcile import reconcile, twins
from modelc.data.spelling import loosely
from modelc.data.store import check_distinct, plural
from modelc.expand.axes import axes_of
from modelc.expand.instance.needs import lacking
from modelc.support.arrays import Bools, Ints, first_true
from modelc.support.errors import ModelError
from modelc.support.labels import show
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context


def _fits(keys: list[Ints], known: list[Ints]) -> bool:
    return all(np.isin(key, own).all() for key, own in zip(keys, known))


class Choice:
    """A table is a matrix if its headings are labels that the param can have."""

    def __init__(self, context: Context, entity: tree.Entity, table: RowsOrMatrix) -> None:
        self._context = context
        self._entity = entity
        self._table = table
        self._dataset = context.dataset

    def make(self, as_rows: ParamData) -> None:
        table = self._table
        rows = self._table.rows
        assert self._entity.domain
        if lacking(self._context, self._entity.domain):  # a generator asks, and makes the sets from the subscripts
            labels = [label for key in as_rows.keys for label in self._context.labels.labels(key)]
            is_doubtful = bool(rows.error) or any(isinstance(label, float) for label in labels)
            matrix = table.as_matrix(None) if is_doubtful else None
            self._adopt(matrix.read() if matrix else rows, is_matrix=bool(matrix))
            return
        known = self._known_labels()
        matrix = table.as_matrix(self._context.labels.labels(np.concatenate(known)))
        if matrix and self._is_matrix(matrix, as_rows, np.concatenate(known)):
            self._adopt(matrix.read(), is_matrix=True)
            self._fit(known)
        else:
            self._adopt(rows, is_matrix=False)

    def _is_matrix(self, matrix: AsMatrix, as_rows: ParamData, known: Ints) -> bool:
        labels = self._context.labels
        # Rows without any value fit every domain, and so prove nothing.
        if self._table.rows.error or not len(as_rows.values) or not self._inside(as_rows).all():
            spellings = set(map(loosely, labels.labels(known)))
            share = np.mean([loosely(label) in spellings for label in matrix.across])
            return bool(share > 0.5) or self._looks_like_matrix(matrix, as_rows)
        # The rows fit, so only headings that are spelt exactly as labels speak against them.
        anywhere = twins(labels, known)
        if not np.isin(twins(labels, labels.codes(matrix.across)), anywhere).all():
            return False
        if not matrix.is_usual and (self._entity.has("symbolic") or matrix.read().error):
            return False
        if not any(matrix.corner) or not matrix.is_usual:
            hint = f"name the column of values '{self._entity.name}', or give the first column of a matrix a heading"
            hint += "" if matrix.is_usual else " and put its labels there"
            raise ModelError("this table may be a matrix, or hold a row for each value", self._table.name, hint)
        has_no_header = np.isin(labels.codes(matrix.corner), anywhere).all()
        return not has_no_header

    def _looks_like_matrix(self, matrix: AsMatrix, as_rows: ParamData) -> bool:
        """Then its faults are told in those terms."""
        if self._table.rows.error:
            return not any(matrix.corner) and not any(isinstance(label, str) for label in matrix.across)
        return not any(matrix.corner) and not self._inside(as_rows).any()

    def _inside(self, data: ParamData) -> Bools:
        return self._context.indexing.in_domain(self._entity, data.keys, len(data.values))

    def _known_labels(self) -> list[Ints]:
        """For each subscript: its labels in the domain, and in the sets that hold those."""
        context = self._context
        axes = axes_of(self._context, self._entity)
        columns = [column for axis in axes for column in axis.columns]
        for position, names in enumerate(self._dataset.signatures[self._entity.name].naming().sets):
            for name in names:
                members = [member[0] for member in context.members(name) if len(member) == 1]
                columns[position] = np.union1d(columns[position], context.labels.codes(members))
        return columns

    def _adopt(self, reading: Reading, is_matrix: bool) -> None:
        dataset = self._dataset
        name = self._entity.name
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

    def _arranged(self, keys: list[Ints], known: list[Ints]) -> list[Ints]:
        """The first that fits of: as written, transposed, and each of these in the case that the sets have."""
        dataset = self._dataset
        name = self._entity.name
        file = self._table.name
        orders = [keys, keys[::-1]] if len(keys) == 2 else [keys]
        choices = [(order, order) for order in orders]
        choices += [(order, list(map(self._recased, order, known))) for order in orders]
        written, meant = next((choice for choice in choices if _fits(choice[1], known)), choices[len(orders)])
        if written is not keys:
            dataset.notify(f"{file}: the matrix is transposed, as its labels fit '{name}' only that way")
        before = np.concatenate(written)
        after = np.concatenate(meant)
        if (k := first_true(before != after)) is not None:
            old, new = (show(dataset.labels.label(int(codes[k]))) for codes in (before, after))
            dataset.notify(f"{file}: labels are matched regardless of case: {old} is taken as {new}")
        return meant

    def _recased(self, key: Ints, members: Ints) -> Ints:
        """With each stray text as the member that differs from it only in case, if there is just one."""
        labels = self._dataset.labels
        is_stray = ~np.isin(key, members)
        spellings: dict[str, list[int]] = {}
        for code in np.unique(members).tolist() if is_stray.any() else ():
            if isinstance(label := labels.label(code), str):
                spellings.setdefault(label.casefold(), []).append(code)
        strays, which = np.unique(key[is_stray], return_inverse=True)
        for k, label in enumerate(labels.labels(strays)):
            if isinstance(label, str) and len(found := spellings.get(label.casefold(), [])) == 1:
                strays[k] = found[0]
        key = key.copy()
        key[is_stray] = strays[which]
        return key

    def _fit(self, known: list[Ints]) -> None:
        """Turns a matrix that fits only the other way round, and drops the cells that a sparse domain leaves out."""
        dataset = self._dataset
        name = self._entity.name
        file = self._table.name
        data = dataset.params[name]
        labels = np.concatenate(known)
        # Headings are often text that spells the numbers of a set.
        numbers = [twins(dataset.labels, key) for key in data.keys]
        keys = [
            np.where(~np.isin(key, labels) & np.isin(own, labels), own, key) for key, own in zip(data.keys, numbers)
        ]
        data = replace(data, keys=self._arranged(keys, known))
        check_distinct(dataset, name, data.keys, len(data.values), data.place)
        outside = ~self._inside(data)
        for key in data.keys:
            if (is_stray := outside & ~np.isin(key, labels)).any():
                assert self._entity.domain
                cell = int(np.argmax(is_stray))
                label = show(self._context.labels.label(int(key[cell])))
                domain = self._entity.domain.span.text
                hint = "a matrix goes by its labels; in Python, modelc.dense goes by position"
                raise ModelError(
                    f"'{name}' is declared over {domain}, which has no label {label}", data.place(cell), hint
                )
        if len(outside) and outside.all() and not _fits(data.keys, known):
            message = f"no cell of this matrix is in the domain of '{name}', whichever way round it is read"
            raise ModelError(message, file, "check which set its rows and its headings belong to")
        if count := np.count_nonzero(data.values[outside]):
            dataset.notify(f"{file}: ignoring {plural(int(count), 'value')} outside the domain of '{name}'")
        dataset.params[name] = data.only(np.flatnonzero(~outside))
