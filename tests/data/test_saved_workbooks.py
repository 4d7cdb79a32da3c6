"""Workbooks with merged cells, formulas, totals, errors and escapes. The XML is written out, as programs save it."""

import re
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.table import Table

import modelc

pytestmark = pytest.mark.usefixtures("cli")
MODEL = "set NODES; param supply{NODES}; param price{NODES} default 1; param T default 1; var x;"
MATRIX = "set P := {'a', 'b'}; set M := {'u', 'v'}; param d{P, M} default 0; var x;"
TOP = ["node", "supply", "price"]
BERN = ["Bern", 10, 6]
BASEL = ["Basel", 30, 2]
TWO = {"Bern": (10, 6), "Basel": (30, 2)}
XMLNS = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
COMPUTED = 'calcId="191029"'
UNCOMPUTED = 'calcId="124519" fullCalcOnLoad="1"'


class F(NamedTuple):
    """A formula with its saved value."""

    text: str
    value: object = 0
    attributes: str = ""


def cell_xml(cell, name, strings):
    if isinstance(cell, F):
        kind = ("e" if cell.value.startswith("#") else "str") if isinstance(cell.value, str) else "n"
        value = "" if cell.value is None else f"<v>{cell.value}</v>"
        return f'<c r="{name}" t="{kind}"><f {cell.attributes}>{escape(cell.text)}</f>{value}</c>'
    if isinstance(cell, str):
        strings.append(f'<si><t xml:space="preserve">{escape(cell)}</t></si>')
        return f'<c r="{name}" t="s"><v>{len(strings) - 1}</v></c>'
    return "" if cell is None else f'<c r="{name}"><v>{cell}</v></c>'


def saved(rows, merges="", calc=COMPUTED, title="nodes", table=None):
    """openpyxl makes the package. It cannot save a formula with a value, so the cells are put in afterwards."""
    book = openpyxl.Workbook()
    strings = []
    book.active.title = title
    if table:
        book.active.append(TOP * 2)
        book.active.add_table(Table(displayName="Table1", ref=table, totalsRowCount=1))
    book.save("blank.xlsx")
    with zipfile.ZipFile("blank.xlsx") as blank:
        parts = {name: blank.read(name).decode() for name in blank.namelist()}
    data = ""
    for line, row in enumerate(rows, 1):
        cells = (cell_xml(cell, f"{get_column_letter(k)}{line}", strings) for k, cell in enumerate(row, 1))
        data += f'<row r="{line}">{"".join(cells)}</row>'
    merged = "".join(f'<mergeCell ref="{merge}"/>' for merge in merges.split())
    merged = merged and f"<mergeCells>{merged}</mergeCells>"
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet {XMLNS}><sheetData>{data}</sheetData>{merged}</worksheet>"
    parts["xl/sharedStrings.xml"] = f"<sst {XMLNS}>{''.join(strings)}</sst>"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", listed)
    parts["xl/workbook.xml"] = re.sub("<calcPr[^>]*>", f"<calcPr {calc}/>", parts["xl/workbook.xml"])
    with zipfile.ZipFile("book.xlsx", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return "book.xlsx"


def nodes(rows, notices=None, **options):
    model = modelc.compile(
        text=MODEL, data=saved(rows, **options), notify=(notices if notices is not None else []).append
    )
    return {key[0]: (supply, model.param("price")[key]) for key, supply in model.param("supply").items()}


def refused(words):
    return pytest.raises(modelc.ModelError, match=re.escape(words))


@pytest.mark.parametrize(
    ("rows", "merges", "expected"),
    [
        ([TOP, BERN, ["Basel", 30]], "C2:C3", {"Bern": (10, 6), "Basel": (30, 6)}),
        ([TOP, BERN, ["Basel", 30]], "C2:C1048576", {"Bern": (10, 6), "Basel": (30, 6)}),
        ([TOP, BERN, ["Basel", 30]], "B3:C3", {"Bern": (10, 6), "Basel": (30, 30)}),
        ([TOP, ["Bern", 5], ["Basel"]], "B2:C3", {"Bern": (5, 5), "Basel": (5, 5)}),
        ([TOP, ["Bern", 10], ["Basel", 30]], "C2:C3", {"Bern": (10, 1), "Basel": (30, 1)}),
        ([["price"], [], TOP, BERN, BASEL], "A1:C2", TWO),
        ([["node", "Figures"], [None, "supply", "price"], BERN, BASEL], "A1:A2 B1:C1", TWO),
        ([["node", "supply", "In CHF"], [None, None, "price"], BERN, BASEL], "A1:A2 B1:B2", TWO),
        ([TOP, [], BERN, [], BASEL], "A1:A2 B1:B2 C1:C2 A3:A4 B3:B4 C3:C4", TWO),
        ([[row[0], None, *row[1:]] for row in (TOP, BERN, BASEL)], "A1:B1 A2:B2 A3:B3 D1:E1 D2:E2", TWO),
        ([TOP, [*BERN, "CHF"], [*BASEL, "CHF"], ["# as of May"]], "C1:D1 A4:D4", TWO),
    ],
)
def test_a_merged_cell_stands_for_all_that_it_covers(rows, merges, expected):
    assert nodes(rows, merges=merges) == expected


@pytest.mark.parametrize(
    ("rows", "merges", "words"),
    [
        ([TOP, BERN, ["West"], BASEL], "A3:C3", "[nodes]:A3: error: 'West' is merged across the table"),
        ([TOP, [*BERN, 7], [*BASEL, 8]], "C1:D1", "[nodes]:C1: error: the heading 'price' is merged"),
        ([TOP, BERN, BASEL], "C2:C3", "[nodes]:C3: error: this cell holds 2, but a merged cell hides it"),
        ([TOP, BERN, [None, 30, 2]], "A2:A3", "[nodes]:3: error: duplicate"),
        ([TOP, ["Bern", 10, F("2*3", None)], ["Basel", 30]], "C2:C3", "C2: error: this formula has no saved value"),
    ],
)
def test_a_merged_cell_in_doubt(rows, merges, words):
    with refused(words):
        nodes(rows, merges=merges)


@pytest.mark.parametrize("seed", range(6))
def test_a_multiindex_as_pandas_merges_it(seed):
    random = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([["a", "b"], [1, 2, 3], ["u", "v"]], names=["i", "j", "k"])
    series = pd.Series(random.integers(1, 99, 12), index, name="d").sample(9, random_state=seed).sort_index()
    (series.unstack() if seed % 2 else series).to_excel("d.xlsx")
    assert openpyxl.load_workbook("d.xlsx").active.merged_cells.ranges
    text = "param d{i in {'a', 'b'}, j in 1..3, k in {'u', 'v'}} default 0; var x;"
    found = modelc.compile(text=text, data="d.xlsx").param("d")
    assert {key: value for key, value in found.items() if value} == series.to_dict()


def test_a_matrix_with_merged_headings_and_values():
    rows = [["plant", "Markets"], [None, "u", "v"], ["a", 5], ["b", 1, 2]]
    found = modelc.compile(text=MATRIX, data=saved(rows, "A1:A2 B1:C1 B3:C3", title="d")).param("d")
    assert found == {("a", "u"): 5, ("a", "v"): 5, ("b", "u"): 1, ("b", "v"): 2}


@pytest.mark.parametrize(
    ("cell", "calc", "words"),
    [
        (F("2*3"), UNCOMPUTED, "this formula has not been computed"),
        (F("2*3"), 'calcId="124519" calcMode="manual" calcOnSave="0"', "this formula has not been computed"),
        (F("2*3", None), COMPUTED, "this formula has no saved value"),
        (F("VLOOKUP(1,E1:F2,2,0)", "#N/A"), COMPUTED, "this cell holds the error #N/A"),
    ],
)
def test_a_cell_without_a_true_value_is_refused_only_where_it_is_read(cell, calc, words):
    for line, k in np.ndindex(3, 3):
        rows = [list(TOP), list(BERN), list(BASEL)]
        rows[line][k] = cell
        with refused(f"[nodes]:{'ABC'[k]}{line + 1}: error: {words}"):
            nodes(rows, calc=calc)
        rows = [[None, "u", "v"], ["a", 1, 2], ["b", 3, 4]]
        rows[line][k] = cell
        with refused(f"[d]:{'ABC'[k]}{line + 1}: error: {words}"):
            modelc.compile(text=MATRIX, data=saved(rows, calc=calc, title="d"))
    with refused(f"[setup]:B1: error: {words}"):
        modelc.compile(text="param T default 1; var x;", data=saved([["T", cell]], calc=calc, title="setup"))
    assert nodes([["Prices", cell], [], [*TOP, "check"], [*BERN, cell], BASEL], calc=calc) == TWO


def test_saved_values_are_believed():
    assert nodes([TOP, ["Bern", 10, F("B2-10")], ["Basel", 30, F('""', "")]]) == {"Bern": (10, 0), "Basel": (30, 1)}
    shared = 't="shared" si="0"'
    for first, second in (F("B2-10"), F("B3-10", 20)), (F("B2-10", 0, f'{shared} ref="C2:C3"'), F("", 20, shared)):
        rows = [TOP, ["Bern", 10, first], ["Basel", 30, second]]
        assert nodes(rows, calc=UNCOMPUTED) == {"Bern": (10, 0), "Basel": (30, 20)}
    with refused("C2: error: this formula has not been computed"):
        nodes([TOP, ["Bern", 10, F("2*3")], ["Basel", 30, F("1+1", 2)]], calc=UNCOMPUTED)
    with refused("D2: error: this formula has not been computed"):
        array = F("{1,2}", 0, 't="array" ref="D2:E2"')
        nodes([["node", "supply", "note", "other", "price"], ["Bern", 10, "", array, 0]], calc=UNCOMPUTED)


@pytest.mark.parametrize(
    ("total", "options"),
    [
        (["Ergebnis", F("SUBTOTAL(109,B2:B3)", 40), F("SUBTOTAL(101,C2:C3)", 4)], {}),
        (["Σύνολο", F("SUBTOTAL(109,Table1[supply])", 40)], {}),
        (["Σύνολο", F("SUBTOTAL(9,$B$2:$B$3)")], {"calc": UNCOMPUTED}),
        (["Σύνολο", 40, 8], {"table": "A1:C4"}),
        (["Summe Schweiz:", F("SUM(B2:B3)", 40), F("SUMPRODUCT(B2:B3,C2:C3)/B4", 3)], {}),
        (["合計", F("B2+B3", None)], {}),
        ([None, F("SUM(B2:B3)", 40)], {}),
    ],
)
def test_a_sure_total_is_skipped(total, options):
    notices = []
    assert nodes([TOP, BERN, BASEL, total], notices, **options) == TWO
    assert notices == ["book.xlsx[nodes]:4: this row holds totals; ignored"]


def test_totals_above_and_between_the_rows():
    rows = [TOP, ["All", F("SUBTOTAL(9,B3:B6)", 40)], BERN, ["East", F("SUBTOTAL(9,B3:B3)", 10)], BASEL]
    assert nodes([*rows, ["West", F("SUBTOTAL(9,B5)", 30)]]) == TWO


@pytest.mark.parametrize(
    "formula", [F("SUM(B2:B3)", 40), F("B2+B3", 40), F("AVERAGE(B$2:B3)", 20), F("ROUND(SUM(supplies),0)", 40)]
)
def test_a_sum_under_any_other_label_may_be_data(formula):
    with refused("[nodes]:B4: error: this formula sums up other rows"):
        nodes([TOP, BERN, BASEL, ["Σύνολο", formula]])
    notices = []
    assert nodes([TOP, BERN, BASEL, ["Depot", formula, 3]], notices) == TWO | {"Depot": (formula.value, 3)}
    assert "its row is read as data" in notices[0]
    book = saved([TOP[:2], BERN[:2], BASEL[:2], ["Depot", formula]], title="supply")
    model = modelc.compile(text=MODEL, data=[{"NODES": [*TWO, "Depot"]}, book])
    assert model.param("supply")["Depot",] == formula.value


def test_other_formulas_are_data():
    rows = [["c", F("-SUM(B2:B3)", -40)], ["d", F("SUM(Other!B2:B3)", 7)], ["e", F("B2", 10)]]
    rows += [["f", F("AVERAGE(B5:B6)", 8.5)], ["g", F("AVERAGE(B6:B7)", 9.25)], ["h", F("SUM(D9:E9)", 3)]]
    notices = []
    assert nodes([TOP, BERN, BASEL, *rows], notices) == TWO | {label: (cell.value, 1) for label, cell in rows}
    assert notices == []


@pytest.mark.parametrize("text", ["SUM(Other!B2:B3)", "SUMIF(E:E,A4,F:F)", "SUM(E1:E9)", "SUM(B20:B30)"])
def test_a_sum_of_other_cells_may_equal_the_total_by_chance(text):
    assert nodes([TOP, BERN, BASEL, ["Chur", F(text, 40)]]) == TWO | {"Chur": (40, 1)}


def test_the_total_of_a_table_beside_the_data_costs_no_row():
    rows = [["kind", "count", None, *TOP], ["a", 1, None, *BERN], ["Total", 1, None, *BASEL]]
    assert nodes(rows, table="A1:B3") == TWO
    rows[2] = ["Total", F("SUBTOTAL(109,B2:B2)", 1), None, "Basel", F("3*10", 30), F("1+1", 2)]
    assert nodes(rows) == TWO


def test_the_totals_of_a_matrix_are_those_that_have_no_label_of_its_sets():
    rows = [[None, "u", "v", "Σύνολο"], ["a", 1, 2, F("SUM(B2:C2)")], ["b", 3, 4, F("B3+C3")]]
    rows.append(["Σύνολο", F("SUM(B2:B3)"), F("SUM(C2:C3)"), F("SUM(B2:C3)")])
    notices = []
    model = modelc.compile(text=MATRIX, data=saved(rows, calc=UNCOMPUTED, title="d"), notify=notices.append)
    assert list(model.param("d").values()) == [1, 2, 3, 4] and len(notices) == 2
    rows = [[None, "u", "v"], ["a", 1, F("SUM(B2:B2)", 1)], ["b", F("SUM(B2:B2)", 1), F("SUM(B3:B3)", 1)]]
    assert list(modelc.compile(text=MATRIX, data=saved(rows, title="d")).param("d").values()) == [1, 1, 1, 1]


def test_totals_that_are_only_numbers():
    with refused("'Gesamtergebnis' is the sum of the rows above"):
        nodes([TOP, BERN, BASEL, ["Gesamtergebnis", 40, 8]])
    notices = []
    assert len(nodes([TOP, BERN, BASEL, ["Σύνολο", 40, 8]], notices)) == 3
    assert notices == ["book.xlsx[nodes]:4: 'Σύνολο' is read as a label; remove the row if it is a sum"]


def test_escapes_are_decoded_once():
    labels = {
        "Bern_x000D_": "Bern",
        "Basel_x000D_\nOst": "Basel\nOst",
        "a_x005F_x0041_b": "a_x0041_b",
        "box005F_1": "box005F_1",
        "_xD83D__xde00_": "😀",
        "#N/A": "#N/A",
    }
    assert list(nodes([["node", "supply_x000D_"], *([label, 1] for label in labels)])) == list(labels.values())


def test_a_scalar_beside_its_merged_name():
    book = saved([["T", None, F("SUM(D1:E1)", 4)]], "A1:B1", title="setup")
    assert modelc.compile(text="param T; var x;", data=book).param("T") == {(): 4}
