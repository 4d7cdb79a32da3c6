"""The flat model that passes rewrite."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace

import numpy as np

from modelc.ir.bounds import BoundRecords
from modelc.ir.definitions import Definitions
from modelc.ir.family import Axis, Derived, Families, Family, Role, Written
from modelc.ir.forms import Forms
from modelc.ir.intervals import as_bounds
from modelc.ir.notes import Note, Notes
from modelc.ir.operators.operator import Operator
from modelc.ir.units import Units
from modelc.support.arrays import NO_FLOATS, NO_INTS, Array, Bools, Floats, Ints, Range
from modelc.support.errors import Span
from modelc.support.labels import Labels


@dataclass(frozen=True, eq=False, repr=False)
class Variable:
    """A user's variable: the columns from `first` on, or, if it is a defined one, `forms`."""

    family: Written
    first: int = -1
    forms: Forms | None = None
    axes: tuple[Axis, ...] = ()  # of its whole domain, if the family has only the elements that are used

    @property
    def columns(self) -> slice:
        return slice(self.first, self.first + self.family.size)

    def values(self, point: Floats) -> Floats:
        return point[self.columns] if self.forms is None else self.forms.value(point)


@dataclass(eq=False, repr=False)
class Model:
    """Rows and columns are only ever appended, so their numbers hold through all passes.

    A row that is no longer wanted is retired. A pass works on a `copy()`, and replaces arrays, never edits them.
    """

    name: str
    labels: Labels
    column_families: Families = field(default_factory=Families)
    lower: Floats = field(default_factory=lambda: NO_FLOATS)
    upper: Floats = field(default_factory=lambda: NO_FLOATS)
    integer: Bools = field(default_factory=lambda: np.zeros(0, bool))  # the solver must keep it whole
    whole: Bools = field(default_factory=lambda: np.zeros(0, bool))  # it is whole in the model as written

    row_families: Families = field(default_factory=Families)
    row_parts: list[Forms] = field(default_factory=list)
    row_lower: Floats = field(default_factory=lambda: NO_FLOATS)
    row_upper: Floats = field(default_factory=lambda: NO_FLOATS)
    guarded: Ints = field(default_factory=lambda: NO_INTS)  # these rows hold only where their guard is 1
    guards: Forms = field(default_factory=lambda: Forms.zeros(0))

    definitions: list[Definitions] = field(default_factory=list)  # each after those that it uses
    terms: tuple[Definitions, ...] = ()  # the definitions as written, and those that identities made; for messages
    kept: tuple[Definitions, ...] = ()  # set aside for a solver that takes them as they are
    objective: Forms = field(default_factory=lambda: Forms.zeros(1))
    objective_family: Written | None = None
    maximize: bool = False
    variables: dict[str, Variable] = field(default_factory=dict)
    start: Floats | None = None  # the start values of the written columns; NaN where there is none
    origin: Floats | None = None  # what the written columns are measured from, if not from 0

    units: Units | None = None  # of the written columns, after the bounds pass
    infeasible: bool = False  # a pass has proved it
    notes: Notes = field(default_factory=Notes)

    def copy(self) -> Model:
        other = copy.copy(self)
        other.column_families = self.column_families.copy()
        other.row_families = self.row_families.copy()
        other.row_parts = list(self.row_parts)
        other.definitions = list(self.definitions)
        return other

    def note(self, note: Note) -> None:
        """It takes the place of any earlier one of its class."""
        self.notes = Notes(*self.notes, note)

    @property
    def rows(self) -> Forms:
        if len(self.row_parts) != 1:
            self.row_parts = [Forms.stack(self.row_parts)]
        return self.row_parts[0]

    @property
    def is_linear(self) -> bool:
        return not self.definitions and not len(self.guarded)

    @property
    def is_curved(self) -> bool:
        return any(batch.operator.is_curved for batch in self.definitions)

    @property
    def is_approximate(self) -> bool:
        return any(note.is_inexact for note in self.notes)

    @property
    def sense(self) -> float:
        """1 when maximizing, otherwise -1: larger is better for `sense * objective`."""
        return 1.0 if self.maximize else -1.0

    @property
    def binary(self) -> Bools:
        binary: Bools = self.integer & (self.lower == 0) & (self.upper == 1)
        return binary

    @property
    def declared_bounds(self) -> Range:
        """As they were before any pass tightened them."""
        records = self.notes[BoundRecords]
        return records.lower.declared_of(self.lower), records.upper.declared_of(self.upper)

    @property
    def is_declared_binary(self) -> Bools:
        """The binaries, with those that a declared bound fixes, and without integers that only rows keep below 2."""
        lower, upper = self.declared_bounds
        is_binary: Bools = self.integer & (lower >= 0) & (upper <= 1)
        return is_binary

    @property
    def is_term(self) -> Bools:
        """The columns that still have a definition."""
        is_term = np.zeros(len(self.lower), bool)
        for batch in self.definitions:
            is_term[batch.column] = True
        return is_term

    @property
    def is_variable(self) -> Bools:
        """The columns that the user declared."""
        is_variable = np.zeros(len(self.lower), bool)
        for variable in self.variables.values():
            if variable.forms is None:
                is_variable[variable.columns] = True
        return is_variable

    def from_written(self, point: Floats) -> Floats:
        """A point over the written columns, from the user's numbers to this model's."""
        return point if self.origin is None else point[: len(self.origin)] - self.origin

    def to_written(self, point: Floats) -> Floats:
        return point if self.origin is None else point + self.origin

    def live_rows(self) -> Bools:
        return (self.row_lower > -np.inf) | (self.row_upper < np.inf)

    def firm_bounds(self) -> tuple[Floats, Floats]:
        """The bounds of the rows, freed where a row has a guard."""
        return replaced(self.row_lower, self.guarded, -np.inf), replaced(self.row_upper, self.guarded, np.inf)

    def inequalities(self, guarded_too: bool = False) -> tuple[Forms, Ints]:
        """Every unguarded row as one or two forms that must be at most 0, and the row of each."""
        return self._sides(*((self.row_lower, self.row_upper) if guarded_too else self.firm_bounds()))

    def source_inequalities(self) -> Forms:
        """Those that bounds are read from. The rows that restate a term say nothing new, and are most of the model."""
        restating = np.flatnonzero(self.row_families.in_role(Role.RESTATEMENT, Role.PLANE))
        lower, upper = self.firm_bounds()
        lower[restating] = -np.inf
        upper[restating] = np.inf
        return self._sides(lower, upper)[0]

    def _sides(self, lower: Floats, upper: Floats) -> tuple[Forms, Ints]:
        above = np.flatnonzero(upper < np.inf)
        below = np.flatnonzero(lower > -np.inf)
        forms = Forms.stack([self.rows.take(above) - upper[above], -self.rows.take(below) + lower[below]])
        return forms, np.concatenate([above, below])

    def add_columns(self, family: Family, lower: Array | float, upper: Array | float, integer: bool = False) -> Ints:
        self.lower = _extended(self.lower, lower, family)
        self.upper = _extended(self.upper, upper, family)
        self.integer = _extended(self.integer, integer, family)
        self.whole = _extended(self.whole, integer, family)
        return self.column_families.add(family)

    def add_terms(
        self,
        family: Derived,
        operator: Operator,
        *arguments: Forms,
        owner: Ints | None = None,
        bounds: tuple[Floats | float, Floats | float] | None = None,
        up: Bools | bool = True,
        down: Bools | bool = True,
    ) -> Ints:
        """New columns, each defined as a term. Without `bounds`, they get the ranges that their arguments allow."""
        batch = Definitions.new(operator, family.origin, *arguments, owner=owner, up=up, down=down)
        bounds = bounds or as_bounds(batch.range(batch.ranges(self.lower, self.upper)))
        columns = self.add_columns(family, *bounds, operator.is_step)
        self.define(replace(batch, column=columns))
        return columns

    def add_rows(
        self, family: Family, forms: Forms, lower: Array | float = -np.inf, upper: Array | float = np.inf
    ) -> None:
        if family.size:
            self.row_parts.append(forms.merged().with_constant(np.zeros(family.size)))
            self.row_lower = _extended(self.row_lower, lower - forms.constant, family)
            self.row_upper = _extended(self.row_upper, upper - forms.constant, family)
            self.row_families.add(family)

    def add_guarded_rows(self, family: Family, forms: Forms, guards: Forms) -> None:
        """Each form is at most 0 where its guard is 1. A guard with no terms is the constant 1."""
        rows = self.row_families.size + np.flatnonzero(guards.counts)
        self.guarded = np.append(self.guarded, rows)
        self.guards = Forms.stack([self.guards, guards.take(guards.counts > 0)])
        self.add_rows(family, forms, upper=0.0)

    def guards_of(self, rows: Ints) -> Forms:
        """The constant 1 for a row that has none."""
        place = replaced(np.full(self.row_families.size, len(self.guards)), self.guarded, np.arange(len(self.guards)))
        return Forms.stack([self.guards, Forms.constants(np.ones(1))]).take(place[rows])

    def lapsed_rows(self, point: Floats) -> Ints:
        """Those whose guard is 0 at a point."""
        return self.guarded[self.guards.value(point) < 0.5]

    def retire_rows(self, rows: Array) -> None:
        """Frees both their sides, and drops their guards. `rows` are numbers or a mask."""
        self.row_lower = replaced(self.row_lower, rows, -np.inf)
        self.row_upper = replaced(self.row_upper, rows, np.inf)
        self.drop_guards(rows)

    def drop_guards(self, rows: Array) -> None:
        """From now on, these rows hold everywhere."""
        if len(self.guarded):
            stays = replaced(np.ones(len(self.row_lower), bool), rows, False)[self.guarded]
            self.guarded = self.guarded[stays]
            self.guards = self.guards.take(stays)

    def rewrite_rows(self, forms: Forms) -> None:
        """New terms for all the rows. A constant moves to its row's sides."""
        self.row_parts = [forms.with_constant(np.zeros(len(forms)))]
        self.row_lower = self.row_lower - forms.constant
        self.row_upper = self.row_upper - forms.constant

    def substitute(self, columns: Ints, values: Forms) -> None:
        """Puts forms in the place of some columns, everywhere. The columns' bounds are the caller's concern."""
        place = self.places(columns)
        values = values.merged()
        self.rewrite_rows(self.rows.substituted(place, values))
        self.objective = self.objective.substituted(place, values)
        self.guards = self.guards.substituted(place, values)
        self.definitions = [
            batch.with_arguments(lambda forms: forms.substituted(place, values)) for batch in self.definitions
        ]

    def places(self, columns: Ints) -> Ints:
        """For every column, its position among these, or -1."""
        return replaced(np.full(len(self.lower), -1), columns, np.arange(len(columns)))

    def require_integer(self, columns: Array) -> None:
        self.integer = replaced(self.integer, columns, True)

    def define(self, batch: Definitions) -> None:
        if len(batch):
            self.definitions.append(batch)

    def take_definitions(self, *kinds: type) -> list[Definitions]:
        """Removes the batches of some kinds of operator, for a pass that replaces them."""
        taken = [batch for batch in self.definitions if isinstance(batch.operator, kinds)]
        self.definitions = [batch for batch in self.definitions if not isinstance(batch.operator, kinds)]
        return taken

    def source_of(self, number: int, is_row: bool = False) -> tuple[Written, int]:
        """The written row or column from which one descends."""
        family, element = (self.row_families if is_row else self.column_families).locate(number)
        if isinstance(family, Derived):
            return self.source_of(int(family.origin[element]), family.from_rows)
        return family, element

    def variable_behind(self, column: int) -> int:
        """A variable of the user's that a column depends on, for a message."""
        for batch in self.terms:
            own = Forms.total(batch.take(np.flatnonzero(batch.column == column)).arguments).column
            if len(own):
                return self.variable_behind(int(own[np.argmin(self.whole[own])]))
        family, element = self.column_families.locate(column)
        if isinstance(family, Derived) and not family.from_rows:
            return self.variable_behind(int(family.origin[element]))
        return column

    def ancestors(self, size: int) -> Ints:
        """For each column, the nearest of the first `size` from which it descends; or itself, if it is among them."""
        ancestors = np.arange(len(self.lower))
        for family, columns in self.column_families:
            if columns.start >= size:
                assert isinstance(family, Derived)
                ancestors[columns] = 0 if family.from_rows else ancestors[family.origin]
        return ancestors

    def span_of(self, number: int, is_row: bool = False) -> Span:
        return self.source_of(number, is_row)[0].span

    def describe(self, number: int, is_row: bool = False) -> str:
        """The name of a row or column in the model's own spelling: `x[3,7]`, `capacity.log2[3,7].cut2`."""
        family, element = (self.row_families if is_row else self.column_families).locate(number)
        if isinstance(family, Written):
            return self.labels.element(family.name, [int(key[element]) for key in family.keys])
        ordinal = "" if family.ordinal is None else family.ordinal[element]
        stem = family.stem or self.describe(int(family.origin[element]), family.from_rows)
        return f"{stem}.{family.suffix}{ordinal}"


def replaced(array: Array, where: Array, values: Array | float) -> Array:
    result = array.copy()
    result[where] = values
    return result


def _extended(array: Array, values: Array | float, family: Family) -> Array:
    return np.concatenate([array, np.broadcast_to(values, family.size)])
