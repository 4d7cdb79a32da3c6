"""Computes the elements of a param or set that is defined in terms of its own other elements."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from modelc.support.arrays import Ints
from modelc.support.errors import ModelError
from modelc.support.joins import GrowingIndex, KeyIndex, distinct
from modelc.support.labels import Labels
from modelc.support.limits import RECURSION_STEPS_PER_LEVEL, LimitError
from modelc.syntax import tree


class Batch(NamedTuple):
    """Distinct elements, by their subscripts."""

    keys: list[Ints]
    size: int

    def part(self, rows: slice | Ints) -> Batch:
        keys = [key[rows] for key in self.keys]
        return Batch(keys, len(keys[0]))


class Needed(Exception):
    """A recursive definition has reached elements of itself that are not known yet."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch

    def add_those_of(self, evaluations: Iterable[Callable[[], object]]) -> None:
        """Gathers what the rest of an expression will need, so that a table is filled a layer at a time."""
        for evaluate in evaluations:
            try:
                evaluate()
            except Needed as other:
                keys = [np.concatenate(pair) for pair in zip(self.batch.keys, other.batch.keys)]
                self.batch = Batch(keys, len(keys[0])).part(distinct(keys, len(keys[0]))[0])


def compute_in_order(
    entity: tree.Entity,
    wanted: Batch,
    known: GrowingIndex,
    compute: Callable[[list[Ints], int], None],
    labels: Labels,
    max_depth: int,
) -> None:
    """A batch waits for the elements that it needs. If they are among its own, it is halved instead."""
    stack, waiting = [(wanted, b"")], set[bytes]()
    limit, steps = RECURSION_STEPS_PER_LEVEL * max_depth, 0
    while stack:
        batch, ticket = stack.pop()
        waiting.discard(ticket)
        if (is_known := known.find(*batch) >= 0).any():
            batch = batch.part(np.flatnonzero(~is_known))
        if not batch.size:
            continue
        steps += 1
        try:
            compute(*batch)
        except Needed as needed:
            ticket = b"".join(key.tobytes() for key in batch.keys)
            if batch.size == 1 and ticket in waiting:
                element = labels.element(entity.name, [int(key[0]) for key in batch.keys])
                raise ModelError(f"{element} is defined in terms of itself", entity.span) from None
            if batch.size > 1 and (ticket in waiting or (KeyIndex(*batch).find(*needed.batch) >= 0).any()):
                half = batch.size // 2
                stack += [(batch.part(slice(half, None)), b""), (batch.part(slice(half)), b"")]
            else:
                waiting.add(ticket)
                stack += [(batch, ticket), (needed.batch, b"")]
        if steps > limit:
            message = f"the recursion of '{entity.name}' takes more than the limit of {limit:,} steps"
            raise LimitError(message, entity.span, "check that it ends, or raise the limit with --max-depth")
