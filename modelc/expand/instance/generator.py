"""What a `generate` statement calls, and what the generator may ask of the model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from modelc.support.errors import Place
from modelc.support.labels import Key as Key
from modelc.support.labels import Label


class Instance(Protocol):
    """The data so far. A generator supplies the open names and derives them from the others."""

    seed: int

    def argument(self, name: str) -> float:
        """The statement's argument, or the generator's default for it."""

    def declares(self, name: str) -> bool: ...

    def is_open(self, name: str) -> bool:
        """Whether the model declares `name` and neither it nor the user's data gives the value."""

    def members(self, name: str) -> list[Key]:
        """The members of a plain set that is not open."""

    def given_keys(self, name: str) -> list[Key]:
        """The subscripts at which the user's data gives a param. Its index set may still be open."""

    def values(self, name: str, keys: list[Key]) -> list[Label]:
        """A param's values. A missing one is an error."""

    def supply(self, name: str, value: object) -> None:
        """Give an open set or param its value, in the JSON layout."""

    def place(self, name: str | None = None, key: Key | None = None) -> Place:
        """Where the user gave a param's value or a set's member; otherwise the `generate` statement."""

    def notify(self, message: str) -> None: ...


@dataclass(frozen=True)
class Generator:
    defaults: Mapping[str, float]  # every argument that it takes
    shapes: Mapping[str, tuple[str, int]]  # what it can supply: ("set", dimen) or ("param", subscripts)
    run: Callable[[Instance], None]
