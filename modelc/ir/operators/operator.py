"""What every operator knows about itself. Code that serves any term asks the operator.

A rewrite of one kind of term, such as `fraction` for ratios, finds its terms by the operator's class or by equality.
Only the `.nl` writer goes by its `name`, to find a function that the format has.

All methods work on many terms at once. They get an array, or a range, for each argument. `owner` gives the term that
each position belongs to: it counts up from 0, and repeats only where a term takes any number of arguments, as `min`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from modelc.support.arrays import Bools, Floats, Ints, Range

Argument = TypeVar("Argument")


class Spelling(NamedTuple):
    """An argument as text: on its own, and in brackets where a factor needs them."""

    alone: str
    factor: str


@dataclass(frozen=True)
class Operator(ABC):
    name: str  # stands in the names of its columns

    is_curved = False  # no linear rows hold it closely, so it pays to list or enumerate its values
    is_step = False  # it jumps between whole values, and its column is an integer
    is_symmetric = False  # its two arguments may swap places

    @property
    def keeps_whole(self) -> bool:
        """Whether whole arguments give a whole value."""
        return False

    @cached_property
    def is_partial(self) -> bool:
        """Whether some arguments leave it without a value."""
        everything = np.array([-np.inf]), np.array([np.inf])
        return not self.is_defined([everything, everything])[0]

    def has_pole(self) -> bool:
        """Whether it grows without limit as its last argument falls to 0."""
        return False

    @abstractmethod
    def value(self, arguments: Sequence[Floats], owner: Ints, at_most: Floats) -> Floats:
        """NaN or infinite outside the domain. But for rounding, the first argument may be as much as `at_most`."""

    def is_defined(self, ranges: Sequence[Range]) -> Bools:
        """Whether it has a value all over the arguments' ranges."""
        return np.ones(len(ranges[0][0]), bool)

    @abstractmethod
    def range(self, ranges: Sequence[Range], owner: Ints) -> Range:
        """Holds every value that the arguments' ranges allow. The arrays may have a second axis."""

    def inverse_range(self, value: Range, ranges: Sequence[Range]) -> list[Range]:
        """For each argument, a range that holds it wherever the term is within `value`. May be empty: nothing known."""
        return []

    @abstractmethod
    def monotonicity(self, ranges: Sequence[Range]) -> list[Floats]:
        """For each argument: 1 where the value rises with it over the ranges, -1 where it falls, otherwise 0."""

    def curvature(self, ranges: Sequence[Range]) -> Floats:
        """1 where it is convex over the ranges, -1 where it is concave, otherwise 0."""
        return np.zeros(len(ranges[0][0]))

    @abstractmethod
    def derivative(self, arguments: Sequence[Floats], value: Floats) -> list[Floats]:
        """By each argument. `value` is the term's, at each position."""

    def factors(self, arguments: Sequence[Argument]) -> Sequence[Argument]:
        """Those of the arguments that it is proportional to."""
        return ()

    def printed(self, arguments: Sequence[Spelling], gap: str) -> str:
        """`gap` is a space at which the line may break."""
        return f"{self.name}({f',{gap}'.join(argument.alone for argument in arguments)})"

    def is_nonlinear_in(self, moves: Sequence[Bools]) -> Bools:
        """Where its tangent is inexact, if only some arguments move."""
        moving: Bools = np.any(moves, axis=0)
        return moving


def sign(values: Range) -> Floats:
    return np.where(values[0] >= 0, 1.0, np.where(values[1] <= 0, -1.0, 0.0))
