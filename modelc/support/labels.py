"""Set members and symbolic values as int64 codes.

A whole number is its own code, so index arithmetic needs no table. Text and fractions are interned.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from modelc.support.arrays import Floats, Ints

Label = int | float | str
Key = tuple[Label, ...]
INTERNED = 1 << 60
_WHOLE_LIMIT = 1 << 53
_DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Labels:
    def __init__(self) -> None:
        self.interned: list[float | str] = []
        self._codes: dict[float | str, int] = {}

    def code(self, label: Label) -> int:
        if not isinstance(label, str) and abs(label) <= _WHOLE_LIMIT and label == int(label):
            return int(label)
        code = self._codes.get(label)
        if code is None:
            code = self._codes[label] = INTERNED + len(self.interned)
            self.interned.append(label)
        return code

    def codes(self, labels: Iterable[Label]) -> Ints:
        return np.fromiter(map(self.code, labels), np.int64)

    def codes_of_numbers(self, numbers: Floats) -> Ints:
        with np.errstate(invalid="ignore"):
            codes = numbers.astype(np.int64)
        other = (codes != numbers) | (np.abs(numbers) > _WHOLE_LIMIT)
        if other.any():
            distinct, which = np.unique(numbers[other], return_inverse=True)
            codes[other] = self.codes(distinct.tolist())[which]
        return codes

    def label(self, code: int) -> Label:
        return self.interned[code - INTERNED] if code >= INTERNED else int(code)

    def labels(self, codes: Ints) -> list[Label]:
        return [self.label(code) for code in codes.tolist()]

    def tuples(self, columns: Sequence[Ints], size: int) -> list[Key]:
        return list(zip(*map(self.labels, columns))) if columns else [()] * size

    def numbers(self, codes: Ints) -> Floats:
        """The numeric value of each code; NaN for text that spells no number."""
        numbers = codes.astype(np.float64)
        if len(codes) and codes.max() >= INTERNED:
            other = codes >= INTERNED
            distinct, which = np.unique(codes[other], return_inverse=True)
            numbers[other] = np.array([_as_number(label) for label in self.labels(distinct)])[which]
        return numbers

    def element(self, name: str, codes: Iterable[int]) -> str:
        """An indexed name as the user would write it: `x[3,'a b']`."""
        index = ",".join(show(self.label(code)) for code in codes)
        return f"{name}[{index}]" if index else name


def _as_number(label: Label) -> float:
    return float(label) if not isinstance(label, str) or _NUMBER.fullmatch(label) else math.nan


def is_date(value: object) -> bool:
    """Or a time of day, a duration, or a period of pandas."""
    return isinstance(value, _DATES) or (type(value).__name__ == "Period" and hasattr(value, "freqstr"))


def date_label(value: Any) -> str | None:
    """Text in the ISO form, the same whichever library the date comes from. None for a missing one, NaT."""
    if value != value:
        return None
    if isinstance(value, np.datetime64):
        rounded = value.astype("M8[us]")
        if rounded != value:
            return str(value).replace("T", " ")
        value = rounded.item()
    elif isinstance(value, np.timedelta64):
        value = value.astype("m8[us]").item()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    if isinstance(value, datetime.datetime) and not value.tzinfo and value.time() == datetime.time():
        value = value.date()
    return str(value)


def with_dates_as_text(key: Key) -> Key:
    return tuple((date_label(part) or "NaT") if is_date(part) else part for part in key)


def as_text(label: Label) -> str:
    return label if isinstance(label, str) else f"{label:.15g}"


def show(label: Label) -> str:
    """A label for messages: text is quoted unless it is a plain word."""
    if isinstance(label, str) and not label.isidentifier():
        return "'" + label.replace("'", "''") + "'"
    return as_text(label)
