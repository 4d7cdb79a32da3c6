"""Computes the elements of a param or set that is defined in terms of its own other elements."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from modelc.support.arrays import Bools, Ints
from modelc.support.errors import ModelError
from modelc.support.joins import GrowingIndex, KeyIndex, distinct
from modelc.support.labels import INTERNED, Labels
from modelc.support.limits import RECURSION_STEPS_PER_LEVEL, LimitError
from modelc.syntax import tree

_DEEP = 128  # batches that wait for one another, before we look whether the chain has an end
_LONGEST_LOOK = 1_000_000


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
    in_domain: Callable[[list[Ints], int], Bools],
) -> None:
    """A batch waits for the elements that it needs. If they are among its own, it is halved instead."""
    stack = [(wanted, b"")]
    waiting = set[bytes]()
    limit = RECURSION_STEPS_PER_LEVEL * max_depth
    steps = 0
    deep = _DEEP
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
            if len(stack) > deep and batch.size == 1:
                deep *= 2
                if _goes_on(entity, batch, needed.batch, compute, in_domain, limit // 2):
                    steps += limit
        if steps > limit:
            message = f"the recursion of '{entity.name}' takes more than the limit of {limit:,} steps"
            raise LimitError(message, entity.span, "check that it ends, or raise the limit with --max-depth")


def _goes_on(
    entity: tree.Entity,
    element: Batch,
    needed: Batch,
    compute: Callable[[list[Ints], int], None],
    in_domain: Callable[[list[Ints], int], Bools],
    count: int,
) -> bool:
    """Whether the step from an element to one that it needs repeats `count` times. All are tried at once."""
    if count > _LONGEST_LOOK or any(tree.RANDOM in node.free for node in tree.descendants(entity)):
        return False
    for row in range(min(needed.size, 4)):
        if any(
            other[row] != key[0] and max(other[row], key[0]) >= INTERNED
            for key, other in zip(element.keys, needed.keys)
        ):
            continue
        chain = [key[0] + (other[row] - key[0]) * np.arange(count + 1) for key, other in zip(element.keys, needed.keys)]
        try:
            if in_domain(chain, count + 1).all():
                compute([key[:-1] for key in chain], count)
        except Needed as further:
            if (KeyIndex(*further.batch).find([key[1:] for key in chain], count) >= 0).all():
                return True
        except ModelError:
            pass
    return False
