"""Columns with headings, from a file or from records, and what each looks like without regard to the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from modelc.data.spelling import looks_numeric
from modelc.data.tables import directions, headings
from modelc.support.errors import Place

SAMPLE_ROWS = 50
_NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "desc", "info", "memo"}
_ROWS = {"row", "record", "entry", "serial", "seq", "unnamed"}
_TUPLES = {"arc", "edge", "link", "pair", "line"}
_NUMBERS = {"no", "nr", "num", "number", "index", "idx", "0"}


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    top: Place
    sample: Callable[[int], list[str]]  # the first cells of a column
    is_key: Callable[[Sequence[int]], bool]  # whether no two rows agree in all of these columns

    def titles(self, columns: Iterable[int]) -> str:
        return ", ".join(f"'{self.headings[k]}'" if self.headings[k] else str(k + 1) for k in columns)

    def pairs(self, columns: Iterable[int]) -> list[directions.Pair]:
        return directions.pairs_among({k: self.headings[k] for k in columns})

    def is_numeric(self, column: int) -> bool:
        cells = list(filter(None, self.sample(column)))
        return any(map(looks_numeric, cells)) and 2 * sum(map(looks_numeric, cells)) >= len(cells)

    def may_be_labels(self, column: int) -> bool:
        """No gaps, and no fractions."""
        cells = self.sample(column)
        return all(cell and (not looks_numeric(cell) or _whole(cell) is not None) for cell in cells)

    def counts_up(self, column: int) -> bool:
        numbers = list(map(_whole, self.sample(column)))
        return all(number is not None and number - k == numbers[0] for k, number in enumerate(numbers))

    def is_note(self, column: int) -> bool:
        return bool(_NOTES & self._words(column))

    def is_row_number(self, column: int) -> bool:
        words = self._words(column)
        is_named_so = not words or (bool(words & _ROWS) and words <= _ROWS | _NUMBERS | {"id"})
        is_index = words in ({"index"}, {"idx"}) and self.sample(column)[:1] == ["0"]
        return (is_named_so or is_index) and self.counts_up(column)

    def is_row_id(self, column: int, table_names: Iterable[str]) -> bool:
        """Whether it names whole rows, as `id` and `arc_no` do in a table of arcs."""
        words = self._words(column)
        rest = words - headings.TAGS - _NUMBERS - _ROWS
        names_table = any(headings.names_member_of("".join(sorted(rest)), name) for name in table_names)
        is_id = rest <= _TUPLES and (not words or bool(words & {"id", *_NUMBERS, *_ROWS}))
        return (names_table or is_id) and self.is_key([column])

    def _words(self, column: int) -> set[str]:
        return set(headings.split_words(self.headings[column]))


def _whole(cell: str) -> int | None:
    digits = cell.removesuffix(".0")
    return int(digits) if digits.removeprefix("-").isdecimal() and len(digits) < 20 else None
