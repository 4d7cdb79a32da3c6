"""The built-in functions: how many arguments each takes, and of what kind."""

from __future__ import annotations

from typing import NamedTuple

from modelc.syntax.tree import Kind


class Function(NamedTuple):
    least: int = 1
    most: int | None = 1
    result: Kind = Kind.NUMBER
    takes_variables: bool = False  # so does every function that is registered as a curve
    random: bool = False
    set_at: int | None = None  # the position of an argument that is a set


FUNCTIONS = {
    **dict.fromkeys(("abs", "from_db", "to_db", "ceil", "floor"), Function(takes_variables=True)),
    **dict.fromkeys(("min", "max"), Function(most=None, takes_variables=True)),
    **dict.fromkeys(("round", "trunc"), Function(most=2, takes_variables=True)),
    **dict.fromkeys(("exp", "log", "log2", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos"), Function()),
    **dict.fromkeys(("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "length"), Function()),
    "atan": Function(most=2),
    "card": Function(set_at=0),
    **dict.fromkeys(("first", "last"), Function(result=Kind.SYMBOL, set_at=0)),
    **dict.fromkeys(("next", "prev", "nextw", "prevw"), Function(1, 3, Kind.SYMBOL, set_at=1)),
    **dict.fromkeys(("ord", "ord0"), Function(1, 2, set_at=1)),
    "member": Function(2, 2, Kind.SYMBOL, set_at=1),
    **dict.fromkeys(("Irand224", "Uniform01", "Normal01"), Function(0, 0, random=True)),
    **dict.fromkeys(("Uniform", "Normal"), Function(2, 2, random=True)),
    "substr": Function(2, 3, Kind.SYMBOL),
    "gmtime": Function(0, 0),
    "str2time": Function(2, 2),
    "time2str": Function(2, 2, Kind.SYMBOL),
}
