"""The columns that stand for a variable less its offset in a file, and their names: `t.minus1700000000`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from modelc.ir.family import Derived, Role
from modelc.ir.model import Model, replaced
from modelc.support.arrays import Floats, Ints

MINUS = "minus"
_SPELLING = str.maketrans({"-": "m", ".": "p", "+": None})  # in letters that every reader takes


def family_of_copies(variables: Ints, offsets: Floats) -> Derived:
    spelt = np.array([repr(value).removesuffix(".0").translate(_SPELLING) for value in offsets.tolist()])
    why = "the variable less {offset}"
    return Derived("shift", MINUS, why, variables, ordinal=spelt, facts={"offset": offsets}, role=Role.SHIFTED_COPY)


def offset_named(spelt: str) -> float:
    """From the end of a copy's name."""
    return float(spelt.replace("m", "-").replace("p", "."))


def shifted_copies(model: Model) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Variables, their copies, and the offsets."""
    for family, copies in model.column_families.derived(Role.SHIFTED_COPY):
        yield family.origin, copies, family.facts["offset"]


def as_their_copies(model: Model, unit: Floats) -> Floats:
    """Units in which the row that ties a variable to its copy has coefficients of one size."""
    for variables, copies, _ in shifted_copies(model):
        unit = replaced(unit, variables, unit[copies])
    return unit


def shifting_remarks(model: Model) -> list[str]:
    legend = f"NAME.{MINUS}K holds NAME - K, with m for a minus sign and p for a point; modelc verify undoes this"
    return [f"shifted columns: {len(copies):,}; {legend}" for _, copies, _ in shifted_copies(model)]
