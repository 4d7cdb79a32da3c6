"""Names that every reader takes: `x(3,7,1)`, `capacity.log2(3,7,1).cut2`. Unique, at most 90 characters, no keyword."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from modelc.emit.numbers import spell
from modelc.emit.texts import Texts, as_grid, chunks, from_grid, side_by_side
from modelc.ir.family import Derived, Families, Family, Role, Written
from modelc.ir.model import Model
from modelc.support.arrays import Array, Ints
from modelc.support.labels import INTERNED, Labels, as_text

CONSTANT_COLUMN = b"objective.constant"
_LONGEST = 86  # leaves room for the suffix of a range's second row
_LONGEST_LABEL = 40
_SCALE_SUFFIX = len(".div2p999")
_SHIFT_SUFFIX = len(".minusm1p2345678901234567em308") + _SCALE_SUFFIX
# `verify` reads the suffix of a copy, so that is never the part to be cut off.
_LONGEST_STEM = {Role.SCALED_COPY: _LONGEST - _SCALE_SUFFIX, Role.SHIFTED_COPY: _LONGEST - _SHIFT_SUFFIX}
_KEYWORDS = re.compile(
    r"max|maximi[sz]e|maximum|min|minimi[sz]e|minimum|subject|such|s|st|to|that|bounds?|free|gen|generals?|int"
    r"|integers?|bin|binary|binaries|semi|semis|sos[12]?|end|endata|name|rows|columns|rhs|ranges?|rng|bnd|marker"
    r"|objsense|objname|lazy|user|pwl|pwlobj|e|e\d.*|inf.*|nan.*",  # some readers take `inflow` for a number
    re.IGNORECASE,
)


class Names:
    """Of all the rows and columns of a model, whether or not they reach the file."""

    def __init__(self, model: Model) -> None:
        self._interned = _clean_labels(model.labels)
        families = [family for axis in (model.column_families, model.row_families) for family, _ in axis]
        self._taken = {family.name for family in families if isinstance(family, Written)}
        self._taken |= {model.objective_family.name} if model.objective_family else set()
        self._spelt: dict[int, Texts] = {}
        self.columns: Texts = np.zeros(0, "S1")
        self.columns = self._of(model.column_families, is_rows=False)
        self.rows = self._of(model.row_families, is_rows=True)
        objective = model.objective_family
        self.objective = self._stem(objective.name[:_LONGEST_LABEL]) if objective else b"objective.none"

    def _stem(self, name: str) -> bytes:
        if _KEYWORDS.fullmatch(name):
            while name in self._taken:
                name = "_" + name
        return name.encode()

    def _of(self, families: Families, is_rows: bool) -> Texts:
        indexed = {
            family: self._pieces(family) for family, _ in families if isinstance(family, Written) and family.keys
        }
        widest = max((side_by_side(*_part(pieces, slice(0))).itemsize for pieces in indexed.values()), default=1)
        names = np.zeros(families.size, f"S{min(widest, _LONGEST)}")
        widths = np.zeros(families.size, np.uint8)
        for family, elements in _with_scalars_joined(families):
            if isinstance(family, list):
                texts = np.array(list(map(self._stem, family)))
            elif isinstance(family, Derived) and family.stem:
                assert family.ordinal is not None
                texts = side_by_side(self._stem(family.stem) + f".{family.suffix}".encode(), spell(family.ordinal))
            elif isinstance(family, Derived):
                own_axis = family.from_rows == is_rows
                stems = (names if own_axis else self.columns).take(family.origin)
                stems = stems.astype(f"S{(widths if own_axis else self._widths)[family.origin].max()}")
                if (room := _LONGEST_STEM.get(family.role)) and stems.itemsize > room:
                    stems = _shortened(stems, family.origin, room)
                ordinal = [] if family.ordinal is None else [_spelt_ordinals(family.ordinal)]
                texts = side_by_side(stems, f".{family.suffix}".encode(), *ordinal)
            else:
                for part in chunks(family.size):  # all at once, the names would be held twice
                    texts = side_by_side(*_part(indexed[family], part))
                    own = slice(elements.start + part.start, elements.start + part.stop)
                    texts = (
                        _shortened(texts, np.arange(own.start, own.stop), _LONGEST)
                        if texts.itemsize > _LONGEST
                        else texts
                    )
                    names[own] = texts
                    widths[own] = texts.itemsize
                continue
            if texts.itemsize > _LONGEST:
                texts = _shortened(texts, np.arange(elements.start, elements.stop), _LONGEST)
            if texts.itemsize > names.itemsize:
                names = names.astype(texts.dtype)
            names[elements] = texts
            widths[elements] = np.strings.str_len(texts) if isinstance(family, list) else texts.itemsize
        self._widths: Array = widths
        return names

    def _pieces(self, family: Written) -> list[Texts | bytes]:
        for key in family.keys:
            if id(key) not in self._spelt:  # families over the same sets share their keys
                self._spelt[id(key)] = self._key(key)
        pieces: list[Texts | bytes] = [piece for key in family.keys for piece in (b",", self._spelt[id(key)])]
        return [self._stem(family.name) + b"(", *pieces[1:], b")"]

    def _key(self, codes: Ints) -> Texts:
        interned = codes >= INTERNED
        if not interned.any():
            texts = spell(codes)
            if codes.min() < 0:
                as_grid(texts)[codes < 0, 0] = ord("m")
            return texts
        spellings, lengths = self._interned
        which = codes[interned] - INTERNED
        words = spellings.astype(f"S{lengths[which].max()}").take(which)
        if interned.all():
            return words
        numbers = self._key(codes[~interned])
        texts = np.zeros(len(codes), f"S{max(words.itemsize, numbers.itemsize)}")
        texts[interned] = words
        texts[~interned] = numbers
        return texts


def _spelt_ordinals(ordinals: Array) -> Texts:
    return ordinals.astype("S") if ordinals.dtype.kind == "U" else spell(ordinals)


def _part(pieces: list[Texts | bytes], part: slice) -> list[Texts | bytes]:
    return [piece if isinstance(piece, bytes) else piece[part] for piece in pieces]


def _with_scalars_joined(families: Families) -> Iterator[tuple[Family | list[str], slice]]:
    """A run of scalars comes as the list of their names."""
    for is_scalar, run in groupby(families, lambda item: isinstance(item[0], Written) and not item[0].keys):
        members = list(run)
        if is_scalar:
            names = [family.name for family, _ in members if isinstance(family, Written)]
            yield names, slice(members[0][1].start, members[-1][1].stop)
        else:
            yield from members


def _clean_labels(labels: Labels) -> tuple[Texts, Ints]:
    """A label that needs no cleaning keeps its spelling; others that come out alike are told apart by `~2`, `~3`."""
    spellings = []
    for label in labels.interned:
        text = label if isinstance(label, str) else as_text(label).replace("-", "m")
        if not text.isascii():
            text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        spellings.append(re.sub(r"[^A-Za-z0-9_.]", "_", text)[:_LONGEST_LABEL] or "_")
    uses: dict[str, int] = {}
    for k in sorted(range(len(spellings)), key=lambda k: spellings[k] != labels.interned[k]):
        word = spellings[k]
        uses[word] = uses.get(word, int(re.fullmatch(r"0|m?[1-9]\d*", word) is not None)) + 1
        if uses[word] > 1:
            spellings[k] = f"{word}~{uses[word]}"
    return np.array(spellings, "S"), np.array([len(word) for word in spellings], np.int64)


def _shortened(texts: Texts, numbers: Ints, longest: int) -> Texts:
    """A name that is too long ends in `#` and its number instead."""
    grid = as_grid(texts)
    grid = np.take_along_axis(grid, np.argsort(grid == 0, axis=1, kind="stable"), axis=1)
    too_long = np.flatnonzero(grid[:, longest])
    result = from_grid(grid[:, :longest])
    result[too_long] = side_by_side(from_grid(grid[too_long, : longest - 12]), b"#", spell(numbers[too_long]))
    return result
