"""Matrix CSV files and .xlsx workbooks, as pandas and people write them."""

import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import modelc

SQUARE = "set N := 1..2; param d{i in N, j in N} default 0; var x;"
FORWARD = {(1, 1): 0, (1, 2): 7, (2, 1): 8.5, (2, 2): 0}
pytestmark = pytest.mark.usefixtures("cli")


def read(model, table, notices=None):
    Path("d.csv").write_text(table.replace("|", "\n"), "utf-8")
    return modelc.compile(text=model, data="d.csv", notify=(notices if notices is not None else []).append).param("d")


@pytest.mark.parametrize(
    "table",
    [
        ",1,2|1,0,7|2,8.5,0",
        ",2,1|2,,8.5|1,7,",
        ";1;2|1;0;7|2;8,5;0",
        '"","1","2"|"1",0,7|"2",8.5,0',
        "Distances||,1,2,|1,0,7,|2,8.5,0,",
        "Unnamed: 0,1,2|1,0,7|2,8.5,0",
        "d,1,2|1,0,7|2,8.5,0",
        "from,1,2|1,0,7|2,8.5,0",
        "to,1,2|1,0,8.5|2,7,0",
        "j,1,2|1,0,8.5|2,7,0",
        "to \\ from,1,2|1,0,8.5|2,7,0",
        "1,2,7|2,1,8.5",
        "a,b,value|1,2,7|2,1,8.5",
        ",i,j,d|0,1,2,7|1,2,1,8.5",
        ",1,2,note|1,0,7,3|2,8.5,0,",
        ",1,Bemerkung,2|1,0,2 lanes closed,7|2,8.5,new,0",
        "comment,from,1,2|,1,0,7|checked,2,8.5,0",
        "2,1,from|7,0,1|0,8.5,2",
        "2,to,1|8.5,1,0|0,2,7",
    ],
)
def test_a_matrix_and_its_rows_give_the_same(table):
    assert read(SQUARE, table) == FORWARD


@pytest.mark.parametrize("seed", range(30))
def test_what_pandas_writes_reads_back(seed):
    random = np.random.default_rng(seed)
    pools = [[0, 1, 2, 3, 4], [1, 2, 3, 4, 5], ["a", "b", "i", "j", "to"], ["007", "x y", "Zürich", "1,5", "B2"]]
    rows, columns = (pools[random.integers(4)][: random.integers(1, 6)] for _ in range(2))
    frame = pd.DataFrame(random.integers(0, 4, (len(rows), len(columns))) * random.choice([1, 1.234]), rows, columns)
    frame.to_csv("d.csv")
    frame.to_excel("d.xlsx")
    for source in ("d.csv", "d.xlsx", {"d": frame}):
        data = [{"R": rows, "C": columns}, source]
        try:
            found = modelc.compile(text="set R; set C; param d{R, C}; var x;", data=data).param("d")
        except modelc.ModelError as error:
            assert "may be a matrix" in error.message and len(columns) in (2, 3) and isinstance(columns[0], int)
        else:
            assert found == frame.stack().to_dict()


@pytest.mark.parametrize("index_col", [0, None])
def test_a_matrix_that_pandas_has_read(index_col):
    Path("d.csv").write_text(",1,2\n1,0,7\n2,8.5,0\n")
    assert modelc.compile(text=SQUARE, data={"d": pd.read_csv("d.csv", index_col=index_col)}).param("d") == FORWARD


def test_rows_without_a_header_are_never_taken_for_a_matrix():
    model = "set N := {'a', 'b', 5, 3}; param d{N, N} default 0; var x;"
    assert {key: value for key, value in read(model, "a,b,5|b,a,3").items() if value} == {("a", "b"): 5, ("b", "a"): 3}


def test_a_matrix_over_a_sparse_domain_and_over_three_sets():
    notices = []
    links = "set N := 1..3; set L within N cross N := {(1,2), (2,1)}; param d{L}; var x;"
    assert read(links, ",1,2,3|1,0,7,4|2,8,0,0|3,0,0,0", notices) == {(1, 2): 7, (2, 1): 8}
    assert notices == ["d.csv: ignoring 1 value outside the domain of 'd'"]
    cube = "param d{i in 1..2, k in {'a'}, t in 1..2}; var x;"
    assert read(cube, "k,i,1,2|a,1,5,6|a,2,7,8") == {(1, "a", 1): 5, (1, "a", 2): 6, (2, "a", 1): 7, (2, "a", 2): 8}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (",1,3|1,0,7|2,8,0", "d.csv:2: error: 'd' is declared over {i in N, j in N}, which has no label 3"),
        (",1,2|1,0,7|3,8,0", "d.csv:3: error: 'd' is declared over {i in N, j in N}, which has no label 3"),
        (",1,2|1,0,7|2,x,0", "d.csv:3: error: column 'd': 'x' is not a number"),
        (",1,1|1,0,7|2,8,0", "duplicate data"),
        (",1,2,Total|1,0,7,7|2,8,0,8", "no label Total"),
    ],
)
def test_a_faulty_matrix(table, words):
    with pytest.raises(modelc.ModelError, match=re.escape(words)):
        read(SQUARE, table)


TRADE = "set P := {'Bern', 'Genf'}; set M := {'Rom', 'Zürich', 'Wien'}; param d{P, M} default 0; var x;"
TRADED = {("Bern", "Rom"): 1, ("Bern", "Zürich"): 2, ("Genf", "Rom"): 4, ("Genf", "Wien"): 6}


@pytest.mark.parametrize("seed", range(40))
def test_the_columns_of_a_matrix_in_any_order_and_case_with_notes(seed):
    random = np.random.default_rng(seed)
    case = [str, str.upper, str.lower][seed % 3]
    columns = [
        [str(random.choice(["", "plant", "P"])), "Bern", "Genf"],
        *([case(market), *cells] for market, cells in {"Rom": "14", "Zürich": "20", "Wien": "06"}.items()),
        *[[str(random.choice(["Notes", "Bemerkung"])), "by rail", str(random.choice(["", "new"]))]] * (seed % 2),
    ]
    notices = []
    rows = zip(*(columns[k] for k in random.permutation(len(columns))))
    found = read(TRADE, "|".join(map(",".join, rows)), notices)
    assert {key: value for key, value in found.items() if value} == TRADED
    assert any("regardless of case" in notice for notice in notices) == (case is not str)
    assert any("ignored" in notice for notice in notices) == bool(seed % 2)


@pytest.mark.parametrize(
    ("model", "table", "words"),
    [
        (TRADE, ",Rom,Zürich,Wein|Bern,1,2,3|Genf,4,5,6", "no label Wein"),
        (TRADE, ",Rom,Zürich,Wein|Bern,1,2,3 km|Genf,4,5,n/a", "is not a number"),
        (TRADE, ",Rom,Zürich,Wien|Bern,1,2,closed|Genf,4,5,closed", "'closed' is not a number"),
        (TRADE, ",Rom,ROM,Wien|Bern,1,2,3|Genf,4,5,6", "duplicate data"),
        (TRADE, "Rom,Wien,plant|1,2,Bern|4,5,Gnef", "no label Gnef"),
        (TRADE, "Rom,Wien,one,other|1,2,Bern,Genf|4,5,Genf,Bern", "d.csv:1: error"),
        ("param d{1..2, {'ab', 'AB', 'c'}} default 0; var x;", ",Ab,c|1,5,6|2,7,8", "no label Ab"),
        (TRADE, ",Bern,Genf|Bern,1,2|Genf,4,5", "no cell of this matrix is in the domain"),
        ("param d{{'a', 'b'}, 1..2} default 0; var x;", "a,1,2,old|b,2,5,new", "the table has 4 columns"),
        (SQUARE, "1,2,zone|1,2,1|2,1,2", "may be a matrix"),
    ],
)
def test_a_matrix_in_doubt_is_refused(model, table, words):
    with pytest.raises(modelc.ModelError, match=re.escape(words)):
        read(model, table)


def test_another_params_column_before_the_labels_is_kept():
    Path("d.csv").write_text("e,a,b,amount\n5,1,2,7\n5,2,1,8\n")
    model = modelc.compile(text=f"{SQUARE} param e{{N, N}} default 0;", data="d.csv")
    assert (model.param("d")[2, 1], model.param("e")[2, 1]) == (8, 5)


@pytest.mark.parametrize("table", ["plant,Rom,Bemerkung|Bern,7,|Genf,8,", ",Rom,Wien,Bemerkung|Bern,7,0,|Genf,8,0,"])
def test_an_empty_column_of_notes_is_not_taken_for_the_values(table):
    found = read(TRADE, table)
    assert (found["Bern", "Rom"], found["Genf", "Rom"]) == (7, 8)


def test_labels_that_differ_only_in_case_stay_apart():
    model = "param d{{'a', 'b'}, {'A', 'B'}}; var x;"
    expected = {("a", "A"): 1, ("a", "B"): 2, ("b", "A"): 3, ("b", "B"): 4}
    assert read(model, ",A,B|a,1,2|b,3,4") == read(model, ",a,b|A,1,3|B,2,4") == expected
    assert read(model, ",a,b|a,1,2|b,3,4") == expected


def test_a_study_checks_a_matrix_before_it_knows_the_sets(cli):
    Path("m.wlm").write_text(f"{TRADE} minimize z: x; c: x >= d['Genf', 'Wien'];", "utf-8")
    Path("s.toml").write_text('model = "m.wlm"\ndata = "d.csv"\nsolver = "highs"\n')
    Path("d.csv").write_text("WIEN,Bemerkung,plant,ROM\n3,old,Bern,1\n6,,Genf,4\n")
    assert cli("study", "s.toml", "--workers", "1").status == 0
    assert pd.read_csv("out/s/results.csv")["objective"].tolist() == [6]
    Path("d.csv").write_text(",Wien,Rom\nBern,3,x\nGenf,6,4\n")
    run = cli("study", "s.toml", "--workers", "1")
    assert run.status == 2 and "'x' is not a number" in run.err


PLAN = """set NODES; param px{NODES}; param dist{NODES, NODES} default 0; param T default 1; param budget default 1;
    param mode symbolic default 'a'; var x;"""
NODES = [["Our nodes"], [], [None, "node", "px"], [None, "007", 1.234], [None, 2, "1 500"], [None, " Zürich ", 1e-13]]


def workbook(name="book.xlsx", **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


@pytest.mark.parametrize("scalars", [[["name", "value"], ["T", 4], ["Mode", "b"]], [["T", "mode"], [4, "b"]]])
def test_a_workbook_with_a_sheet_for_each_table(scalars):
    notices = []
    book = workbook(Nodes=NODES, dist=[[None, "007", 2], [2, 5, None]], Settings=scalars, README=[["Hello"]], Empty=[])
    model = modelc.compile(text=PLAN, data=book, notify=notices.append)
    assert model.param("px") == {("007",): 1.234, (2,): 1500, ("Zürich",): 1e-13}
    assert {key: value for key, value in model.param("dist").items() if value} == {(2, "007"): 5}
    assert (model.param("T"), model.param("mode")) == ({(): 4}, {(): "b"})
    assert "book.xlsx: no set or param is named like sheet 'README'; ignored" in notices


def test_a_lone_sheet_goes_by_its_file_or_by_the_name_given():
    rows = [["node", "px"], [datetime.date(2024, 5, 17), 3]]
    for source in (workbook("nodes.xlsx", Sheet1=rows), f"NODES={workbook('any.XLSX', Tabelle1=rows)}"):
        assert modelc.compile(text=PLAN, data=source).param("px") == {("2024-05-17",): 3}


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"nodes": [["node", "px"], [1, "=2*3"]]}, "book.xlsx[nodes]:B2: error: this formula has no saved value"),
        ({"nodes": [["node", "px"], [1, "#DIV/0!"]]}, "book.xlsx[nodes]:B2: error: this cell holds the error #DIV/0!"),
        ({"nodes": [["node", "px"], [1, datetime.date(2024, 1, 5)]]}, "'2024-01-05' is not a number"),
        ({"nodes": NODES, "distt": [[1, 2, 3]]}, "did you mean 'dist'"),
        ({"nodes": NODES, "other": [["T", 2], ["budgte", 3]]}, "did you mean 'budget'"),
        ({"nodes": NODES, "other": [["T", 2], ["T", 3]]}, "duplicate data"),
        ({"nodes": NODES, "px": [["node", "px"], [2, 1]]}, "already given by book.xlsx[nodes]"),
        ({"one": [[1]], "two": [[2]]}, "no set or param is named like a sheet"),
        ({"one": []}, "the workbook is empty"),
    ],
)
def test_a_faulty_workbook(sheets, words):
    with pytest.raises(modelc.ModelError, match=re.escape(words)):
        modelc.compile(text=PLAN, data=workbook(**sheets))


def test_a_damaged_workbook(cli, model_file):
    content = Path(workbook(nodes=NODES)).read_bytes()
    for kept in (len(content) - 30, len(content) // 2, 10):
        Path("book.xlsx").write_bytes(content[:kept])
        run = cli("compile", model_file(PLAN), "-d", "book.xlsx")
        assert run.status == 2 and "book.xlsx" in run.err


def test_a_generator_supplies_the_set_that_a_given_one_lies_within(cli):
    Path("los.csv").write_text("ap,user\n1,1\n2,1\n2,2\n")
    Path("users.csv").write_text("user,user_x,user_y\n1,5,5\n2,30,5\n")
    instance = cli("generate", "opt_o", "-d", "los.csv", "-d", "users.csv").json
    assert (instance["APS"], instance["LOS"]) == ([1, 2], [[1, 1], [2, 1], [2, 2]])
    assert cli("solve", "opt_o", "-d", "los.csv", "-d", "users.csv", "--json").json["status"] == "optimal"
    Path("los.csv").write_text("ap,user\n1,1\n2,3\n")
    assert "los.csv:3: error" in cli("solve", "opt_o", "-d", "los.csv", "-d", "users.csv").err
