"""`.nl` files, as SCIP reads them."""

import gzip

import pyscipopt
import pytest
from oracles import scip_optimum
from support import ROOT

import modelc

WIRELESS = ROOT / "tests" / "reference" / "wireless"
MIXED = """var n integer >= 0, <= 9; var m integer >= 0, <= 3; var on binary; var p >= 0, <= 4; var f >= 0, <= 3e9;
    maximize z: sqrt(n * p) + m + 2 * on + log(1 + f / 1e9) - f / 2e9 + 7;
    s.t. budget: 1 <= p + n + on <= 7; s.t. half: 2 * m <= 5;"""


def read(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


def test_names_kinds_and_values(cli, model_file, tmp_path):
    assert cli("compile", model_file(MIXED), "-o", "m.nl").status == 0
    model = read(tmp_path / "m.nl")
    variables = {variable.name: variable for variable in model.getVars()}
    assert [variables[name].vtype() for name in ("n", "m", "on", "p")] == ["INTEGER", "INTEGER", "BINARY", "CONTINUOUS"]
    assert {"budget", "half"} <= {row.name for row in model.getConss()}
    model.optimize()
    assert model.getObjVal() == pytest.approx(3 + 2 + 2 + 0.693147 - 0.5 + 7, rel=1e-5)
    (scaled,) = (name for name in variables if name.startswith("f."))
    assert model.getVal(variables[scaled]) * 2 ** int(scaled.removeprefix("f.div2p")) == pytest.approx(1e9, rel=1e-2)


def test_the_counts_of_the_header_are_those_of_the_body(model_file, tmp_path):
    """Readers built on AMPL's library allocate by them."""
    modelc.compile(model_file(MIXED)).write(tmp_path / "m.nl")
    lines = (tmp_path / "m.nl").read_text().splitlines()
    (columns, rows, _, ranges, _), (entries, _) = (map(int, lines[k].split()) for k in (1, 7))
    assert columns == len((tmp_path / "m.col").read_text().split())
    assert rows == sum(line[0] == "C" for line in lines) == len((tmp_path / "m.row").read_text().split()) - 1
    assert (ranges, entries) == (1, sum(int(line.split()[1]) for line in lines if line[0] == "J"))
    assert max(int(line[1:]) for line in lines if line[0] == "v") + 1 == int(lines[4].split()[0])


@pytest.mark.parametrize("name", ["assoc_10x3", "bwpow_4", "mec_5", "mm1_6x3", "sched_10", "uav_5", "wsr_4"])
def test_a_wireless_model_keeps_its_optimum(name, cli, tmp_path):
    words = (WIRELESS / f"{name}.wlm").read_text().split()
    assert cli("compile", WIRELESS / f"{name}.wlm", "-o", "m.nl").status == 0
    model = read(tmp_path / "m.nl")
    model.setParam("limits/gap", 0.01)
    model.optimize()
    assert float(words[3]) * 0.99 <= model.getObjVal() <= float(words[5]) * 1.01


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 1; minimize z: 2 * x + 1;", 3),
        ("minimize z: 4;", 4),
        ("var x >= 0, <= 1; s.t. c: x >= 2;", None),
        ("var x; var y; minimize z: (x - y) ^ 2 + (x * y - 4) ^ 2 + 1;", 1),
        ("var x >= 0, <= 5; var y >= 0, <= 5; maximize z: max(x * y, 3) - abs(x - 2); c: x <= 1 or y <= 2;", 7),
    ],
)
def test_other_kinds_of_model(text, optimum, cli, model_file):
    assert cli("compile", model_file(text), "-o", "m.nl").status == 0
    assert scip_optimum("m.nl") == (optimum and pytest.approx(optimum, rel=1e-4))


def test_it_can_be_compressed(cli, model_file, tmp_path):
    for name in ("a.nl", "b.nl.gz"):
        assert cli("compile", model_file(MIXED), "-o", name).status == 0
    assert gzip.decompress((tmp_path / "b.nl.gz").read_bytes()) == (tmp_path / "a.nl").read_bytes()
    assert (tmp_path / "b.col").read_text() == (tmp_path / "a.col").read_text()


@pytest.mark.parametrize("flag", ["--tighten", "--patterns"])
def test_flags_that_do_not_apply(flag, cli, tmp_path):
    run = cli("compile", "opt_fd", "-o", "m.nl", flag)
    assert (run.status, "keeps the nonlinear terms" in run.err, list(tmp_path.iterdir())) == (2, True, [])
