"""The CSV files and workbooks that modelc writes: labels stay text in a spreadsheet, and read back as they were."""

import codecs
import json
from pathlib import Path

import numpy as np
import pytest

import modelc
from modelc.support.spreadsheet import escaped, protected, unescaped, unprotected

CONVERTED = [
    *["$5", "5 €", "CHF 1'200.50", "R$ 5", "(5)", "($1,200)", "5%", "1e5", "1 1/2", "007", "７", "=1+1", "@a", "'7"],
    *["Mar-24", "MARCH1", "SEPT2", "1. März 2024", "May 5, 2024", "2024年5月", "2024-05-17T09:30", "9:30 AM", "9 p"],
    *["TRUE", "false", "Wahr", "#N/A", "#DIV/0!", "#NAME?", "#NV"],
]
KEPT = ["Bern", "Zürich", "May", "AP3", "n_1", "E1", "5G", "3a", "#1", "(a)", "$", "Mary 2", "'s-Hertogenbosch", "> 2"]
MODEL = """set S; param worth{S}; var x{s in S} >= 0, <= worth[s]; maximize z: sum{s in S} x[s];"""


def test_only_what_a_spreadsheet_converts_is_marked():
    assert list(map(protected, CONVERTED + KEPT)) == [f"'{text}" for text in CONVERTED] + KEPT


def test_marks_and_escapes_can_be_undone():
    random = np.random.default_rng(0)
    pieces = ["'", "_", "x", "_x0041", "005F", "\r", "\x01", " ", "$", "5", "Mar", "TRUE", "é", "=", "😀"]
    for _ in range(3000):
        text = "".join(random.choice(pieces, random.integers(1, 6)))
        assert unprotected(protected(text)) == text == unescaped(escaped(text))


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
def test_a_result_reads_back_as_data(cli, model_file, name):
    labels = [*CONVERTED, *KEPT, "a_x0041_", 'say "a", b', "two\nlines", "12", 13, 2.5]
    labels += ["a\x02b"] if name == "r.xlsx" else []
    worth = {(label,): k + 1 for k, label in enumerate(labels)}
    Path("s.json").write_text(json.dumps({"S": labels, "worth": [[*key, value] for key, value in worth.items()]}))
    assert cli("solve", model_file(MODEL), "-d", "s.json", "--solver", "highs", "-o", name).status == 0
    again = modelc.compile(text="set S; param x{s in S}; var y;", data=[{"S": labels}, f"x={name}"])
    assert again.param("x") == worth


@pytest.mark.parametrize(("label", "start"), [("Zürich", codecs.BOM_UTF8 + b"name"), ("Bern", b"name")])
def test_a_byte_order_mark_stands_only_where_excel_needs_it(cli, model_file, label, start):
    path = model_file(f"var x{{{{'{label}'}}}} >= 1; minimize z: x['{label}'];")
    assert cli("solve", path, "-o", "r.csv").status == 0
    assert Path("r.csv").read_bytes().startswith(start)


def test_a_csv_file_of_an_earlier_release_still_reads(tmp_path):
    (path := tmp_path / "x.csv").write_text("name,s,value\nx,'007,1\nx,$5,2\nx,Zürich,3\nx,TRUE,4\n", "utf-8")
    labels = ["007", "$5", "Zürich", "TRUE"]
    found = modelc.compile(text="set S; param x{s in S}; var y;", data=[{"S": labels}, path]).param("x")
    assert found == {(label,): k for k, label in enumerate(labels, 1)}
