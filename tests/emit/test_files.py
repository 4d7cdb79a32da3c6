"""The dialect of the LP and MPS files."""

import gzip
import random
import re
import struct

import numpy as np
import pytest
from oracles import READERS, highs_optimum, read_with_highs

import modelc
from modelc.emit import mps
from modelc.emit.numbers import spell
from modelc.emit.texts import as_strings

AWKWARD = [
    "a b",
    "a-b",
    "a_b",
    "Zürich",
    "Zurich",
    "7",
    7,
    -7,
    "m7",
    0.5,
    "0.5",
    "",
    "a,b",
    "x" * 200,
    "x" * 201,
    "*\\",
    "東京",
    "大阪",
]


def test_numbers_read_back_exactly():
    pick = random.Random(1)
    anything = [struct.unpack("d", pick.randbytes(8))[0] for _ in range(3000)]
    for values in (anything, [0.1, -0.0, 1e22, 1e-7, 100.0] * 200, [-3.0, -0.0, 5.0] * 9, [1e308, -1e308]):
        values = [value for value in values if np.isfinite(value)]
        texts = as_strings(spell(np.array(values)))
        assert list(map(float, texts)) == values
        assert not any(text == "-0" or text.endswith(".0") for text in texts)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_names_are_unique_short_and_plain(suffix, model_file, tmp_path):
    path = model_file(f"""set S; var inflow{{S, S, S}} >= 0, <= 1; var _inflow >= 0, <= 1; var e1 <= 1; var nano <= 1;
        var {"long" * 30}a <= 1; var {"long" * 30}b <= 1; var bin{{1..2}} binary; var MARKER integer <= 1;
        minimize end_: -sum{{a in S, b in S, c in S: a = b or b = c}} inflow[a,b,c] - _inflow - e1 - nano
            - {"long" * 30}a - {"long" * 30}b - bin[1] - bin[2] - MARKER;
        s.t. st{{a in S}}: 0 <= abs(inflow[a,a,a]) <= 5;""")
    out = tmp_path / f"names.{suffix}"
    modelc.compile(path, data={"S": AWKWARD}).write(out)
    lp = read_with_highs(out).getLp()
    for names in (lp.col_names_, lp.row_names_):
        assert len(set(names)) == len(names)
        assert all(re.fullmatch(r"[A-Za-z_][\w(),.~#]{0,89}", name, re.ASCII) for name in names)
    assert "_inflow" in lp.col_names_
    assert max(map(len, out.read_text("ascii").splitlines())) < 255
    assert [reader(out) for reader in READERS] == [-(2 * len(AWKWARD) ** 2 - len(AWKWARD) + 8)] * 3


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 3, <= 2; minimize z: x;", None),
        ("var x; minimize z: x; s.t. c: 2 <= x <= 1;", None),
        ("var n integer >= -2.5, <= 3.5; var m integer <= -4; minimize z: n - m;", 2),
        ("var n integer; minimize z: n; s.t. c: 2 * n >= -7;", -3),
        ("var x >= 1; s.t. c: x <= 2;", 0),
        ("minimize z: 5;", 5),
        ("var x = 4; var y; minimize z: x + y; s.t. c: 0.1 <= y <= 0.3; s.t. d: y <= Infinity;", 4.1),
    ],
)
def test_corner_cases_mean_the_same_to_every_reader(text, optimum, model_file, tmp_path):
    for suffix in ("lp", "mps"):
        modelc.compile(model_file(text)).write(tmp_path / f"corner.{suffix}")
        assert [reader(tmp_path / f"corner.{suffix}") for reader in READERS] == [pytest.approx(optimum)] * 3


def test_a_model_larger_than_one_chunk(model_file, tmp_path):
    text = """var x{1..300, 1..150} >= 0; var n{i in 1..3} integer >= i; var w <= 9;
        minimize z: sum{i in 1..300, j in 1..150} (1 + j / 7) * x[i,j] + sum{i in 1..3} n[i] - w;
        s.t. c{i in 1..300, j in 1..150}: x[i,j] + (if j > 1 then w - 9) >= i;"""
    model = modelc.compile(model_file(text))
    for suffix in ("lp", "mps"):
        model.write(tmp_path / f"large.{suffix}")
        assert highs_optimum(tmp_path / f"large.{suffix}") == pytest.approx(45150 * (150 + 11325 / 7) - 3)


def test_the_header_says_how_the_file_was_made(cli, tmp_path):
    run = cli("compile", "opt_fd", "-D", "F=1", "--seed", "4", "--eps", "0.1")
    text = (tmp_path / "out/opt_fd.mps").read_text()
    header = text[: text.index("NAME opt_fd FREE")]
    assert all(fact in header for fact in ("opt_fd.wlm", "F = 1", "T = 4", "seed: 4", "eps: 0.1", "negated"))
    assert "OBJSENSE" not in text
    assert "negated" in run.out
    assert "Maximize" in (tmp_path / "out/opt_fd.lp").read_text()


def test_text_cannot_leave_the_header(model_file, tmp_path):
    path = model_file("param s symbolic; var x >= length(s); minimize z: x;", "odd\nENDATA.wlm")
    modelc.compile(path, defines={"s": "é\nENDATA\n" + "y" * 900}).write(tmp_path / "odd.mps")
    assert [reader(tmp_path / "odd.mps") for reader in READERS] == [909] * 3


def test_objsense_keeps_the_sign(cli, model_file, tmp_path):
    cli("compile", model_file("var x <= 2; maximize z: 3 * x + 2;"), "--objsense", "-o", "max.mps")
    assert highs_optimum(tmp_path / "max.mps") == 8


def test_same_input_same_bytes(cli, tmp_path):
    for name in ("a.mps", "a.mps.gz", "b.mps.gz"):
        assert cli("compile", "opt_mimo", "-o", name).status == 0
    assert (tmp_path / "a.mps.gz").read_bytes() == (tmp_path / "b.mps.gz").read_bytes()
    assert gzip.decompress((tmp_path / "a.mps.gz").read_bytes()) == (tmp_path / "a.mps").read_bytes()


def test_a_failed_write_leaves_the_old_file(cli, tmp_path, monkeypatch):
    def full_disk(*_):
        yield b"NAME"
        raise OSError(28, "No space left on device")

    (tmp_path / "old.mps").write_text("old")
    monkeypatch.setattr(mps, "write", full_disk)
    run = cli("compile", "opt_fd", "-o", "old.mps")
    assert (run.status, "No space left" in run.err) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.mps", "old")]


def test_an_unknown_suffix_is_refused(cli):
    run = cli("compile", "opt_fd", "-o", "model.txt")
    assert (run.status, ".mps" in run.err) == (2, True)
