"""An index table: one row for each combination of the indices in scope."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from modelc.ir.family import Role, Written
from modelc.support.arrays import Array, Ints
from modelc.support.joins import distinct
from modelc.support.labels import Labels, show
from modelc.syntax.tree import RANDOM, Declaration


class Frame:
    """Columns inherited from the parent are gathered only when an expression reads them."""

    def __init__(
        self,
        size: int,
        columns: Mapping[str, Ints] | None = None,
        parent: Frame | None = None,
        rows: Ints | None = None,
        subject: Declaration | None = None,
        repeats: bool = False,
    ) -> None:
        self.size = size
        self._columns = dict(columns or {})
        self._parent = parent
        self._rows = rows
        self.names: tuple[str, ...] = (*(parent.names if parent else ()), *self._columns)
        self.subject: Declaration | None = parent.subject if parent else subject  # the statement being evaluated
        self._repeats: bool = repeats or (parent is not None and parent._repeats)  # two rows may be equal

    @property
    def title(self) -> str:
        return f"'{self.subject.name}'" if self.subject else "this statement"

    def __getitem__(self, name: str) -> Ints:
        lacking = []
        frame = self
        while name not in frame._columns:
            assert frame._parent is not None
            lacking.append(frame)
            frame = frame._parent
        column = frame._columns[name]
        for frame in reversed(lacking):
            column = frame._columns[name] = column if frame._rows is None else column[frame._rows]
        return column

    def repeated(self, rows: Ints) -> Frame:
        """Like `select`, where a row may be taken many times."""
        return Frame(len(rows), parent=self, rows=rows, repeats=True)

    def select(self, rows: Array) -> Frame:
        """The rows at some positions, or under a mask."""
        if rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Frame(len(rows), parent=self, rows=rows)

    def with_columns(self, columns: Mapping[str, Ints]) -> Frame:
        return Frame(self.size, columns, self)

    def representatives(self, free: frozenset[str]) -> tuple[Frame, Ints | None]:
        """One row for each value of the `free` indices, and which of them stands for each row; None if all differ."""
        if self.size <= 1 or RANDOM in free or (free and not self._repeats and free.issuperset(self.names)):
            return self, None
        if not free:
            return self.select(np.zeros(1, np.int64)), np.zeros(self.size, np.int64)
        first, which = distinct([self[name] for name in sorted(free)], self.size)
        return (self, None) if len(first) == self.size else (self.select(first), which)

    def at(self, row: int, labels: Labels) -> str:
        """Where a row is, for the end of a message: ` (in c[1], at t = 1)`."""
        parts = []
        if self.subject and self.subject.indices and set(self.subject.indices) <= set(self.names):
            parts.append("in " + labels.element(self.subject.name, [int(self[n][row]) for n in self.subject.indices]))
        if named := [name for name in self.names if not name.startswith("#")]:
            parts.append("at " + ", ".join(f"{name} = {show(labels.label(int(self[name][row])))}" for name in named))
        return f" ({', '.join(parts)})" if parts else ""


def frame_of(declaration: Declaration, keys: list[Ints], size: int, repeats: bool = False) -> Frame:
    """Some elements of a declaration, with its own indices bound to their subscripts."""
    return Frame(size, dict(zip(declaration.indices, keys)), subject=declaration, repeats=repeats)


def family_of(statement: Declaration, frame: Frame, role: Role, suffix: str = "") -> Written:
    keys = tuple(frame[index] for index in frame.names)
    sets = tuple(
        entry.source.span.text.replace(" ", "") * (len(entry.slots) == 1)
        for entry in (statement.domain.entries if statement.domain else ())
        for slot in entry.slots
        if isinstance(slot, str)
    )
    sets += ("",) * (len(keys) - len(sets))
    return Written(statement.name + suffix, statement.span, frame.size, keys, role, frame.names, sets)
