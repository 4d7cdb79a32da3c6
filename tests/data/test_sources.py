"""JSON files, Python values, `-D`, how sources combine, and the decoding of files."""

import json

import numpy as np
import pytest
from data_support import data_of, loaded, written

from modelc.support.encodings import read_source
from modelc.support.errors import ModelError

EVERYTHING = {
    "NODES": ["a", 7, "7", 2.5, "Zürich"],
    "SESSIONS": [],
    "LINKS": [["a", 7]],
    "NEAR": [["a", [7, "7"]], [7, []]],
    "T": 4,
    "mode": {"default": "fast", "values": []},
    "px": [["a", 0.1], ["7", "Infinity"], [7, 1e300]],
    "py": {"default": -1.5, "values": [["a", 2]]},
    "src": [[1, "Infinity"]],
    "cap": [],
}


def test_json_round_trips(tmp_path):
    assert data_of(written(tmp_path, "all.json", json.dumps(EVERYTHING, indent=1))) == EVERYTHING


def test_json_objects_as_params_and_indexed_sets(tmp_path):
    text = """{"NODES": ["1", 2, "default", "values"], "px": {"1": 5, "2": "6.5"}, "py": {"default": 1, "values": 2},
               "NEAR": {"1": [2], "2": []}, "cap": {"x": {"3": 1, "04": 2}}}"""
    data = data_of(written(tmp_path, "data.txt", text))
    assert data["px"] == [["1", 5], [2, 6.5]]
    assert data["py"] == [["default", 1], ["values", 2]]
    assert data["NEAR"] == [["1", [2]], [2, []]]
    assert data["cap"] == [["x", 3, 1], ["x", "04", 2]]


def test_python_values():
    data = {
        "NODES": {"b", 10, "a", 9},
        "SESSIONS": range(2),
        "LINKS": np.array([[1, 2], [3, 4]]),
        "NEAR": {np.int64(9): ("a",)},
        "T": np.float32(0.5),
        "px": np.array([[9, 0.25]]),
        "py": zip("ab", np.arange(2)),
        "cap": {(1, "2"): 3},
    }
    assert data_of(data) == {
        "NODES": [9, 10, "a", "b"],
        "SESSIONS": [0, 1],
        "LINKS": [[1, 2], [3, 4]],
        "NEAR": [[9, ["a"]]],
        "T": 0.5,
        "px": [[9, 0.25]],
        "py": [["a", 0], ["b", 1]],
        "cap": [[1, "2", 3]],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"T": 1,\n"T": 2}', "duplicate"),
        ('{"px": {"a": 1,\n"a": 2}}', "px[a] is already given"),
        ('{"px": [["a", 1],\n["a", 2]]}', "px[a] is already given"),
        ('{"NODES": [1,\n1.0]}', "1 is already in NODES"),
        ('{"NEAR": [["a", []],\n["a", []]]}', "NEAR[a] is already given"),
        ('{"NEAR": [["a", []], ["b", [1,\n1]]]}', "1 is already in NEAR[b]"),
        ('{"px": [["a", 1],\n["b", NaN]]}', "NaN is not a number"),
        ('{"px": {"default": 0, "values": [\n["b", null]]}}', "missing"),
        ('{\n"T": true}', "true is not a number"),
        ('{\n"T": [4]}', "scalar"),
        ('{"NODES": [1,\ntrue]}', "true in 'NODES' is not a label"),
        ('{"NODES": [1,\nNaN]}', "NaN in 'NODES' is not a label"),
        ('{"NODES": [1,\n"\\ud800"]}', "not a label"),
        ('{\n"NODES": "abc"}', "list of members"),
        ('{"LINKS": [[1, 2],\n[3]]}', "members of 2 labels"),
        ('{"px": [\n1, 2]}', "[subscript, value]"),
        ('{"cap": {\n"a": 1}}', "2 subscripts"),
        ('{\n"NODS": []}', "did you mean 'NODES'"),
        ('{\n"total": 1}', "computed"),
        ('{"T": 1\n"px": []}', "invalid JSON"),
        ('{"px": [\n[1, 2}', "invalid JSON"),
        ('{"T": 1}\n{}', "after the object"),
        ('{"T":\n', "invalid JSON"),
        ("\n[1]", "one object"),
    ],
)
def test_json_errors_name_the_line(tmp_path, text, cause):
    with pytest.raises(ModelError) as error:
        loaded(written(tmp_path, "bad.json", text))
    assert error.value.place.line == 2
    assert cause in str(error.value)


def test_defines_beat_sources_which_beat_the_data_section():
    notices = []
    section = "set NODES := a; set SESSIONS := 1; param T := 1; param report := 5;"
    data = data_of({"NODES": ["b"], "T": 2}, section=section, defines={"T": "3e0", "mode": "007"}, notices=notices)
    assert data == {"NODES": ["b"], "SESSIONS": [1], "T": 3, "mode": "007"}
    assert len(notices) == 1 and notices[0].endswith("NODES, T")
    assert [data_of(defines={"mode": value})["mode"] for value in ("7", "'7'", 7)] == [7, "7", 7]
    with pytest.raises(ModelError, match=r"'T' is already given by data\[0\]"):
        loaded({"T": 1}, {"T": 1})


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("t", 1, "did you mean 'T'"),
        ("px", 1, "indexed"),
        ("NODES", 1, "a set"),
        ("total", 1, "computed"),
        *(("T", value, "not a number") for value in ("four", "", "nan", "1,5", None, True)),
    ],
)
def test_bad_defines(name, value, cause):
    with pytest.raises(ModelError, match=cause):
        loaded(defines={name: value})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04 sheet", "as CSV"),
        (bytes(range(256)), "binary"),
        (bytes(64), "binary"),
        ("set I;".encode("utf-16")[:-1], "damaged"),
        (b"one\ntwo \x81\n", ":2: error: this line is neither"),
    ],
)
def test_files_that_are_not_text(tmp_path, content, cause):
    with pytest.raises(ModelError, match=cause):
        read_source(written(tmp_path, "file", content), print)


def test_missing_files_and_directories(tmp_path):
    with pytest.raises(ModelError, match="directory"):
        read_source(tmp_path, print)
    with pytest.raises(ModelError, match=r"cannot read .*absent\.csv"):
        loaded(f"NODES={tmp_path / 'absent.csv'}")


def test_a_file_of_two_encodings(tmp_path):
    notices = []
    path = written(
        tmp_path,
        "model.wlm",
        "Zürich\r\n".encode("utf-8-sig") + "Genève €\r\n".encode("cp1252") + b"\xe9" + "äö".encode(),
    )
    assert read_source(path, notices.append).text == "Zürich\nGenève €\néäö"
    assert len(notices) == 1 and "line 2" in notices[0]
