"""The syntax tree. The parser builds it; the checker fills in `kind`, `dimen`, `free` and `entries`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, TypeGuard

from modelc.support.errors import Source, Span


class Kind(Enum):
    NUMBER = "a number"
    SYMBOL = "a label"
    LOGICAL = "a condition"
    TUPLE = "a tuple"
    SET = "a set"
    FORMULA = "an expression of variables"
    EVENT = "a condition on variables"


# Stands among the free indices of an expression that draws random numbers, so that it is never shared between rows.
RANDOM = "<random>"


@dataclass(eq=False, repr=False)
class Expr:
    span: Span
    kind: Kind = field(init=False, default=Kind.NUMBER)
    dimen: int = field(init=False, default=0)  # of a set's members, or of a tuple
    free: frozenset[str] = field(init=False, default=frozenset())  # the indices that its value depends on


@dataclass(eq=False, repr=False)
class Literal(Expr):
    value: float | str


@dataclass(eq=False, repr=False)
class Reference(Expr):
    """An index, or a declared name with its subscripts."""

    name: str
    subscripts: list[Expr]
    suffix: str | None = None
    is_index: bool = False


@dataclass(eq=False, repr=False)
class Call(Expr):
    function: str
    arguments: list[Expr]


@dataclass(eq=False, repr=False)
class Unary(Expr):
    operator: str  # + - not
    operand: Expr


@dataclass(eq=False, repr=False)
class Chain(Expr):
    """Operands joined, left to right, by operators of one precedence. Flat, so a long sum is not a deep tree."""

    operands: list[Expr]
    operators: list[str]  # + - less | * / div mod | ^ | & | cross | inter | union diff symdiff | and | or


@dataclass(eq=False, repr=False)
class Comparison(Expr):
    operands: list[Expr]
    operators: list[str]  # < <= = >= > != in, not in, within, not within


@dataclass(eq=False, repr=False)
class Range(Expr):
    first: Expr
    last: Expr
    step: Expr | None


@dataclass(eq=False, repr=False)
class Tuple(Expr):
    items: list[Expr]


@dataclass(eq=False, repr=False)
class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr | None


@dataclass(eq=False, repr=False)
class Entry:
    """`(i, j) in S`. A slot is a new index's name, or an expression that the component must equal.

    The indices of a bare `S` get names that start with `#`.
    """

    slots: list[str | Expr]
    source: Expr


@dataclass(eq=False, repr=False)
class Braces(Expr):
    """An indexing expression, or, where it has no `entries`, the set of its `items`."""

    items: list[Expr]
    condition: Expr | None
    entries: list[Entry] = field(default_factory=list)

    @property
    def indices(self) -> list[str]:
        return [slot for entry in self.entries for slot in entry.slots if isinstance(slot, str)]


@dataclass(eq=False, repr=False)
class Iterated(Expr):
    operator: str  # sum prod min max forall exists setof count alldiff; or each, for several items of a list
    domain: Braces
    body: Expr


@dataclass(eq=False, repr=False)
class Implication(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr | None


@dataclass(eq=False, repr=False)
class Equivalence(Expr):
    left: Expr
    right: Expr


@dataclass(eq=False, repr=False)
class Piecewise(Expr):
    breakpoints: list[Expr]
    slopes: list[Expr]
    argument: Expr
    zero: Expr | None  # the argument at which it is 0, if that is not 0


@dataclass(eq=False, repr=False)
class Statement:
    span: Span


@dataclass(eq=False, repr=False)
class Attribute:
    span: Span
    word: str  # dimen within in := default integer binary symbolic ordered circular, or a comparison
    value: Expr | None


@dataclass(eq=False, repr=False)
class Declaration(Statement):
    """`span` is that of the name."""

    name: str
    domain: Braces | None

    @property
    def indices(self) -> list[str]:
        return self.domain.indices if self.domain else []


@dataclass(eq=False, repr=False)
class Entity(Declaration):
    """A set, param or var."""

    keyword: str
    attributes: list[Attribute]
    dimen: int = 0
    recursive: bool = False

    def has(self, word: str) -> bool:
        return any(attribute.word == word for attribute in self.attributes)

    def value_of(self, word: str) -> Expr | None:
        for attribute in self.attributes:
            if attribute.word == word:
                return attribute.value
        return None

    @property
    def definition(self) -> Expr | None:
        """The expression of variables that a defined variable stands for."""
        value = self.value_of("=")
        return value if self.keyword == "var" and value and value.kind in (Kind.FORMULA, Kind.EVENT) else None


@dataclass(eq=False, repr=False)
class Constraint(Declaration):
    condition: Expr | None  # the left of ==>
    body: Expr
    otherwise: Expr | None
    bounds_are_read: bool = False  # a later statement uses its .lb or .ub


@dataclass(eq=False, repr=False)
class Objective(Declaration):
    maximize: bool
    body: Expr


class FlatVariable(Entity):
    """A scalar whose attributes are sound, with numbers for their values."""


class Summand(NamedTuple):
    """`factor` times a template, whose holes `v0`, `v1` are the `elements`, and `n0`, `n1` the `numbers`."""

    span: Span
    factor: float
    template: str
    elements: list[str]
    numbers: list[float]


@dataclass(eq=False, repr=False)
class FlatRow(Declaration):
    """A scalar constraint or objective without a tree. The sides of an objective are minus its constant."""

    start: int  # in the source
    sense: str | None  # of an objective
    elements: list[str] = field(default_factory=list)  # of variables, as written: `x`, `y[3]`
    coefficients: list[float] = field(default_factory=list)
    others: list[Summand] = field(default_factory=list)
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(eq=False, repr=False)
class Check(Statement):
    domain: Braces | None
    condition: Expr


@dataclass(eq=False, repr=False)
class Include(Statement):
    path: str


@dataclass(eq=False, repr=False)
class Generate(Statement):
    generator: str
    arguments: dict[str, Expr]


@dataclass(eq=False, repr=False)
class Option(Statement):
    name: str
    value: Expr


@dataclass(eq=False, repr=False)
class Let(Statement):
    """Start values."""

    domain: Braces | None
    target: Reference
    value: Expr


@dataclass(eq=False, repr=False)
class Program:
    """A model with its includes spliced in."""

    sources: list[Source] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    data_sections: list[Span] = field(default_factory=list)
    after_solve: list[Entity] = field(default_factory=list)  # skipped, but data may name them
    templates: dict[str, Expr] = field(default_factory=dict)  # of the flat rows
    declarations: dict[str, Declaration] = field(default_factory=dict)


def is_each(node: Expr) -> TypeGuard[Iterated]:
    return isinstance(node, Iterated) and node.operator == "each"


def literal_number(node: Expr) -> float | None:
    """The value of `3` or `-3`."""
    sign = 1.0
    if isinstance(node, Unary) and node.operator == "-":
        sign, node = -1.0, node.operand
    return sign * node.value if isinstance(node, Literal) and not isinstance(node.value, str) else None


def descendants(root: Expr | Statement) -> Iterator[Expr]:
    """The expressions in it, itself too, in the order of the source."""
    pending: list[object] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += reversed(item)
        elif isinstance(item, Expr | Statement | Attribute):
            pending += reversed(vars(item).values())
            if isinstance(item, Expr):
                yield item
