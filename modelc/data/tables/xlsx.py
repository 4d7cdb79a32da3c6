"""What an .xlsx file stores: the values of its cells, their formulas, and which values cannot be trusted.

openpyxl's `load_workbook` gives either values or formulas, and loses escapes, so its two readers are extended here.
"""

from __future__ import annotations

import io
import re
import unicodedata
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openpyxl.cell.text import Text
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring

from modelc.data.tables.cells import clean
from modelc.data.tables.grid import Cell, as_cell
from modelc.support.errors import ModelError
from modelc.support.spreadsheet import unescaped

At = tuple[int, int]  # a row's number, and a column's position from 0
Rows = dict[int, list[Cell]]  # those that are not empty, by number and without the empty cells at their end

_REFERENCE = re.compile(r"(?<![\w.])(\$?)([A-Z]{1,3})(\$?)(\d+)(?![\w(])")
_RECALCULATE = "open the workbook in a spreadsheet, recalculate it (in LibreOffice: Ctrl+Shift+F9) and save it"
_XLSXWRITER = "124519"  # the `calcId` that it writes


class Area(NamedTuple):
    lines: range
    columns: range

    @classmethod
    def of(cls, reference: str) -> Area:
        left, top, right, bottom = range_boundaries(reference)
        return cls(range(top, bottom + 1), range(left - 1, right))

    @property
    def first(self) -> At:
        return self.lines[0], self.columns[0]


@dataclass
class StoredSheet:
    file: str
    title: str
    rows: Rows = field(default_factory=dict)
    # With references as R[-1]C[0] or R2C3, so that the copies of a formula are equal.
    formulas: dict[At, str] = field(default_factory=dict)
    faults: dict[At, ModelError] = field(default_factory=dict)  # due if the cell is used
    merges: list[Area] = field(default_factory=list)
    total_rows: list[Area] = field(default_factory=list)  # those that its tables declare

    @property
    def name(self) -> str:
        return f"{self.file}[{self.title}]"

    def place(self, at: At) -> str:
        return f"{self.name}:{get_column_letter(at[1] + 1)}{at[0]}"

    def cell(self, at: At) -> Cell:
        cells = self.rows.get(at[0], [])
        return cells[at[1]] if at[1] < len(cells) else None

    def put(self, at: At, cell: Cell) -> None:
        if cell is not None:
            cells = self.rows.setdefault(at[0], [])
            cells += [None] * (at[1] + 1 - len(cells))
            cells[at[1]] = cell


def read_sheets(data: bytes, file: str) -> list[StoredSheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = _Book(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            book.read()
            return [book.sheet(file, source) for source in book.wb.worksheets]
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        cause = f"{type(error).__name__}: {error}"[:120]
        raise ModelError(f"this is not a readable .xlsx workbook ({cause})", file, "save it again as .xlsx") from None


class _Book(ExcelReader):  # type: ignore[misc]
    def read_strings(self) -> None:
        """With their escapes: openpyxl drops `x005F_`, after which text cannot be told from an escape."""
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            items = self._xml(part.PartName[1:]).findall(f"{{{SHEET_MAIN_NS}}}si")
            self.shared_strings = [Text.from_tree(item).content for item in items]

    def _xml(self, path: str) -> Any:
        return fromstring(self.archive.read(path))

    def sheet(self, file: str, source: Any) -> StoredSheet:
        sheet = StoredSheet(file, unescaped(source.title))
        with self.archive.open(source._worksheet_path) as stream:
            parser = _Parser(stream, self, sheet)
            for _ in parser.parse():
                pass
        parser.flag_uncomputed(self._has_placeholders())
        sheet.rows = dict(sorted(sheet.rows.items()))
        sheet.merges = [Area.of(merge.ref) for merge in parser.merged_cells.mergeCell] if parser.merged_cells else []
        sheet.total_rows = self._total_rows(get_rels_path(source._worksheet_path))
        return sheet

    def _has_placeholders(self) -> bool:
        """A program that computes nothing saves 0 for each formula, and asks the spreadsheet to compute them all."""
        element = self._xml(self.parser.workbook_part_name).find(f"{{{SHEET_MAIN_NS}}}calcPr")
        settings = {} if element is None else element.attrib
        is_manual = settings.get("calcOnSave") == "0" and settings.get("calcId") == _XLSXWRITER
        return is_manual or settings.get("fullCalcOnLoad") in ("1", "true")

    def _total_rows(self, relations: str) -> list[Area]:
        parts = get_dependents(self.archive, relations) if relations in self.valid_files else []
        found = []
        for part in getattr(parts, "Relationship", parts):  # a plain list since openpyxl 3.1.3
            if part.Type.endswith("/table") and part.target in self.valid_files:
                table = self._xml(part.target)
                if count := int(table.get("totalsRowCount", 0)):
                    area = Area.of(table.get("ref"))
                    found.append(Area(area.lines[-count:], area.columns))
        return found


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def __init__(self, stream: object, book: _Book, sheet: StoredSheet) -> None:
        formats = book.wb._date_formats, book.wb._timedelta_formats
        super().__init__(stream, book.shared_strings, True, book.wb.epoch, *formats)
        self._sheet = sheet
        self._shared: dict[str, str] = {}  # a formula that is filled down is stored once
        self._arrays: dict[At, Area] = {}  # the cells that an array formula fills
        self._unsaved: set[At] = set()

    def parse_cell(self, element: Any) -> None:
        cell = super().parse_cell(element)
        sheet = self._sheet
        at = (cell["row"], cell["column"] - 1)
        value = cell["value"]
        sheet.put(at, as_cell(_tidy(value) if isinstance(value, str) else value))
        if cell["data_type"] == "e" and value:
            sheet.faults[at] = ModelError(f"this cell holds the error {value}", sheet.place(at), "correct or clear it")
        if (formula := element.find(FORMULA_TAG)) is None:
            return
        text = _relative(formula.text or "", at)
        sheet.formulas[at] = self._shared.setdefault(formula.get("si"), text) if formula.get("t") == "shared" else text
        if formula.get("t") == "array" and formula.get("ref"):
            self._arrays[at] = Area.of(formula.get("ref"))
        gives_no_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
        if value is None and not gives_no_text:
            self._unsaved.add(at)

    def flag_uncomputed(self, has_placeholders: bool) -> None:
        """A 0 is a true result if another copy of the formula has a result, for then the writer computed them."""
        sheet = self._sheet
        computed = {text for at, text in sheet.formulas.items() if sheet.cell(at)}
        for at, text in sheet.formulas.items():
            if at in self._unsaved:
                message = "this formula has no saved value"
            elif has_placeholders and sheet.cell(at) == 0 and text not in computed:
                message = "this formula has not been computed: the 0 that is saved for it may be a placeholder"
            else:
                continue
            error = ModelError(message, sheet.place(at), _RECALCULATE)
            lines, columns = self._arrays.get(at, ([at[0]], [at[1]]))
            for own in ((line, k) for line in lines for k in columns if line == at[0] or line in sheet.rows):
                sheet.faults[own] = error
                sheet.put(own, 0)  # so that the table keeps its shape


def _relative(formula: str, at: At) -> str:
    def spelt(match: re.Match[str]) -> str:
        line = int(match[4])
        column = column_index_from_string(match[2]) - 1
        return (f"R{line}" if match[3] else f"R[{line - at[0]}]") + (
            f"C{column}" if match[1] else f"C[{column - at[1]}]"
        )

    return _REFERENCE.sub(spelt, formula.upper().replace(" ", ""))


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", clean(unescaped(text).replace("\r\n", "\n")))
