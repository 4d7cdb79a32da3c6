"""How names, numbers and labels look in a formula."""

from __future__ import annotations

import math
import re
from itertools import count
from typing import NamedTuple

from modelc.report.latex.boxes import SCRIPT, Box, Math, text_width
from modelc.report.latex.text import GREEK, escaped, shown
from modelc.syntax import tree

_PIECE = 16  # characters of a long name or label between places for a break
_LONGEST_NAME = 30


class Symbol(NamedTuple):
    base: Math
    mark: Box | None = None  # the `max` of `P_max`
    is_letter: bool = False


def _pieces(text: str, font: str) -> Math:
    parts = [text] if len(shown(text)) <= _LONGEST_NAME else re.findall(rf"[ -~]{{1,{_PIECE}}}|.", text, re.DOTALL)
    return [
        Box(rf"\{font}{{{escaped(part)}}}", text_width(shown(part)), cost=60.0 if k else None)
        for k, part in enumerate(parts)
    ]


def label(text: str) -> Math:
    """In quotes, unless it is a plain word."""
    if re.fullmatch(r"[^\W\d]\w*", text):
        return _pieces(text, "textsf")
    return [Box(r"\text{`}", 0.28), *_pieces(text, "textsf"), Box(r"\text{'}", 0.28)]


def digits(value: float) -> tuple[str | None, int | None]:
    """The digits and the power of ten of a number; either may be left out."""
    if math.isinf(value):
        return r"\infty", None
    if value == 0 or 1e-4 <= value < 1e6:
        return repr(value).removesuffix(".0"), None
    places = next(k for k in range(17) if float(f"{value:.{k}e}") == value)
    mantissa, exponent = f"{value:.{places}e}".split("e")
    if value.is_integer() and int(exponent) - places < 3:
        return f"{value:.0f}", None
    return None if mantissa == "1" else mantissa, int(exponent)


class Symbols:
    """No two names look alike, and no name looks like an element of another."""

    def __init__(self, program: tree.Program) -> None:
        self._declared = program.declarations
        self._invented: dict[str, str] = {}
        self._habits: dict[str, list[list[str]]] = {}
        for statement in program.statements:
            for entry in self._entries(statement):
                names = [slot if isinstance(slot, str) else slot.span.text for slot in entry.slots]
                habits = self._habits.setdefault(entry.source.span.text, [])
                if all(map(str.isidentifier, names)) and names not in habits:
                    habits.append(names)
        for statement in program.statements:
            self._name_bare_indices(statement)

    @staticmethod
    def _entries(statement: tree.Statement) -> list[tree.Entry]:
        return [
            entry for node in tree.descendants(statement) if isinstance(node, tree.Braces) for entry in node.entries
        ]

    def _name_bare_indices(self, statement: tree.Statement) -> None:
        """The indices of `x{LINKS, SLOTS}` take the names that the model uses for these sets elsewhere."""
        entries = self._entries(statement)
        taken = {slot for entry in entries for slot in entry.slots if isinstance(slot, str)}

        def is_free(name: str) -> bool:
            return name not in taken and name not in self._declared

        for entry in entries:
            if bare := [slot for slot in entry.slots if isinstance(slot, str) and slot[0] == "#"]:
                habits = self._habits.get(entry.source.span.text, [])
                habit = next((own for own in habits if len(set(own)) == len(bare) and all(map(is_free, own))), [])
                spare = filter(is_free, (f"{letter}_{k}" if k else letter for k in count() for letter in "ijklmnpq"))
                for slot, name in zip(bare, habit or spare):
                    self._invented[slot] = name
                    taken.add(name)

    def of(self, name: str, is_index: bool = False) -> Symbol:
        name = self._invented.get(name, name)
        entity = None if is_index else self._declared.get(name)
        is_set = getattr(entity, "keyword", "") == "set"
        if letter := self._letter(name, is_set):
            return Symbol(letter, is_letter=True)
        parts = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z]{1,4}|\d{1,4})|(\d{1,4}))", name)
        if parts and not is_set and (letter := self._letter(parts[1], False)):
            mark = parts[2] or parts[3]
            head = self._declared.get(parts[1])
            has_twin = bool(parts[3]) and f"{parts[1]}_{mark}" in self._declared
            # Above, a number would read as a power; below, anything would read as a subscript of the head.
            misleads = mark.isdigit() if entity and entity.domain else bool(head and head.domain)
            if not has_twin and not misleads:
                text = GREEK.get(mark) or (mark if mark.isdigit() else rf"\mathrm{{{mark}}}")
                return Symbol(letter, Box(text, SCRIPT * text_width(mark)), True)
        return Symbol(_pieces(name, "mathrm" if is_set else "mathit"))

    @staticmethod
    def _letter(name: str, is_set: bool) -> Math:
        if name in GREEK:
            return [Box(GREEK[name], 0.7)]
        if len(name) == 1 and name.isalpha():
            return [Box(rf"\mathcal{{{name}}}" if is_set and name.isupper() else name, text_width(name) + 0.08)]
        return []
