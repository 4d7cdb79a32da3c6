"""The growing list of columns: the user's variables, and one for each distinct nonlinear term."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from modelc.expand.context import Context
from modelc.expand.frame import Frame
from modelc.ir import hashing
from modelc.ir.definitions import Definitions
from modelc.ir.family import Families, Role, Written
from modelc.ir.forms import Forms
from modelc.ir.operators.operator import Operator
from modelc.ir.operators.steps import Step
from modelc.support.arrays import Array, Bools, Floats, Ints
from modelc.support.errors import Span
from modelc.support.joins import GrowingIndex, distinct
from modelc.support.limits import LimitError

SITE = "#site"  # in the frame of a template: which of the `sites` each row stands for


class Columns:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.families = Families()
        self.lower: Floats = np.zeros(0)
        self.upper: Floats = np.zeros(0)
        self.integer: Bools = np.zeros(0, bool)
        self.whole: Bools = np.zeros(0, bool)
        self.is_partial: Bools = np.zeros(0, bool)  # a term that has no value at some points
        self._level: Array = np.zeros(0, np.int32)  # how many definitions deep a column is
        self._batches: dict[tuple[int, Operator], list[Definitions]] = {}
        self._known: dict[Operator, tuple[GrowingIndex, Ints]] = {}
        self._made: dict[Operator, list[Definitions]] = {}  # in the order of their columns
        self._names: Counter[str] = Counter()
        self._terms = 0
        self.sites: list[tuple[str, Span]] = []  # the statement and the place of each summand of a template

    def add(self, family: Written, lower: Array | float, upper: Array | float, integer: bool) -> slice:
        return self._add([family], family.size, lower, upper, integer)

    def _add(
        self, families: list[Written], size: int, lower: Array | float, upper: Array | float, integer: bool
    ) -> slice:
        added = slice(self.families.size, self.families.size + size)
        if added.stop > len(self.lower):
            spare = max(added.stop, min(2 * added.start, added.stop + 4096)) - len(self.lower)
            for name in ("lower", "upper", "integer", "whole", "is_partial", "_level"):
                setattr(self, name, np.pad(getattr(self, name), (0, spare)))
        self.lower[added] = lower
        self.upper[added] = upper
        if integer:
            self.integer[added] = self.whole[added] = True
        for family in families:
            self.families.append(family)
        return added

    def define(
        self, operator: Operator, arguments: list[Forms], span: Span, frame: Frame, owner: Ints | None = None
    ) -> Forms:
        """The column of `operator(arguments)` at each row of the frame. Equal terms share one."""
        if frame.size == 0:
            return Forms.zeros(0)
        batch = Definitions.new(operator, np.arange(frame.size), *arguments, owner=owner)
        prints = hashing.term_keys(batch)
        index, known = self._known.get(operator) or (GrowingIndex(len(prints)), np.zeros(0, np.int64))
        slots = index.find(prints, frame.size)
        unknown = np.flatnonzero(slots < 0)
        if len(unknown):
            first, which = distinct([column[unknown] for column in prints], len(unknown))
            is_new = np.zeros(frame.size, bool)
            is_new[unknown[first]] = True
            slots[unknown] = index.size + which
            index.add([column[is_new] for column in prints], len(first))
            known = np.concatenate([known, self._add_terms(batch.where(is_new), span, frame.select(is_new))])
            self._known[operator] = index, known
        return Forms.of(known[slots])

    def _name(self, statement: str, operator: Operator) -> str:
        name = f"{statement}.{operator.name}"
        self._names[name] += 1
        return f"{name}_{self._names[name]}" if self._names[name] > 1 else name

    def _add_terms(self, batch: Definitions, span: Span, frame: Frame) -> Ints:
        operator = batch.operator
        if SITE in frame.names:
            sites = [self.sites[site] for site in frame[SITE].tolist()]
            families = [Written(self._name(statement, operator), own, 1, (), Role.TERM) for statement, own in sites]
        else:
            name = self._name(frame.subject.name if frame.subject else "", operator)
            keys = map(frame.__getitem__, frame.names)
            families = [Written(name, span, frame.size, tuple(keys), Role.TERM, frame.names)]
        self._terms += sum(len(argument.row) for argument in batch.arguments)
        self._context.check_size(self._terms, "nonzeros inside nonlinear terms, with those before it", span, frame)
        extent = operator.extent if isinstance(operator, Step) else (-np.inf, np.inf)
        added = self._add(families, frame.size, *extent, operator.is_step)
        self.whole[added] = batch.is_whole(self.whole)
        self.is_partial[added] = operator.is_partial or batch.holds_any(self.is_partial)
        level = 1 + max(int(self._level[argument.column].max(initial=0)) for argument in batch.arguments)
        if level > self._context.max_depth:
            message = f"{frame.title} nests nonlinear terms deeper than the limit of {self._context.max_depth} levels"
            raise LimitError(message, span, "each factor of a product is a level; raise the limit with --max-depth")
        self._level[added] = level
        batch = replace(batch, column=np.arange(added.start, added.stop))
        self._batches.setdefault((level, operator), []).append(batch)
        self._made.setdefault(operator, []).append(batch)
        return batch.column

    def has(self, operator: Operator) -> bool:
        return operator in self._made

    def find(self, operator: Operator, columns: Ints, arity: int = 1) -> tuple[Bools, list[Forms]]:
        """Which of the columns are terms of this operator, and their arguments. Those of the others are 0."""
        if not (batches := self._made.get(operator)):
            return np.zeros(len(columns), bool), [Forms.zeros(len(columns))] * arity
        if len(batches) > 1:
            batches[:] = [Definitions.stack(batches)]
        place = np.minimum(np.searchsorted(batches[0].column, columns), len(batches[0]) - 1)
        found = batches[0].column[place] == columns
        positions = np.flatnonzero(found)
        return found, [own.take(place[found]).summed_into(positions, len(columns)) for own in batches[0].arguments]

    def definitions(self) -> list[Definitions]:
        return [Definitions.stack(self._batches[key]) for key in sorted(self._batches, key=lambda key: key[0])]
