"""From a name, as a file or the model spells it, to the rows and columns that bear it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modelc.emit.names import Names
from modelc.emit.texts import Texts, chunks, lines
from modelc.ir.family import Derived, Families, Role, Written
from modelc.ir.model import Model
from modelc.support.arrays import Ints
from modelc.support.labels import as_text

_SUBSCRIPTED = re.compile(r"([\w.]+)\s*[\[(](.*)[\])]((?:\.\w+)*)", re.DOTALL)
_LABEL = re.compile(r"""\s*(?:'((?:[^']|'')*)'|"((?:[^"]|"")*)"|([^,]*?))\s*,""", re.DOTALL)
_CANDIDATES = 2000  # of one family, for suggestions


class Element(NamedTuple):
    number: int
    is_row: bool


def axis_of(model: Model, is_row: bool) -> Families:
    return model.row_families if is_row else model.column_families


def made_from(model: Model, parent: Element) -> Iterator[tuple[Derived, bool, Ints]]:
    """Each family that a pass made from a row or column, whether it holds rows, and the numbers of those elements."""
    for is_row in (False, True):
        for family, part in axis_of(model, is_row):
            if isinstance(family, Derived) and family.from_rows == parent.is_row:
                numbers = part.start + np.flatnonzero(family.origin == parent.number)
                if len(numbers):
                    yield family, is_row, numbers


def made_between(before: Model, after: Model, parent: Element) -> list[tuple[Derived, bool, Ints]]:
    """As `made_from`, for one pass."""
    made = made_from(after, parent)
    return [(family, is_row, numbers) for family, is_row, numbers in made if numbers[0] >= axis_of(before, is_row).size]


def belongs_to(family: Written, name: str) -> bool:
    """The rows `c.1`, `c.2` and `c.else` all belong to the constraint `c`."""
    return family.name == name or (family.role is Role.CONSTRAINT and family.name.startswith(name + "."))


class Directory:
    """Knows every row and column, also those that do not reach the file."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._names = Names(model)
        self.objective = self._names.objective.decode()

    def _texts(self, is_row: bool) -> Texts:
        return self._names.rows if is_row else self._names.columns

    def file_name(self, element: Element) -> str:
        return bytes(self._texts(element.is_row)[element.number]).replace(b"\0", b"").decode()

    def by_file_name(self, name: str) -> list[Element]:
        wanted = b"\n%s\n" % name.encode(errors="replace")
        found = []
        for is_row in (True, False) if "\n" not in name else ():
            for part in chunks(len(texts := self._texts(is_row))):
                listing = b"\n" + lines(texts[part], b"\n")
                if (at := listing.find(wanted)) >= 0:
                    found.append(Element(part.start + listing.count(b"\n", 0, at), is_row))
        return found

    def by_model_name(self, name: str) -> list[Element]:
        if match := _SUBSCRIPTED.fullmatch(name):
            return list(self._subscripted(match[1], match[2], match[3]))
        cuts = [k for k, character in enumerate(name + ".") if character == "."]
        return [element for k in cuts for element in self._subscripted(name[:k], None, name[k:])]

    def _subscripted(self, stem: str, subscripts: str | None, tail: str) -> Iterator[Element]:
        for is_row in (True, False):
            for family, part in axis_of(self._model, is_row):
                if isinstance(family, Written) and (family.name == stem or (not tail and belongs_to(family, stem))):
                    for position in self._positions(family, subscripts):
                        yield from self._descend(Element(part.start + position, is_row), tail.split(".")[1:])

    def defined_variable(self, name: str) -> tuple[str, list[int]]:
        """The stem of the name and, if that is a defined variable, the elements that are meant."""
        match = _SUBSCRIPTED.fullmatch(name)
        stem, subscripts = (match[1], match[2]) if match and not match[3] else (name, None)
        variable = self._model.variables.get(stem)
        return stem, self._positions(variable.family, subscripts) if variable and variable.forms is not None else []

    def _positions(self, family: Written, subscripts: str | None) -> list[int]:
        labels = [] if subscripts is None else list(_LABEL.finditer(subscripts + ","))
        if len(labels) != len(family.keys):
            return []
        matches = np.ones(family.size, bool)
        for key, label in zip(family.keys, labels):
            matches &= np.isin(key, self._codes(label))
        return [int(position) for position in np.flatnonzero(matches)]

    def _codes(self, label: re.Match[str]) -> list[int]:
        labels = self._model.labels
        (single, double, bare) = label.groups()
        if bare is None:
            return [labels.code(double.replace('""', '"') if single is None else single.replace("''", "'"))]
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", bare):
            return [labels.code(bare)]
        # A fraction is shown with 15 digits, which may not be all of them.
        alike = [known for known in labels.interned if not isinstance(known, str) and as_text(known) == bare]
        return [labels.code(value) for value in (float(bare), *alike)]

    def _descend(self, element: Element, suffixes: list[str]) -> Iterator[Element]:
        if not suffixes:
            yield element
            return
        for family, is_row, numbers in made_from(self._model, element):
            for number in numbers.tolist() if suffixes[0].startswith(family.suffix) else ():
                position = axis_of(self._model, is_row).locate(number)[1]
                if suffixes[0] == f"{family.suffix}{'' if family.ordinal is None else family.ordinal[position]}":
                    yield from self._descend(Element(number, is_row), suffixes[1:])

    def suggestions(self, name: str, declared: list[str]) -> list[str]:
        """Names like this one, in the spelling that it uses."""
        stems: dict[str, list[tuple[bool, slice]]] = {own: [] for own in declared}
        for is_row in (True, False):
            for family, part in axis_of(self._model, is_row):
                if isinstance(family, Written):
                    stems.setdefault(family.name, []).append((is_row, part))
        by_lowercase = {own.lower(): own for own in stems}
        stem = re.split(r"[\[(]", name)[0].lower()
        close = [by_lowercase[own] for own in difflib.get_close_matches(stem, by_lowercase, n=3)]
        if len(stem) == len(name) or not close:
            return close
        elements = [
            Element(number, is_row)
            for is_row, part in stems[close[0]]
            for number in range(part.start, part.stop)[:_CANDIDATES]
        ]
        if head := re.match(r".*[\])](?=\.)", name):
            for parent in self.by_file_name(head[0]) or self.by_model_name(head[0]):
                made = made_from(self._model, parent)
                elements += [Element(n, is_row) for _, is_row, numbers in made for n in numbers[:50].tolist()]
        spelt = [self._model.describe(*element) if "[" in name else self.file_name(element) for element in elements]
        return difflib.get_close_matches(name, spelt, n=3, cutoff=0.3) or close
