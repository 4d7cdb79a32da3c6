"""What the readers know of a model, and what they hand to it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from modelc.arrays import Array, Ints
from modelc.errors import Place
from modelc.labels import Label, Labels
from modelc.text import Notify


@dataclass(frozen=True)
class Signature:
    """A declared set or param."""

    name: str
    is_set: bool
    arity: int  # subscripts
    dimen: int = 0  # components of a set's members
    symbolic: bool = False
    over: tuple[str, ...] = ()  # the domain's sets, if it lists only plain named sets: ("I", "J") for {i in I, J}
    computed: bool = False  # declared with :=, so it takes no data
    has_default: bool = False
    skipped: bool = False  # declared after `solve`: its data is read and ignored
    within: tuple[str, ...] = ()  # the plain named sets that hold a symbolic param's values, or a set's members


@dataclass
class ParamData:
    keys: list[Ints]  # a column of label codes per subscript; no two rows are equal
    values: Array  # float64, or label codes if the param is symbolic
    place: Callable[[int], Place]  # where row k was written
    default: Label | None = None


@dataclass
class SetData:
    keys: list[Ints]  # a row per supplied set; a plain set has no column and one row
    counts: Ints  # members of each
    members: list[Ints]  # a column per component, set after set; no set repeats a member
    place: Callable[[int], Place]  # where member k was written
    origin: Place = None  # where the data starts


@dataclass
class Dataset:
    signatures: Mapping[str, Signature]
    labels: Labels
    notify: Notify
    params: dict[str, ParamData] = field(default_factory=dict)
    sets: dict[str, SetData] = field(default_factory=dict)
    # Names whose labels were written without a type, so that `7` may stand for the text '7'.
    untyped_keys: set[str] = field(default_factory=set)
    untyped_values: set[str] = field(default_factory=set)
