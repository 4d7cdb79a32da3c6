"""What a heading says, in the model's own names, about the subscript or component that its column holds."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from modelc.data.dataset import Names, Naming
from modelc.data.tables import headings


class Rank(IntEnum):
    """The kinds of evidence, the strongest first."""

    OWN_INDEX = 0
    SET = 1
    SUPERSET = 2
    DECLARED_INDEX = 3
    USED_INDEX = 4
    RUNNER = 5  # an index that runs over the position's set
    MENTION = 6  # `node_id` for NODES


class Claim(NamedTuple):
    rank: Rank
    positions: frozenset[int]
    usual: int | None = None  # where the model first has an index that it uses in several positions


def claim_of(heading: str, naming: Naming) -> Claim | None:
    return next((claim for claim in _claims(heading, naming) if claim.positions), None) if heading else None


def _claims(heading: str, naming: Naming) -> Iterator[Claim]:
    def where(names_of: Sequence[Names], test: Callable[[str], object]) -> frozenset[int]:
        return frozenset(k for k, names in enumerate(names_of) if any(name and test(name) for name in names))

    def is_index(name: str) -> bool:
        return bool(headings.matching(heading, [name]))

    own = [(name,) for name in naming.own]
    yield Claim(Rank.OWN_INDEX, where(own, heading.__eq__))
    yield Claim(Rank.OWN_INDEX, where([(name,) for name in _numbered(naming)], is_index))
    is_set = partial(headings.names_member_of, heading)
    is_direct = where([sets[:1] for sets in naming.sets], is_set)
    yield Claim(Rank.SET if is_direct else Rank.SUPERSET, where(naming.sets, is_set))
    yield Claim(Rank.OWN_INDEX, where(own, is_index))
    for rank, uses in (Rank.DECLARED_INDEX, naming.declared), (Rank.USED_INDEX, naming.used):
        places = [k for use in dict.fromkeys(uses) for k, name in enumerate(use) if name and is_index(name)]
        yield Claim(rank, frozenset(places), places[0] if len(set(places)) > 1 else None)
    yield Claim(Rank.RUNNER, where(naming.runners, is_index))
    yield Claim(Rank.MENTION, where(naming.sets, lambda name: headings.mentions_member_of(heading, name)))


def _numbered(naming: Naming) -> list[str]:
    return [f"label{k + 1}" for k in range(len(naming.sets))]


def sure_headings(naming: Naming, params: Collection[str]) -> list[str]:
    """Headings that leave no doubt, in the order of the labels."""
    for names in list(naming.own), [sets[0] if sets else "" for sets in naming.sets]:
        claims = [None if headings.matching(name, params) else claim_of(name, naming) for name in names]
        if names and all(claim and claim.positions == {k} for k, claim in enumerate(claims)):
            return names
    return _numbered(naming)
