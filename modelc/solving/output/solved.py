"""A model at its solution, by the names of its variables and constraints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from modelc.ir.family import Axis, Written, cells_of
from modelc.ir.model import Model
from modelc.solving.domain import NoSuchValue
from modelc.support.arrays import Floats
from modelc.support.errors import did_you_mean
from modelc.support.labels import Key, Label

if TYPE_CHECKING:
    from modelc.solving.duals import Duals


@dataclass(frozen=True)
class Table:
    """A row for each element of a variable or a constraint."""

    name: str
    size: int
    labels: dict[str, list[Label]]
    numbers: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Solved:
    model: Model
    point: Floats
    axes: Mapping[str, Sequence[Axis]] = field(default_factory=dict)  # of the variables whose domain has any
    _positions: dict[str, dict[Key, int]] = field(default_factory=dict)

    @cached_property
    def constraints(self) -> dict[str, tuple[Written, slice]]:
        return {family.name: (family, rows) for family, rows in self.model.row_families if isinstance(family, Written)}

    @cached_property
    def duals(self) -> Duals:
        from modelc.solving.duals import find_duals

        return find_duals(self.model, self.point)

    @cached_property
    def _slacks(self) -> Floats:
        from modelc.solving.duals import slacks

        return slacks(self.model, self.point)

    def family(self, name: str) -> Written:
        return self.constraints[name][0] if name in self.constraints else self.model.variables[name].family

    def numbers(self, name: str, quantity: str) -> Floats:
        """`value` or `reduced_cost` of a variable; `dual` or `slack` of a constraint."""
        if quantity in ("dual", "slack"):
            rows = self.constraints[self._known(name, "constraint", self.constraints)][1]
            return (self.duals.rows if quantity == "dual" else self._slacks)[rows]
        variable = self.model.variables[self._known(name, "variable", self.model.variables)]
        if quantity == "value":
            with np.errstate(all="ignore"):
                values = variable.values(self.point)
            return np.where(np.isfinite(values), values, np.nan) + 0.0
        if variable.forms is not None:
            raise NoSuchValue(f"'{name}' is defined by an expression, and has no reduced cost", variable.family.span)
        return self.duals.columns[variable.columns]

    def _known(self, name: str, kind: str, known: Mapping[str, object]) -> str:
        if name in known:
            return name
        parts = [other for other in known if other.startswith(f"{name}.")]
        hint = f"it has the parts {', '.join(parts)}" if parts else did_you_mean(str(name), known)
        if name in self.constraints or name in self.model.variables:
            hint = "a constraint has a dual and a slack; a variable has a value and a reduced cost"
        raise NoSuchValue(f"there is no {kind} '{name}'", hint=hint)

    def keys(self, name: str) -> list[Key]:
        family = self.family(name)
        return self.model.labels.tuples(family.keys, family.size)

    def number(self, name: str, quantity: str, key: Key) -> float:
        numbers = self.numbers(name, quantity)
        if name not in self._positions:
            self._positions[name] = {own: position for position, own in enumerate(self.keys(name))}
        if key not in self._positions[name]:
            count = len(self.family(name).keys)
            hint = None if len(key) == count else f"the number of its subscripts is {count}"
            raise NoSuchValue(f"{name}[{','.join(map(repr, key))}] does not exist", hint=hint)
        return float(numbers[self._positions[name][key]])

    def table(self, name: str, quantities: Sequence[str]) -> Table:
        numbers = {quantity: self.numbers(name, quantity) for quantity in quantities}
        family = self.family(name)
        return Table(
            name, family.size, dict(zip(headings(family), map(self.model.labels.labels, family.keys))), numbers
        )

    def tables(self, with_duals: bool) -> list[Table]:
        tables = [
            self.table(name, ["value"] + ["reduced_cost"] * (with_duals and variable.forms is None))
            for name, variable in self.model.variables.items()
        ]
        return tables + [self.table(name, ["dual", "slack"]) for name in self.constraints if with_duals]

    def array(self, name: str) -> Floats:
        values = self.numbers(name, "value")
        family = self.family(name)
        if not (axes := self.axes.get(name)):
            return values if family.keys else values.reshape(())
        array = np.zeros([axis.size for axis in axes])
        array[tuple(cells_of(axes, family.keys))] = values
        return array


_TAKEN = ("name", "value", "reduced_cost", "dual", "slack")


def headings(family: Written) -> list[str]:
    """An index's name, or else its set's. Where neither tells them apart, its position, as in a CSV file."""
    names = [own if index.startswith("#") else index for index, own in zip(family.indices, family.sets)]
    return [
        name if name.isidentifier() and names.count(name) == 1 and name not in _TAKEN else f"label{position}"
        for position, name in enumerate(names, 1)
    ]
