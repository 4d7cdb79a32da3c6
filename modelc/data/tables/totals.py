"""Tells the totals of a table from its data: by their formulas, and by their words."""

from __future__ import annotations

import math
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from modelc.support.arrays import Floats
from modelc.support.labels import Label

if TYPE_CHECKING:
    from modelc.data.tables.xlsx import At, StoredSheet

TOTAL_IGNORED = "this row holds totals; ignored"
_WORDS = re.compile(
    r"(?:grand |sub-?)?totals?|sum|(?:gesamt|zwischen)?summe|(?:gesamt|teil)?ergebnis|(?:ins)?gesamt|total général"
    r"|total general|total geral|totale|(?:eind)?totaal|totalt|somme|somma|suma|soma|summa|razem|celkem|yhteensä"
    r"|összesen|toplam|итого|всего|合計|合计|总计|總計|総計|합계",
    re.IGNORECASE,
)
_ANY_WORD = re.compile(rf"\b(?:{_WORDS.pattern})\b", re.IGNORECASE)
_REFERENCE = re.compile(r"R(\[?)(-?\d+)\]?C(\[?)(-?\d+)\]?")
# A file has the English names of functions, whatever language the spreadsheet shows. @ is a reference.
_SUBTOTAL = re.compile(r"(?:SUBTOTAL|(?:_XLFN\.)?AGGREGATE)\((?:\d+,)+")
_SUM = re.compile(r"\b(?:SUM|SUBTOTAL)\(")
_TERM = rf"(?:(?:(?:SUM|SUMPRODUCT|AVERAGE|MEDIAN|MIN|MAX|COUNTA?)\(|{_SUBTOTAL.pattern})@(?:[:,+*]@)*\)|@)"
_SUMMARY = re.compile(rf"(?!\+?@$)\+?{_TERM}(?:\+{_TERM})*")
_DOWN = 0
_ACROSS = 1


def names_total(label: str) -> bool:
    return bool(_WORDS.fullmatch(label.rstrip(": ")))


def ends_in_sum(values: Floats, tolerance: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(values[-1] and np.isclose(values[:-1].sum(), values[-1], rtol=tolerance, atol=0))


def may_be_unnamed_total(label: str, columns: Sequence[Floats]) -> bool:
    """Whether the last row has a word for its label, and is the sum of too many numbers for that to be chance."""
    sums = [values for values in columns if values[-1]]
    is_word = len(label) > 2 and not any(map(str.isdecimal, label))
    terms = [int(np.count_nonzero(values[:-1])) for values in sums] if is_word else []
    return sum(count for count in terms if count > 1) > 2 and all(ends_in_sum(values, 1e-9) for values in sums)


class Totals:
    """The totals among the rows of data, `lines`."""

    def __init__(self, sheet: StoredSheet, lines: Sequence[int]) -> None:
        self._sheet = sheet
        self._lines = lines
        self._columns: dict[int, list[int]] = defaultdict(list)
        sums: dict[int, float] = defaultdict(float)
        for line in lines if sheet.formulas else ():
            for k, cell in enumerate(sheet.rows[line]):
                if self._sums_column((line, k), sums[k]):
                    self._columns[line].append(k)
                elif isinstance(cell, int | float):
                    sums[k] += cell

    def sure_rows(self) -> list[int]:
        """A plain sum may be data, as the supply of a depot is that meets all demand. It takes a second sign."""
        declared = {
            line for area in self._sheet.total_rows for line in area.lines if self._is_alone(line, area.columns)
        }
        return [line for line in self._lines if line in declared or (line in self._columns and self._is_sure(line))]

    def columns_in(self, line: int) -> list[int]:
        """Those in which the row sums up other rows."""
        return self._columns.get(line, [])

    def possible_columns(self, lines: Sequence[int], width: int) -> set[int]:
        def is_total(k: int) -> bool:
            filled = [
                (line, k) for line in lines if line not in self._columns and self._sheet.cell((line, k)) is not None
            ]
            return bool(filled) and all(self._summarizes(at, _ACROSS) for at in filled)

        return set(filter(is_total, range(width))) if self._sheet.formulas else set()

    def _filled(self, line: int) -> dict[int, Label]:
        return {k: cell for k, cell in enumerate(self._sheet.rows.get(line, [])) if cell is not None}

    def _is_alone(self, line: int, columns: Sequence[int]) -> bool:
        """Another table beside the data may end before the data does."""
        return all(k in columns for k in self._filled(line))

    @cached_property
    def _gaps(self) -> list[int]:
        """The empty columns, which may part two tables."""
        used = {k for line in self._lines for k in self._filled(line)}
        return [k for k in range(max(used)) if k not in used]

    def _is_sure(self, line: int) -> bool:
        formulas = self._sheet.formulas
        totals = self._columns[line]
        others = {k: cell for k, cell in self._filled(line).items() if k not in totals}
        if any(not isinstance(cell, str) and (line, k) not in formulas for k, cell in others.items()):
            return False
        if {bisect(self._gaps, k) for k in others} - {bisect(self._gaps, k) for k in totals}:
            return False
        is_named = any(isinstance(cell, str) and _ANY_WORD.search(cell) for cell in others.values())
        return not others or is_named or any(_SUBTOTAL.match(formulas[line, k]) for k in totals)

    def _sums_column(self, at: At, above: float) -> bool:
        formulas = self._sheet.formulas
        (line, k) = at
        formula = formulas.get(at, "")
        # A formula that is filled down, such as a moving average, makes data.
        if not formula or "!" in formula or formula in (formulas.get((line - 1, k)), formulas.get((line + 1, k))):
            return False
        cells = _references(formula, at)
        lines = [own for own, _ in cells]
        if lines and (max(lines) < self._lines[0] - 1 or min(lines) > self._lines[-1]):  # beyond the table
            return False
        if self._summarizes(at, _DOWN):
            return True
        # Names and nested functions hide what is summed, but the value shows it.
        value = self._sheet.cell(at)
        is_equal = isinstance(value, int | float) and value != 0 and math.isclose(value, above, rel_tol=1e-3)
        return is_equal and bool(_SUM.search(formula)) and all(own == k for _, own in cells) and line > self._lines[1]

    def _summarizes(self, at: At, direction: int) -> bool:
        """Whether the formula does nothing but sum up other cells of its column, or of its row."""
        formula = self._sheet.formulas.get(at, "")
        if not _SUMMARY.fullmatch(_REFERENCE.sub("@", formula)):
            return False
        cells = _references(formula, at)
        if "(" not in formula and min(abs(cell[direction] - at[direction]) for cell in cells) > 2:
            return False  # adds a few cells from elsewhere in the table
        in_line = [cell[1 - direction] == at[1 - direction] for cell in cells]
        return any(in_line) if "SUMPRODUCT" in formula else all(in_line)


def _references(formula: str, at: At) -> list[At]:
    """Of a range, its two corners."""
    return [
        (int(line) + at[0] * bool(moves_down), int(column) + at[1] * bool(moves_across))
        for moves_down, line, moves_across, column in _REFERENCE.findall(formula)
    ]
