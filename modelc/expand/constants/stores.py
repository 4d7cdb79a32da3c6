"""The values of params and sets. An element is computed when it is first used, so an unused one raises no error."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from modelc.expand.constants.recursion import Batch, Needed, compute_in_order
from modelc.expand.constants.table import SetTable
from modelc.expand.frame import Frame, frame_of
from modelc.support.arrays import Array, Bools, Ints, first_true, owners
from modelc.support.errors import ModelError, Place
from modelc.support.joins import GrowingIndex, distinct, first_duplicate
from modelc.support.labels import show
from modelc.support.limits import RECURSION_COST
from modelc.syntax import tree

if TYPE_CHECKING:
    from modelc.expand.context import Context

_MANY = 10_000  # different elements asked for at once


class _Store:
    def __init__(self, context: Context, entity: tree.Entity) -> None:
        self._context = context
        self._entity = entity
        self._index = GrowingIndex(len(entity.indices))
        self._formula = entity.value_of(":=") or entity.value_of("default") or entity.value_of("=")
        self._loaded = self._computing = False
        self._bad_data: ModelError | None = None

    @property
    def is_known(self) -> bool:
        return self._index.size > 0

    def _load(self) -> None:
        raise NotImplementedError

    def _can_compute(self) -> bool:
        return self._formula is not None

    def _compute(self, keys: list[Ints], size: int) -> None:
        raise NotImplementedError

    def _check_size(self, size: int, what: str) -> None:
        entity = self._entity
        what, cost = (f"{what} by recursion", RECURSION_COST) if entity.recursive else (what, 1)
        self._context.check_size(size, what, entity.span, Frame(1, subject=entity), cost)

    def _name(self, keys: list[Ints], row: int) -> str:
        return self._context.labels.element(self._entity.name, [int(key[row]) for key in keys])

    def _refuse_data_outside(self, keys: list[Ints], size: int, place: Callable[[int], Place]) -> None:
        entity = self._entity
        row = first_true(~self._context.indexing.in_domain(entity, keys, size))
        if row is not None and entity.domain:
            message = f"{self._name(keys, row)} is outside its domain, {entity.domain.span.text}"
            hint = (
                self._context.dataset.hints.get(entity.name)
                or f"'{entity.name}' is declared at {entity.span.file_line}"
            )
            raise ModelError(message, place(row), hint)

    def _slots(self, keys: list[Ints], node: tree.Reference, frame: Frame) -> Ints:
        if not self._loaded:
            self._loaded = True
            try:
                self._load()
            except ModelError as error:
                self._bad_data = error
        if self._bad_data:  # at every use, because the first may be one whose faults are excused
            raise self._bad_data
        slots = self._index.find(keys, frame.size)
        unknown = np.flatnonzero(slots < 0)
        if len(unknown):
            first, which = distinct([key[unknown] for key in keys], len(unknown))
            wanted = [key[unknown[first]] for key in keys]
            asking = frame.select(unknown[first])
            self._context.indexing.require_inside(self._entity, wanted, node, asking)
            if not self._can_compute():
                scalar = self._entity.keyword == "param" and not keys
                hint = f"give it in the data (-d FILE){f' or with -D {node.name}=VALUE' * scalar}, or declare a default"
                message = f"no value for {self._name(wanted, 0)}{asking.at(0, self._context.labels)}"
                raise ModelError(message, node.span, hint)
            self._check_size(self._index.size + len(first), "elements")
            if self._computing:
                raise Needed(Batch(wanted, len(first)))
            if self._entity.recursive:
                self._compute_recursively(Batch(wanted, len(first)))
                return self._index.find(keys, frame.size)
            slots[unknown] = self._index.size + which
            self._compute(wanted, len(first))
        return slots

    def _compute_recursively(self, batch: Batch) -> None:
        self._computing = True
        try:
            context = self._context
            in_domain = partial(context.indexing.in_domain, self._entity)
            compute_in_order(
                self._entity, batch, self._index, self._compute, context.labels, context.max_depth, in_domain
            )
        finally:
            self._computing = False


class ParamStore(_Store):
    def __init__(self, context: Context, entity: tree.Entity) -> None:
        super().__init__(context, entity)
        self._symbolic = entity.has("symbolic")
        self._values: Array = np.zeros(0, np.int64 if self._symbolic else np.float64)

    def values(self, keys: list[Ints], node: tree.Reference, frame: Frame) -> Array:
        is_worth_skipping = frame.size >= _MANY and self._is_cheap
        if is_worth_skipping and self._formula and not first_duplicate([key[:_MANY] for key in keys], _MANY):
            self._context.indexing.require_inside(self._entity, keys, node, frame)
            return self._evaluate(self._formula, keys, frame.size)
        slots = self._slots(keys, node, frame)
        return self._values[slots]

    @cached_property
    def _is_cheap(self) -> bool:
        """Computing again is cheaper than remembering: plain arithmetic on params that have fewer subscripts."""
        entity = self._entity
        pending = [self._entity.value_of(":=")]
        while pending:
            match node := pending.pop():
                case tree.Chain() | tree.Call() if tree.RANDOM not in node.free and node.kind is tree.Kind.NUMBER:
                    pending += node.operands if isinstance(node, tree.Chain) else node.arguments
                case tree.Unary():
                    pending.append(node.operand)
                case tree.Reference() if node.kind is not tree.Kind.SET and len(node.subscripts) < len(entity.indices):
                    pending += node.subscripts
                case tree.Literal():
                    pass
                case _:
                    return False
        return True

    def _evaluate(self, formula: tree.Expr, keys: list[Ints], size: int) -> Array:
        scalars = self._context.scalars
        values: Array = (scalars.label if self._symbolic else scalars.number)(
            formula, frame_of(self._entity, keys, size)
        )
        self._check(keys, values, None)
        self._look_for_strays(values)
        return values

    def _look_for_strays(self, values: Array) -> None:
        if not self._symbolic:
            self._context.noise.see_values(values)

    def _load(self) -> None:
        if data := self._context.param_data(self._entity.name):
            if table := self._table_listed_with(data.keys):
                self._index.adopt(data.keys, table.index(tuple(range(len(data.keys)))))
                self._values = data.values
            else:
                self._keep(data.keys, data.values)
                self._refuse_data_outside(data.keys, len(data.values), data.place)
            self._check(data.keys, data.values, data.place)
            self._look_for_strays(data.values)

    def _table_listed_with(self, keys: list[Ints]) -> SetTable | None:
        """The domain, if it is the very set that one CSV file listed beside the param: its index serves both."""
        domain = self._entity.domain
        if not domain or domain.condition or len(domain.entries) > 1 or len(domain.entries[0].slots) != len(keys):
            return None
        source = domain.entries[0].source
        if not isinstance(source, tree.Reference) or source.subscripts:
            return None
        listed = self._context.dataset.sets.get(source.name)
        if listed is None or any(column is not key for column, key in zip(listed.members, keys)):
            return None
        return self._context.sets.members(source, Frame(1))[0]

    def _can_compute(self) -> bool:
        data = self._context.param_data(self._entity.name)
        return self._formula is not None or (data is not None and data.default is not None)

    def _compute(self, keys: list[Ints], size: int) -> None:
        data = self._context.param_data(self._entity.name)
        values: Array
        if data and data.default is not None:
            values = np.full(size, self._context.labels.code(data.default) if self._symbolic else float(data.default))
            self._check(keys, values, None)
        else:
            assert self._formula is not None
            if not self._entity.recursive:
                self._context.forecast.check_formula(self._entity, self._formula, size)
            values = self._evaluate(self._formula, keys, size)
        self._keep(keys, values)

    def _keep(self, keys: list[Ints], values: Array) -> None:
        start = self._index.size
        end = self._index.size + len(values)
        if end > len(self._values):
            self._values = np.resize(self._values, max(end, 2 * start))
        self._values[start:end] = values
        self._index.add(keys, len(values))

    def _check(self, keys: list[Ints], values: Array, place: Callable[[int], Place] | None) -> None:
        frame = frame_of(self._entity, keys, len(values))
        labels = self._context.labels
        for attribute in self._entity.attributes:
            is_its_source = place is None and attribute.value is self._formula  # another draw would differ
            if attribute.word in (":=", "default", "symbolic") or (attribute.word == "=" and is_its_source):
                continue
            if (row := first_true(~self._meets(attribute, values, frame))) is not None:
                value = show(labels.label(values[row]) if self._symbolic else float(values[row]))
                message = f"{self._name(keys, row)} = {value}, but it must be {attribute.span.text}"
                hint = f"'{self._entity.name}' is declared at {self._entity.span.file_line}" if place else None
                raise ModelError(message, place(row) if place else attribute.span, hint)

    def _meets(self, attribute: tree.Attribute, values: Array, frame: Frame) -> Bools:
        context = self._context
        if attribute.value is None:
            meets: Bools = values == np.floor(values) if attribute.word == "integer" else (values == 0) | (values == 1)
            return meets
        if attribute.word == "in":
            codes = values if self._symbolic else context.labels.codes_of_numbers(values)
            return context.sets.contains(attribute.value, frame, [codes])
        evaluate = context.scalars.label if self._symbolic else context.scalars.number
        return context.scalars.compare(attribute.word, values, evaluate(attribute.value, frame))


class SetStore(_Store):
    def __init__(self, context: Context, entity: tree.Entity) -> None:
        super().__init__(context, entity)
        self._table = SetTable.empty(entity.dimen)

    def sets(self, keys: list[Ints], node: tree.Reference, frame: Frame) -> tuple[SetTable, Ints]:
        slots = self._slots(keys, node, frame)
        if 4 * self._table.counts[slots].sum() < self._table.size:  # spares indexing a large table for a small part
            return self._table.take(slots), np.arange(len(slots))
        return self._table, slots

    def _load(self) -> None:
        if data := self._context.dataset.sets.get(self._entity.name):
            self._table = SetTable(data.members, data.counts)
            self._index.add(data.keys, len(data.counts))
            self._refuse_data_outside(data.keys, len(data.counts), lambda _: data.origin)
            self._check(data.keys, self._table, data.place)

    def _compute(self, keys: list[Ints], size: int) -> None:
        assert self._formula is not None
        frame = frame_of(self._entity, keys, size)
        table, which = self._context.sets.members(self._formula, frame)
        self._check_size(self._table.size + table.counts[which].sum(), "members")
        table = table.take(which)
        self._check(keys, table, None)
        self._table = self._table.followed_by(table)
        self._index.add(keys, size)

    def _check(self, keys: list[Ints], table: SetTable, place: Callable[[int], Place] | None) -> None:
        for attribute in self._entity.attributes:
            if attribute.word != "within" or attribute.value is None:
                continue
            owner = owners(table.counts)
            frame = frame_of(self._entity, keys, len(table.counts)).repeated(owner)
            if (row := first_true(~self._context.sets.contains(attribute.value, frame, table.columns))) is not None:
                member = ",".join(show(self._context.labels.label(int(column[row]))) for column in table.columns)
                member = f"({member})" if len(table.columns) > 1 else member
                message = f"{self._name(keys, owner[row])} has the member {member}, which is not {attribute.span.text}"
                raise ModelError(message, place(row) if place else attribute.span)
