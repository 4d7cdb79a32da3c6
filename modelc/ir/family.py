"""Families: the runs of columns or rows that one statement or one rewrite made, and where they came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from modelc.support.arrays import Array, Bools, Floats, Ints
from modelc.support.errors import Span
from modelc.support.joins import KeyIndex


class Role(Enum):
    """What a family is for. Code decides by this, and a family's texts are only printed."""

    VARIABLE = auto()
    TERM = auto()
    CONSTRAINT = auto()
    OBJECTIVE = auto()

    PLAIN = auto()  # made by a pass, and treated like any other row or column
    RESTATEMENT = auto()  # says what a term's definition says, so no bound is to be read from its rows
    PLANE = auto()  # a restatement: the planes on the convex side of a perspective
    IMPLIED_BOUND = auto()  # rows with the bound that a term has while a binary is fixed
    DOMAIN = auto()  # rows that keep the first argument of a term where the term has a value
    POLE = auto()  # rows that are all that keeps a form from 0, since its term no longer does
    BAND = auto()  # the gates and the fills of a column's bands, and the rows among them
    OVER_BANDS = auto()  # columns for a count, a product or a curve over bands
    SCALED_COPY = auto()  # columns that hold others in their unit, and the rows that tie the two
    SHIFTED_COPY = auto()  # columns that hold variables less their offsets


@dataclass(frozen=True, eq=False, repr=False)
class Written:
    """Made by expanding the source. Element k is named `name` with row k of `keys`."""

    name: str
    span: Span
    size: int
    keys: tuple[Ints, ...]
    role: Role
    indices: tuple[str, ...] = ()
    sets: tuple[str, ...] = ()  # for each index, the text of its set; empty if that set holds tuples


class Axis(NamedTuple):
    """Of an array over a domain: the members of one set, with a column for each component."""

    columns: list[Ints]
    size: int


def cells_of(axes: Sequence[Axis], keys: Sequence[Ints]) -> list[Ints]:
    """Where each element lies along each axis, or -1."""
    cells = []
    for axis in axes:
        own = keys[: len(axis.columns)]
        keys = keys[len(axis.columns) :]
        cells.append(KeyIndex(axis.columns, axis.size).find(own, len(own[0])))
    return cells


@dataclass(frozen=True, eq=False, repr=False)
class Derived:
    """Made by a pass. Element k is named after row or column `origin[k]`, with `.suffix` and its `ordinal`.

    `why` is a format string over `facts`, which hold a number per element. A `stem` stands in for the origin's name.
    """

    made_by: str
    suffix: str
    why: str
    origin: Ints
    from_rows: bool = False
    ordinal: Array | None = None  # numbers, or text
    facts: Mapping[str, Floats] = field(default_factory=dict)
    stem: str = ""
    role: Role = Role.PLAIN

    @property
    def size(self) -> int:
        return len(self.origin)

    def reason(self, element: int) -> str:
        return self.why.format(**{name: f"{values[element] + 0.0:.6g}" for name, values in self.facts.items()})


Family = Written | Derived


class Families:
    """The families of one axis, in order."""

    def __init__(self) -> None:
        self._families: list[Family] = []
        self._starts = [0]

    @property
    def size(self) -> int:
        return self._starts[-1]

    def copy(self) -> Families:
        other = Families()
        other._families = list(self._families)
        other._starts = list(self._starts)
        return other

    def add(self, family: Family) -> Ints:
        """Appends a family and returns the numbers of its elements."""
        self.append(family)
        return np.arange(self.size - family.size, self.size)

    def append(self, family: Family) -> None:
        if size := family.size:
            self._families.append(family)
            self._starts.append(self._starts[-1] + size)

    def locate(self, number: int) -> tuple[Family, int]:
        position = bisect_right(self._starts, number) - 1
        return self._families[position], number - self._starts[position]

    def in_role(self, *roles: Role) -> Bools:
        """Whether each element's family has one of these roles."""
        return np.repeat(np.array([family.role in roles for family in self._families], bool), np.diff(self._starts))

    def derived(self, role: Role) -> Iterator[tuple[Derived, Ints]]:
        """The families in a role, each with the numbers of its elements."""
        for family, elements in self:
            if isinstance(family, Derived) and family.role is role:
                yield family, np.arange(elements.start, elements.stop)

    def __iter__(self) -> Iterator[tuple[Family, slice]]:
        for family, start in zip(self._families, self._starts):
            yield family, slice(start, start + family.size)
