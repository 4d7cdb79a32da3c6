"""Follows a bound back, through rows and definitions, to what the user declared."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from modelc.api.compiled import Build
from modelc.ir.bounds import BoundKind, BoundRecords
from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role, Written
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.report.algebra import GAP, Algebra, between, flat, number
from modelc.report.narrowing import narrowed
from modelc.report.places import Places
from modelc.report.stages import definition_in, first_definition, stage_of

_MAX_DEPTH = 12
_MAX_BRANCHES = 8
_MAX_STEPS = 60
_MAX_LISTED_ROWS = 3

Line = tuple[int, str]  # depth and text


class End(NamedTuple):
    """One of a column's two bounds."""

    column: int
    is_upper: bool


def ends_of(forms: Forms, sides: Iterable[bool] = (False, True), without: int = -1) -> list[End]:
    """The bounds that give these sides of the forms' ranges."""
    terms = list(zip(forms.column.tolist(), forms.coefficient.tolist()))
    return [End(column, side == (value > 0)) for side in sides for column, value in terms if column != without]


def arguments_of(batch: Definitions, position: int) -> list[Forms]:
    own = np.flatnonzero(batch.owner == position)
    return [argument.take(own[k : k + 1]) for argument in batch.arguments for k in range(len(own))]


def _value(model: Model, end: End) -> float:
    return float((model.upper if end.is_upper else model.lower)[end.column])


class Tracer:
    """Each bound is traced once; met again, it is left out."""

    def __init__(self, build: Build, places: Places) -> None:
        self._build = build
        self._places = places
        self._stages = build.stages
        self._model = build.lowered.model
        self._algebra = Algebra(self._model, max_terms=4)
        self._seen: set[tuple[End, float]] = set()
        self._steps = 0

    def range_of(self, form: Forms, stage: int, binaries: list[int]) -> Iterator[Line]:
        """The range of a form, also with each of the binaries fixed, and all that it rests on."""
        model = self._stages[stage][1]
        always = narrowed(model, form)
        low = always.low
        high = always.high
        rows = always.rows()
        yield 0, f"{self._algebra.form(form, 0)}{GAP}ranges over [{number(low)}, {number(high)}]"
        yield from self._rows(model, rows, "narrowed by", 1)
        used = list(rows)
        for column in binaries:
            for value in (0, 1):
                given = narrowed(model, form, 2 * column + value)
                least = max(low, given.low)
                most = min(high, given.high)
                if rows := given.rows([False] * (least > low) + [True] * (most < high)):
                    yield 1, f"over [{number(least)}, {number(most)}] if {self._algebra.column_name(column)} = {value}"
                    yield from self._rows(model, rows, "by", 2)
                    used += rows
        beside = ends_of(model.rows.take(np.array(used, np.int64)))
        yield from self.bounds(ends_of(form) + beside, stage, 1)

    def _rows(self, model: Model, rows: list[int], verb: str, depth: int) -> Iterator[Line]:
        for row in rows[:_MAX_LISTED_ROWS]:
            yield depth, f"{verb} {self._row(model, row)}"
        if len(rows) > _MAX_LISTED_ROWS:
            yield depth, f"and by {len(rows) - _MAX_LISTED_ROWS} more"

    def _row(self, model: Model, row: int) -> str:
        is_limit = row >= self._build.written.row_families.size and type(model.row_families.locate(row)[0]) is Written
        place = "from --tighten" if is_limit else self._places.of(model.span_of(row, True))
        return f"the row {self._algebra.row_name(row)} ({place}):{GAP}{self._algebra.row(model, row)}"

    def bounds(self, ends: list[End], stage: int, depth: int = 0) -> Iterator[Line]:
        """Bounds of one family that have the same kind of reason are traced for the first of them."""
        model = self._stages[stage][1]
        fresh: dict[int, list[End]] = {}
        for end in sorted(set(ends)):
            if math.isfinite(value := _value(model, end)) and (end, value) not in self._seen:
                self._seen.add((end, value))
                fresh.setdefault(end.column, []).append(end)
        groups: dict[object, list[list[End]]] = {}
        for column, own in fresh.items():
            kinds = tuple((end.is_upper, *self._kind(end, stage)) for end in own)
            groups.setdefault((model.column_families.locate(column)[0], kinds), []).append(own)
        for own, *alike in list(groups.values())[:_MAX_BRANCHES]:
            likewise = f"{GAP}(likewise {len(alike):,} more)" if alike else ""
            declared = [end for end in own if self._is_declared(end, stage)]
            if declared:
                yield depth, self._declared(declared, model) + likewise
            for end in (end for end in own if end not in declared):
                yield from self._inferred(end, self._set_at(end, stage), depth, likewise)
        if len(groups) > _MAX_BRANCHES:
            yield depth, f"and the bounds of {sum(map(len, list(groups.values())[_MAX_BRANCHES:])):,} more columns"

    def _set_at(self, end: End, stage: int) -> int:
        """The stage at which the bound took the value that it has at `stage`."""
        value = _value(self._stages[stage][1], end)
        while stage and end.column < len((model := self._stages[stage - 1][1]).lower) and _value(model, end) == value:
            stage -= 1
        return stage

    def _recorded(self, end: End, stage: int) -> tuple[BoundKind, int]:
        """The kind of the bound and its row, as far as the pass of this stage recorded them."""
        records = self._stages[stage][1].notes[BoundRecords]
        record = records.side(end.is_upper)
        if not stage or end.column >= len(record.kind) or records is self._stages[stage - 1][1].notes[BoundRecords]:
            return BoundKind.DECLARED, -1
        return BoundKind(record.kind[end.column]), int(record.row[end.column])

    def _kind(self, end: End, stage: int) -> tuple[int, object]:
        stage = self._set_at(end, stage)
        kind, row = self._recorded(end, stage)
        return stage, self._model.row_families.locate(row)[0] if kind is BoundKind.FROM_ROW else kind

    def _is_declared(self, end: End, stage: int) -> bool:
        written = self._build.written
        return end.column < len(written.lower) and _value(written, end) == _value(self._stages[stage][1], end)

    def _declared(self, ends: list[End], model: Model) -> str:
        family, _ = model.source_of(ends[0].column)
        cause = "as a condition's truth, at" if family.role is Role.TERM else "as declared at"
        return f"{self._stated(ends, model)},{GAP}{cause} {self._places.of(family.span)}"

    def _stated(self, ends: list[End], model: Model) -> str:
        values = {end.is_upper: _value(model, end) for end in ends}
        name = self._algebra.column_name(ends[0].column)
        return flat(between(values.get(False, -math.inf), name, values.get(True, math.inf)))

    def _inferred(self, end: End, stage: int, depth: int, likewise: str) -> Iterator[Line]:
        model = self._stages[stage][1]
        written = self._build.written
        cause, rows, ends = self._cause(end, stage)
        yield depth, f"{self._stated([end], model)},{GAP}{cause}{likewise}"
        if end.column < len(written.lower) and math.isfinite(_value(written, end)):
            yield depth + 1, f"in place of {self._declared([end], written)}"
        yield from self._rows(model, rows, "narrowed by", depth + 1)
        self._steps += 1
        if depth < _MAX_DEPTH and self._steps < _MAX_STEPS:
            yield from self.bounds(ends, stage, depth + 1)
        elif ends:
            yield depth + 1, f"and so on: explain {self._algebra.column_name(end.column)} to go further"

    def _cause(self, end: End, stage: int) -> tuple[str, list[int], list[End]]:
        """In words; with the rows that narrowed a range on the way, and the bounds that went into it."""
        name, model = self._stages[stage]
        kind, row = self._recorded(end, stage)
        if not stage:
            return "from the limit on the objective that --tighten proved", [], []
        if kind is BoundKind.DECLARED:
            is_new = stage_of(self._build, end.column, False) == stage
            family, position = model.column_families.locate(end.column)
            if is_new and isinstance(family, Derived) and not definition_in(model, end.column):
                return f"as {name} made it: {family.reason(position)}", [], []
            found = first_definition(self._build, end.column)
            cause = f"set by {name}" + (f" from its definition{GAP}{self._algebra.operation(*found)}" if found else "")
            return cause, [], ends_of(Forms.stack(arguments_of(*found))) if found else []
        if kind is BoundKind.FROM_ROW:
            form = model.rows.take(np.array([row]))
            rises = bool(form.coefficient[form.column == end.column][0] > 0)
            return f"from {self._row(model, row)}", [], ends_of(form, [rises != end.is_upper], end.column)
        if kind is BoundKind.CAPPED:
            return self._cap(end, stage)
        return self._forwards(end, model) or self._backwards(end, model, "through")

    def _forwards(self, end: End, model: Model) -> tuple[str, list[int], list[End]] | None:
        if not (found := definition_in(model, end.column)):
            return None
        batch = found[0].where(np.arange(len(found[0])) == found[1])
        arguments = arguments_of(batch, 0)
        known = [narrowed(model, argument) for argument in arguments]
        limits = np.array([item[:2] for item in known]).reshape(len(batch.arguments), -1, 2)
        ranges = [(own[:, 0], own[:, 1]) for own in limits]
        sign = 1 if end.is_upper else -1
        bound = _value(model, end)
        slack = 1 - 1e-6 if model.whole[end.column] else 1e-6 * abs(bound)
        if not sign * (batch.range(ranges)[end.is_upper][0] - bound) <= slack:
            return None
        rows = []
        ends = []
        directions = np.concatenate(batch.operator.monotonicity(ranges)).tolist()
        for argument, item, direction in zip(arguments, known, directions):
            sides = [(direction > 0) == end.is_upper] if direction else [False, True]
            rows += item.rows(sides)
            ends += ends_of(argument, sides)
        place = self._places.of(model.span_of(end.column))
        cause = f"from its definition ({place}):{GAP}{self._algebra.operation(batch, 0)}"
        return cause, rows, ends

    def _backwards(self, end: End, model: Model, verb: str) -> tuple[str, list[int], list[End]]:
        users = [
            (batch, int(position))
            for batch in model.definitions
            for argument in batch.arguments
            for position in batch.owner[argument.row[argument.column == end.column]]
        ]
        if not users:
            return f"{verb} the terms that use it", [], []
        ends = []
        for batch, position in users[:_MAX_LISTED_ROWS]:
            ends += ends_of(Forms.stack([Forms.of(batch.column[[position]]), *arguments_of(batch, position)]))
        others = f"{GAP}or another of the {len(users)} terms that use it" if len(users) > 1 else ""
        cause = f"{verb} {self._algebra.definition(*users[0])}{others}"
        return cause, [], [other for other in ends if other.column != end.column]

    def _cap(self, end: End, stage: int) -> tuple[str, list[int], list[End]]:
        """Names the row that asks for the most of the column, if the cap is what that row asks for."""
        model = self._stages[stage][1]
        sign = 1.0 if end.is_upper else -1.0
        forms, rows = model.inequalities()
        helped = np.flatnonzero((forms.column == end.column) & (sign * forms.coefficient < 0))
        rest = forms.take(forms.row[helped])
        rest = rest.only_terms(rest.column != end.column)
        asked = rest.range(model.lower, model.upper)[1] / np.abs(forms.coefficient[helped])
        bound = sign * _value(model, end)
        if len(asked) and asked.max() >= bound - (1 if model.whole[end.column] else 1e-6 * abs(bound)):
            most = np.argmax(asked, keepdims=True)
            row = self._row(model, int(rows[forms.row[helped[most[0]]]]))
            return f"capped at what is enough for {row}", [], ends_of(rest.take(most), [True])
        return self._backwards(end, self._stages[stage - 1][1], "capped at what is enough for")
