"""What the readers know of a model, and what they hand to it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from modelc.support.arrays import Array, Bools, Ints
from modelc.support.encodings import Notify, print_notice
from modelc.support.errors import ModelError, Place
from modelc.support.labels import Label, Labels
from modelc.syntax.tree import Let

Names = tuple[str, ...]
NearMisses = list[
    tuple[str, ModelError]
]  # what a column or sheet was probably meant for, and the error if none gives it


@dataclass(frozen=True)
class Naming:
    """What the model calls the labels of a row: the subscripts, then a set's components. An unknown name is empty."""

    sets: Sequence[Names]  # for each label, the named sets that hold it
    own: Names = ()  # the indices of its own declaration
    declared: Sequence[Names] = ()  # those of each other declaration over the same tuples
    used: Sequence[Names] = ()  # those of each sum, slice and reference
    runners: Sequence[Names] = ()  # for each label, the indices that run over its sets

    @property
    def width(self) -> int:
        return len(self.sets)

    @property
    def has_twins(self) -> bool:
        """Whether two labels may be the ends of an arc."""
        return not all(self.differ(*two) for two in combinations(range(self.width), 2))

    def share_set(self, one: int, other: int) -> bool:
        return bool({*self.sets[one]} & {*self.sets[other]})

    def differ(self, one: int, other: int) -> bool:
        return bool(self.sets[one] and self.sets[other]) and not self.share_set(one, other)

    def words(self, position: int) -> list[str]:
        return [*(names[position] for names in (self.own, *self.declared) if names), *self.sets[position]]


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
    find_naming: Callable[[], Naming] | None = field(default=None, compare=False, repr=False)

    def naming(self) -> Naming:
        if self.find_naming:
            return self.find_naming()
        width, names = self.arity + self.dimen, self.over + (self.within if self.is_set else ())
        return Naming([(name,) for name in names] if len(names) == width else [()] * width)


@dataclass(frozen=True, eq=False)
class Positional:
    """The values are those of an array, row after row."""

    shape: tuple[int, ...]
    is_missing: Bools
    place: Place


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a table, with all that would be said about it."""

    part: Dataset
    notices: list[str]
    near_misses: NearMisses
    error: ModelError | None = None


@dataclass(frozen=True, eq=False)
class AsMatrix:
    corner: list[str]  # the headings above the labels of its rows
    across: list[Label]  # the headings above its values
    is_usual: bool  # whether the labels are in the first columns
    read: Callable[[], Reading]


@dataclass(frozen=True, eq=False)
class RowsOrMatrix:
    name: str
    corner: list[str]  # the headings of its first columns, where a matrix usually has its labels
    rows: Reading
    as_matrix: Callable[[Collection[Label] | None], AsMatrix | None]  # takes the labels of the domain, if known
    read_matrix: Callable[[], Reading]  # only to check it before the sets are known: it fails if no sets could help


@dataclass(frozen=True)
class _Somewhere:
    """What is left of the places of some data in a pickle, which cannot hold the readers' closures."""

    place: Place

    def __call__(self, _row: int) -> Place:
        return self.place


@dataclass
class ParamData:
    keys: list[Ints]  # a column of label codes per subscript; no two rows are equal
    values: Array  # float64, or label codes if the param is symbolic
    place: Callable[[int], Place]  # where row k was written
    default: Label | None = None
    pending: Positional | RowsOrMatrix | None = None  # the keys wait for the sets: see `Context.param_data`

    def only(self, rows: Ints) -> ParamData:
        if len(rows) == len(self.values):
            return self
        where = self.place
        return ParamData(
            [key[rows] for key in self.keys], self.values[rows], lambda k: where(int(rows[k])), self.default
        )

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"place": _Somewhere(self.place(0) if len(self.values) else None)}


@dataclass
class SetData:
    keys: list[Ints]  # a row per supplied set; a plain set has no column and one row
    counts: Ints  # members of each
    members: list[Ints]  # a column per component, set after set; no set repeats a member
    place: Callable[[int], Place]  # where member k was written
    origin: Place = None  # where the data starts

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"place": _Somewhere(self.origin)}


@dataclass(frozen=True)
class Doubt:
    """Other readings of a table. If the labels of one lie in the sets that `name` is declared over, it is an error."""

    name: str
    readings: list[list[Ints]]
    error: ModelError


@dataclass
class Dataset:
    signatures: Mapping[str, Signature]
    labels: Labels
    notify: Notify
    params: dict[str, ParamData] = field(default_factory=dict)
    sets: dict[str, SetData] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    # Names whose labels were written without a type, so that `7` may stand for the text '7'.
    untyped_keys: set[str] = field(default_factory=set)
    untyped_values: set[str] = field(default_factory=set)
    variables: Mapping[str, Signature] = field(default_factory=dict)  # MathProg data may give these start values
    starts: dict[str, ParamData] = field(default_factory=dict)
    lets: list[Let] = field(default_factory=list)  # not yet checked
    unordered: set[str] = field(default_factory=set)  # sets that were given as Python sets
    hints: dict[str, str] = field(default_factory=dict)  # for data that turns out to lie outside its domain

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"notify": print_notice}

    def blank(self) -> Dataset:
        """For one source's share."""
        return replace(self, params={}, sets={}, untyped_keys=set(), untyped_values=set())
