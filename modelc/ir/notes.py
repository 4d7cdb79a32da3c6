"""What one pass leaves on a model for later ones, and for the reports."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar, TypeVar, cast


class Note:
    """A frozen dataclass whose defaults say that nothing has happened. It lives beside the pass that writes it."""

    is_inexact: ClassVar[bool] = False  # a model that has it no longer has exactly the solutions of the written one


Kind = TypeVar("Kind", bound=Note)


class Notes:
    """At most one note of each class. It never changes, so copies of a model share it."""

    def __init__(self, *notes: Note) -> None:
        self._by_class = {type(note): note for note in notes}

    def __getitem__(self, kind: type[Kind]) -> Kind:
        return cast(Kind, self._by_class[kind]) if kind in self else kind()

    def __contains__(self, kind: type[Note]) -> bool:
        return kind in self._by_class

    def __iter__(self) -> Iterator[Note]:
        return iter(self._by_class.values())

    def without(self, kind: type[Note]) -> Notes:
        return Notes(*(note for note in self if type(note) is not kind))
