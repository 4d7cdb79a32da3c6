"""How numbers and labels are spelt where the format has no types: table cells, JSON keys and `-D`."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from modelc.support.labels import Label, date_label, is_date
from modelc.support.spreadsheet import unprotected

NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_WHOLE = re.compile(r"(?:0|-?[1-9]\d{0,14})(?:\.00?)?", re.ASCII)
_FRACTION = re.compile(r"-?(?:0|[1-9]\d*)\.\d*[1-9]", re.ASCII)
_MARKED = re.compile(r"[+-]?(?:\d+([.,])\d*|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_TYPOGRAPHY |= {code + 0xFEE0: code for code in b"+,-.0123456789"}  # full-width forms


def as_number(text: str) -> float | None:
    """A number with a decimal point, or an infinity spelt as such."""
    if NUMBER.fullmatch(text):
        number = float(text)
        return number if math.isfinite(number) else None
    return float(text) if _INFINITY.fullmatch(text) else None


def as_label(text: str, decimal_mark: str = ".") -> Label:
    """A number if that loses nothing, as for `7`, `7.0` and `2.5`; text for `007`, `1.10` and `1e3`."""
    pointed = text.replace(decimal_mark, ".")
    if _WHOLE.fullmatch(pointed):
        return int(float(pointed))
    if _FRACTION.fullmatch(pointed) and repr(float(pointed)) == pointed:
        return float(pointed)
    return text


def cell_label(text: str, decimal_mark: str) -> Label:
    """As `as_label`, but `'7` is the text 7, as in the CSV files that modelc writes."""
    return unprotected(text) if text.startswith("'") else as_label(text, decimal_mark)


def loosely(label: Label) -> Label:
    """The same for labels that differ only in case, or in how they spell a number."""
    if not isinstance(label, str):
        return label
    return float(label) if NUMBER.fullmatch(label) else label.casefold()


def label_of(value: object) -> Label | None:
    """Of a value that has a type. None if it can be no label."""
    if isinstance(value, str):
        if value.isascii():
            return str(value)
        # A JSON escape can spell half a character, which no file could hold.
        return None if any("\ud800" <= c <= "\udfff" for c in value) else unicodedata.normalize("NFC", value)
    if is_date(value):
        return date_label(value)
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return None
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return int(value)
    with suppress(OverflowError):
        return float(value) if math.isfinite(value) else None
    return None


def unmistakable(number: float) -> str:
    """As text that no style of numbers reads otherwise: `1.234` could be above a thousand."""
    text = repr(number)
    return f"{text}0" if _EITHER.fullmatch(text) else text


def looks_numeric(text: str) -> bool:
    text = text.translate(_TYPOGRAPHY)
    return bool(NUMBER.fullmatch(text) or _MARKED.fullmatch(text) or _GROUPED.fullmatch(text))


class NumberStyle:
    """Reads the numbers of one table. Whether `1,234` is above a thousand follows from its other cells."""

    def __init__(self, cells: Iterable[str], usual_mark: str) -> None:
        decimal, grouping = set(), set()
        for cell in cells:
            cell = cell if cell.isascii() else cell.translate(_TYPOGRAPHY)
            if _EITHER.fullmatch(cell):
                continue
            if match := _MARKED.fullmatch(cell):
                decimal.add(match[1] or match[2])
            elif match := _GROUPED.fullmatch(cell):
                grouping.add(match[1])
                decimal.add(match[2])
        if not decimal & {".", ","} and usual_mark not in grouping:
            decimal.add(usual_mark)
        self._decimal, self._grouping = decimal - grouping, grouping - decimal

    def read(self, cell: str) -> float:
        """Raises ValueError with the cause."""
        cell = cell if cell.isascii() else cell.translate(_TYPOGRAPHY)
        either = _EITHER.fullmatch(cell)
        if either and either[1] not in self._decimal:
            whole = cell.replace(either[1], "")
            if either[1] in self._grouping:
                return float(whole)
            raise ValueError(f"is ambiguous: it may be {whole} or a fraction; write {whole} or {cell}0")
        if not either and (grouped := _GROUPED.fullmatch(cell)):
            cell = cell.replace(grouped[1], "")
        pointed = cell.replace(",", ".")
        number = as_number(pointed)
        if number is None:
            raise ValueError("is too large" if NUMBER.fullmatch(pointed) else "is not a number")
        return number
