"""CSV and TSV files, clean and as people save them."""

import csv
import random
import struct
import unicodedata

import pytest
from data_support import data_of, loaded, written

from modelc.data.dataset import Signature
from modelc.data.tables import cells
from modelc.support.errors import ModelError

CLEAN = "node,px,py\nZürich,1.5,-2\n007,1234.25,0.125\n7,3,4e2\n"
EXPECTED = {
    "NODES": ["Zürich", "007", 7],
    "px": [["Zürich", 1.5], ["007", 1234.25], [7, 3]],
    "py": [["Zürich", -2], ["007", 0.125], [7, 400]],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")},
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "semicolons and points": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "declared delimiter": "sep=;\n" + GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "spaced thousands": GERMAN.replace("1234", "1\u202f234").replace("-", "\u2212"),
    "quoted thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "all quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.split()),
    "formula label": CLEAN.replace("007", '="007"'),
    "header case": CLEAN.replace("node,px,py", " Node , PX ,P y"),
    "spaces": CLEAN.replace(",", " , "),
    "title": "Positions, in metres\nYear,2016\n\n" + CLEAN,
    "padded title": "Positions of px, py;;\n;;\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n \n"),
    "comments": "# made by hand\n" + CLEAN + "# end\n",
    "empty columns": "".join(f",{line},\n" for line in CLEAN.split()),
    "data frame index": "".join(f"{k},{line}\n" for k, line in zip(["", 0, 1, 2], CLEAN.split())),
    "members last": "".join(f"{line.split(',', 1)[1]},{line.split(',')[0]}\n" for line in CLEAN.split()),
    "notes": "".join(f'{line},"two\nlines, ""quoted"""\n' for line in CLEAN.split()),
    "whole number as float": CLEAN.replace("\n7,", "\n7.0,"),
}


@pytest.fixture(params=["csv module", "arrays"], autouse=True)
def both_paths(request, monkeypatch):
    monkeypatch.setattr(cells, "_FEWEST_BYTES", 1 if request.param == "arrays" else 10**9)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_saved_reads_like_the_clean_one(tmp_path, form):
    assert data_of(written(tmp_path, "nodes.csv", SAVED[form])) == EXPECTED


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("Nodes.csv", "node\na\nb\n", {"NODES": ["a", "b"]}),
        ("nodes.csv", "1\n2\n", {"NODES": [1, 2]}),
        ("nodes.csv", "All of them\n\nname\nSmith; J\nb\nc\n", {"NODES": ["Smith; J", "b", "c"]}),
        ("nodes.csv", "node,px\n", {"NODES": [], "px": []}),
        ("nodes.csv", ",px\na,1\npx,2\n", {"NODES": ["a", "px"], "px": [["a", 1], ["px", 2]]}),
        ("nodes.csv", "n,Max Power\na,\nb,2\nc\n", {"NODES": ["a", "b", "c"], "max_power": [["b", 2]]}),
        ("nodes.csv", "n;px\n2,5;1,234\n", {"NODES": [2.5], "px": [[2.5, 1.234]]}),
        ("nodes.csv", "n;px\na;1.234\nb;2.5\n", {"NODES": ["a", "b"], "px": [["a", 1.234], ["b", 2.5]]}),
        ("px.csv", "n;v\na;1.234\nb;2.000,5\n", {"px": [["a", 1234], ["b", 2000.5]]}),
        ("nodes.csv", "id\n1.10\n1.1\n1e3\n12345678901234567\n", {"NODES": ["1.10", 1.1, "1e3", "12345678901234567"]}),
        ("links.csv", "from,to,cap\na,b,1\n", {"LINKS": [["a", "b"]], "cap": [["a", "b", 1]]}),
        ("links.csv", "1,2\n2,3\n", {"LINKS": [[1, 2], [2, 3]]}),
        ("near.csv", "node,other\na,b\nb,a\na,c\n", {"NEAR": [["a", ["b", "c"]], ["b", ["a"]]]}),
        ("slots.csv", "t,price\n1,5\n", {"price": [[1, 5]]}),
        ("sessions.tsv", "f\tsrc\n1\t007\n2\t7\n", {"SESSIONS": [1, 2], "src": [[1, "007"], [2, 7]]}),
        ("demand.csv", "i,f,amount\na,1,2.5\n", {"demand": [["a", 1, 2.5]]}),
        ("demand.csv", "a,1,2.5\nb,1,3\n", {"demand": [["a", 1, 2.5], ["b", 1, 3]]}),
        ("demand.csv", "Demand\nsession,node,demand\n1,a,2.5\n", {"demand": [["a", 1, 2.5]]}),
        ("demand.csv", "Traffic in 2016\ni,f,amount\na,1,2.5\n", {"demand": [["a", 1, 2.5]]}),
        ("T.csv", "4\n", {"T": 4}),
        ("T.csv", "T\n4\n", {"T": 4}),
    ],
)
def test_layouts(tmp_path, name, text, expected):
    assert data_of(written(tmp_path, name, text)) == expected


@pytest.mark.parametrize(
    ("name", "text", "row", "cause"),
    [
        ("nodes.csv", "n;px\na;2\nb;1.234\n", 3, "ambiguous"),
        ("nodes.csv", "n;px;py\na;2,5;1\nb;3;1.234\n", 3, "ambiguous"),
        ("nodes.csv", 'n,px\na,"1,234"\n', 2, "ambiguous"),
        ("nodes.csv", "n\tpx\na\t1,234\n", 2, "ambiguous"),
        ("nodes.csv", "Title\n\nn,px\n\na,1\nb,\n", 6, "px[b] is missing"),
        ("nodes.csv", "n,px\na,1\n,2\n", 3, "label is missing"),
        *(
            ("nodes.csv", f"n,px\na,1\nb,{cell}\n", 3, "not a number")
            for cell in ("NaN", "true", "null", "5%", "1_000", "[1]", "{}", "1 2", "0x10", "#N/A")
        ),
        ("nodes.csv", "n,px\na,1e999\n", 2, "too large"),
        ("nodes.csv", "n,px\na,1\nb,2\na ,3\n", 4, "duplicate"),
        ("demand.csv", "i,f,v\na,1,1\na,1,1\n", 3, "demand[a,1] is already given at"),
        ("nodes.csv", "n,px,py\na,1,5,2\nb,3\n", 2, "4 cells"),
        ("nodes.csv", 'n,px,note\na,1,"open\nb,2,\n', 2, "close each quoted cell"),
        ("nodes.csv", "n,px\na,1\nb,2.5\nTotal,3.5\n", 4, "sum of the rows above"),
        ("nodes.csv", "n,px,PX\na,1,2\n", 1, "duplicate column"),
        ("nodes.csv", "n,x,y\na,1,2\n", 1, "did you mean 'px'"),
        ("nodes.csv", "n,px,max_pwoer\na,1,2\n", 1, "did you mean 'max_power'"),
        ("nodes.csv", "n,px (m),py (m)\na,1,2\n", 1, "did you mean 'px'"),
        ("nodes.csv", "n px py\na 1 2\n", 1, "one column"),
        ("nodes.csv", "px,py\n1,2\n", 1, "1 column of labels"),
        ("nodes.csv", "1,2.5,3\n2,3.5,4\n", 1, "add a header"),
        ("nodes.csv", "a,1\nn,px\nz,2\n", 1, "above the header"),
        ("links.csv", "a,b\nb,c\n", 1, "may be the header"),
        ("demand.csv", "a,1,n/a\nb,1,2\n", 1, "not a number"),
        ("demand.csv", "a,1\nb,1,2\nc,1,3\n", 1, "missing"),
        ("demand.csv", ",1,2,3\na,4,5,6\n", 1, "2 columns of labels"),
    ],
)
def test_errors_name_file_row_and_cause(tmp_path, name, text, row, cause):
    with pytest.raises(ModelError) as error:
        loaded(written(tmp_path, name, text))
    assert error.value.place == f"{tmp_path / name}:{row}"
    assert cause in str(error.value)


def test_what_is_ignored_or_guessed_gets_a_notice(tmp_path):
    notices = []
    path = written(tmp_path, "a=b.txt", "Title\nn,px,height\nZürich,1,2\nTotal,5,2\n".encode("cp1252"))
    loaded(f"NODES={path}", written(tmp_path, "sessions.csv", "video\nvoice\n"), notices=notices)
    for word, notice in zip(["Windows-1252", "title", "'height'", "'Total'", "(video)"], notices, strict=True):
        assert word in notice


def test_several_files_fill_params_of_one_set(tmp_path):
    first = written(tmp_path, "nodes.csv", "n,px\na,1\nb,2\n")
    second = written(tmp_path, "more.csv", "n,py,x\nb,4,0\na,3,0\n")
    assert data_of(first, f"nodes={second}")["py"] == [["b", 4], ["a", 3]]
    second.write_text("n,py\nb,4\n")
    with pytest.raises(ModelError, match=r"nodes\.csv:2: error: a is in NODES here, but is missing from .*more\.csv"):
        loaded(first, f"NODES={second}")
    with pytest.raises(ModelError, match="'px' is already given"):
        loaded(first, first)
    with pytest.raises(ModelError, match="computed"):
        loaded(written(tmp_path, "total.csv", "5\n"))
    with pytest.raises(ModelError, match="-d NAME="):
        loaded(second)


def test_untyped_labels_take_the_spelling_of_their_set(tmp_path):
    notices = []
    sessions = written(tmp_path, "sessions.csv", "f,src\n1,7\n2,8\n3,09\n4,10\n")
    data = data_of(sessions, {"NODES": ["7", "008", 9, "010", "10.0"]}, notices=notices)
    assert data["src"] == [[1, "7"], [2, "008"], [3, 9], [4, 10]]
    assert len(notices) == 1 and "8 is taken as '008'" in notices[0]
    with pytest.raises(ModelError, match="duplicate"):
        loaded({"NODES": [7]}, written(tmp_path, "px.csv", "n,px\n7,1\n007,2\n"))


def test_a_heading_that_fits_two_params_is_refused(tmp_path):
    signatures = [Signature("I", True, 0, 1), *(Signature(name, False, 1, over=("I",)) for name in ("ab", "AB"))]
    assert data_of(written(tmp_path, "I.csv", "i,AB\n1,2\n"), signatures=signatures) == {"I": [1], "AB": [[1, 2]]}
    with pytest.raises(ModelError, match="ab or AB"):
        loaded(written(tmp_path, "I.csv", "i,Ab\n1,2\n"), signatures=signatures)


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
def test_a_long_file_is_read_exactly(tmp_path, delimiter, mark):
    draw = random.Random(1)
    doubles = (struct.unpack("d", draw.randbytes(8))[0] for _ in range(20_000))
    rows = [
        [["n", "Ü", "a label of many bytes "][k // 30 % 3] + str(k // 90), k % 90, value]
        for k, value in enumerate(doubles)
        if abs(value) < 1e308
    ]
    with (tmp_path / "cap.csv").open("w", encoding="utf-8", newline="") as file:
        spelt = ([i, j, f"{value:.17g}".replace(".", mark)] for i, j, value in rows)
        csv.writer(file, delimiter=delimiter).writerows([["i", "j", "cap"], *spelt])
    assert data_of(tmp_path / "cap.csv") == {"cap": rows}
    assert loaded(tmp_path / "cap.csv").params["cap"].place(12_345).endswith("cap.csv:12347")
