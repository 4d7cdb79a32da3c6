"""`solve -o`, and what commands print where stdout is a file."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from modelc.solving.output import files

LABELS = ["007", "=1+1", "#N/A", "Zürich 北", "a\x01_x0041_", 7]
MODEL = """set S; var x{s in S, t in 1..1} >= 0, <= 1; var X{s in S} = 2; var result{1..1} = 3; var total >= 0;
    maximize z: total; s.t. c: total <= sum{s in S} x[s,1] / 2;"""


@pytest.fixture
def solve(cli, model_file):
    Path("s.json").write_text(json.dumps({"S": LABELS}))
    return lambda *flags, text=MODEL: cli("solve", model_file(text), "-d", "s.json", *flags)


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_csv_and_json(solve):
    assert solve("-o", "out/r.csv", "--duals").status == 0
    rows = list(csv.reader(Path("out/r.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0] == ["name", "s", "t", "label1", "value", "reduced_cost", "dual", "slack"]
    assert [row[1] for row in rows[1:7]] == ["'007", "'=1+1", "'#N/A", *LABELS[3:5], "7"]
    assert (rows[1][2:], rows[-1]) == (["1", "", "1", "0.5", "", ""], ["c", "", "", "", "", "", "1", "0"])
    assert solve("-o", "r.JSON", "--json", "--duals").json == json.loads(Path("r.JSON").read_text())


def test_a_workbook_keeps_labels_as_text(solve, monkeypatch):
    solve("-o", "r.xlsx")
    book = sheets("r.xlsx")
    assert list(book) == ["result", "scalars", "x", "X (2)", "result (2)"] and ("objective", 3) in book["result"]
    assert [row[0] for row in book["x"]] == ["s", *LABELS[:4], "a_x0001__x005F_x0041_", 7]
    assert [cell.data_type for cell in openpyxl.load_workbook("r.xlsx")["x"]["A"]] == [*"ssssssn"]
    monkeypatch.setattr(files, "_SHEET_ROWS", 5)
    solve("-o", "r.xlsx")
    assert sheets("r.xlsx")["x"] + sheets("r.xlsx")["x (2)"][1:] == book["x"]


def test_no_solution_leaves_no_stale_file_and_a_bad_name_costs_no_solve(solve):
    for name in ("r.csv", "r.xlsx"):
        solve("-o", name)
        assert solve("-o", name, "--duals", text=f"{MODEL} d: total >= 9;").status == 1
    assert Path("r.csv").read_text() == "name,value\n" and sheets("r.xlsx")["result"][0] == ("status", "infeasible")
    for name, words in (("r.txt", ".xlsx"), ("s.json", "overwrite an input"), ("r.csv/r.csv", "cannot write")):
        run = solve("-o", name)
        assert (run.status, run.out) == (2, "") and words in run.err


def command(*arguments, **options):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    return subprocess.run(
        [sys.executable, "-m", "modelc", *arguments], env=environment, stderr=subprocess.PIPE, **options
    )


def test_a_code_page_damages_no_label(model_file):
    path = model_file("set S; var x{S}; # Zürich\nminimize z: x['Zürich']; data; set S := Zürich 北 '😀';")
    assert json.loads(command("generate", path, stdout=subprocess.PIPE).stdout) == {"S": ["Zürich", "北", "😀"]}
    command("latex", path, "-o", path.with_suffix(".tex"))
    assert command("latex", path, stdout=subprocess.PIPE).stdout == path.with_suffix(".tex").read_bytes()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("name", ["generate", "latex", "solve"])
def test_a_full_disk(name):
    with open("/dev/full", "w") as full:
        run = command(name, "opt_o", stdout=full)
    assert (run.returncode, run.stderr) == (2, b"error: cannot write to standard output: No space left on device\n")
