"""Nonlinear definitions `y = operator(affine arguments)`, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.operators.extremum import Extremum
from modelc.ir.operators.operator import Operator
from modelc.support.arrays import Bools, Floats, Ints, Range, group_any, offsets, owners, runs

_LARGEST = float(np.finfo(np.float64).max)


@dataclass(frozen=True, eq=False, repr=False)
class Definitions:
    """A batch of terms with one operator.

    Only the sides that the model leans on are enforced: `up` stands for y <= f(...), `down` for y >= f(...).
    `owner` gives the definition of each argument form. For `min` and `max` there are several forms a definition.
    """

    operator: Operator
    column: Ints
    arguments: tuple[Forms, ...]
    owner: Ints
    up: Bools
    down: Bools

    @staticmethod
    def new(
        operator: Operator,
        column: Ints,
        *arguments: Forms,
        owner: Ints | None = None,
        up: Bools | bool = True,
        down: Bools | bool = True,
    ) -> Definitions:
        """Without an `owner`, each term has one form of each argument."""
        everywhere = np.ones(len(column), bool)
        merged = tuple(argument.merged() for argument in arguments)
        owner = np.arange(len(column)) if owner is None else owner
        return Definitions(operator, column, merged, owner, everywhere & up, everywhere & down)

    @staticmethod
    def stack(batches: Sequence[Definitions]) -> Definitions:
        starts = offsets(np.array([len(batch) for batch in batches]))
        return Definitions(
            batches[0].operator,
            np.concatenate([batch.column for batch in batches]),
            tuple(Forms.stack(parts) for parts in zip(*(batch.arguments for batch in batches))),
            np.concatenate([batch.owner + start for batch, start in zip(batches, starts)]),
            np.concatenate([batch.up for batch in batches]),
            np.concatenate([batch.down for batch in batches]),
        )

    def __len__(self) -> int:
        return len(self.column)

    def where(self, keep: Bools) -> Definitions:
        if keep.all():
            return self
        kept = keep[self.owner]
        arguments = tuple(argument.take(kept) for argument in self.arguments)
        owner = (np.cumsum(keep) - 1)[self.owner[kept]]
        return Definitions(self.operator, self.column[keep], arguments, owner, self.up[keep], self.down[keep])

    def take(self, positions: Ints) -> Definitions:
        """These definitions in this order. One may come several times."""
        counts = np.bincount(self.owner, minlength=len(self))
        forms = runs(offsets(counts)[positions], counts[positions])
        arguments = tuple(argument.take(forms) for argument in self.arguments)
        sides = (self.up, self.down)
        owner = owners(counts[positions])
        return Definitions(self.operator, self.column[positions], arguments, owner, *(s[positions] for s in sides))

    def with_arguments(self, change: Callable[[Forms], Forms]) -> Definitions:
        return replace(self, arguments=tuple(map(change, self.arguments)))

    def renumbered(self, place: Ints) -> Definitions:
        """Each column, of the terms and in them, becomes the one at its `place`."""
        return replace(self.with_arguments(lambda forms: forms.renumbered(place).merged()), column=place[self.column])

    def ranges(self, lower: Floats, upper: Floats) -> list[Range]:
        """Of the arguments."""
        return [argument.range(lower, upper) for argument in self.arguments]

    def holds_any(self, flags: Bools) -> Bools:
        """Whether each definition's arguments hold one of the flagged columns."""
        found = np.zeros(len(self), bool)
        for argument in self.arguments:
            found[self.owner[argument.row[flags[argument.column]]]] = True
        return found

    def is_whole(self, whole: Bools) -> Bools:
        """Whether each term takes only whole values, as long as the `whole` columns do."""
        if not self.operator.keeps_whole:
            return np.full(len(self), self.operator.is_step)
        return ~self.by_term(np.any([~argument.is_whole(whole) for argument in self.arguments], axis=0))

    def value(self, arguments: Sequence[Floats], at_most: Floats) -> Floats:
        return self.operator.value(arguments, self.owner, at_most)

    def range(self, ranges: Sequence[Range]) -> Range:
        """A value that overflows is large, but not infinite."""
        low, high = self.operator.range(ranges, self.owner)
        return np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)

    def by_term(self, flags: Bools) -> Bools:
        """From a flag for each argument form, whether any of each term's is set."""
        return group_any(self.owner, flags, len(self))

    def as_choice(self) -> Definitions:
        """An extremum's batch as `min` or `max` of its candidates."""
        assert isinstance(self.operator, Extremum)
        operator, candidates, owner = self.operator.candidates(self.arguments[0], self.owner)
        return replace(self, operator=operator, arguments=(candidates,), owner=owner)


def definitions_of(batches: Iterable[Definitions], flags: Bools) -> list[Definitions]:
    """The definitions of the flagged columns."""
    return [part for batch in batches if len(part := batch.where(flags[batch.column]))]


def in_order(batches: list[Definitions], size: int) -> list[Definitions] | None:
    """Each definition after those that it uses, among `size` columns. None if some depend on each other."""
    pending = np.zeros(size, bool)
    ordered = []
    for batch in batches:
        pending[batch.column] = True
    while batches:
        ready = [~batch.holds_any(pending) for batch in batches]
        if not any(flags.any() for flags in ready):
            return None
        for batch, flags in zip(batches, ready):
            pending[batch.column[flags]] = False
            ordered += [batch.where(flags)] * bool(flags.any())
        batches = [batch.where(~flags) for batch, flags in zip(batches, ready) if not flags.all()]
    return ordered
