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


FUNCTIONS = {
    **dict.fromkeys(("abs", "from_db", "to_db"), Function(takes_variables=True)),
    **dict.fromkeys(("min", "max"), Function(most=None, takes_variables=True)),
    **dict.fromkeys(("exp", "log", "log2", "log10", "sqrt"), Function()),
    **dict.fromkeys(("ceil", "floor", "sin", "cos", "tan", "asin", "acos", "length", "card"), Function()),
    **dict.fromkeys(("atan", "round", "trunc"), Function(most=2)),
    **dict.fromkeys(("Irand224", "Uniform01", "Normal01"), Function(0, 0, random=True)),
    **dict.fromkeys(("Uniform", "Normal"), Function(2, 2, random=True)),
    "substr": Function(2, 3, Kind.SYMBOL),
    "gmtime": Function(0, 0),
    "str2time": Function(2, 2),
    "time2str": Function(2, 2, Kind.SYMBOL),
}
