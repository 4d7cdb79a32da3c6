"""`modelc verify` on the answers to `.nl` files, and on points that a solver left just outside a bound."""

import math
from pathlib import Path

import pyscipopt
import pytest

SOLUTIONS = Path(__file__).parents[1] / "solutions"
RADIO = """param budget default 3e-9; var p{1..2} >= 0; var f >= 0, <= 4e9; var on binary;
    maximize z: sum{i in 1..2} i * log(1 + 1e9 * p[i]) + sqrt(f / 1e9) - on;
    s.t. power: p[1] + p[2] <= budget; s.t. switch: f <= 4e9 * on;"""
OPTIMUM = math.log(5 / 3) + 2 * math.log(10 / 3) + 1


def answer(code=0, message="solved", change=lambda values: values):
    """SCIP's solution of m.nl, laid out as in the stored files."""
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem("m.nl")
    solver.optimize()
    named = {variable.name: solver.getVal(variable) for variable in solver.getVars()}
    values = change({name: named[name] for name in Path("m.col").read_text().split()}).values()
    rows = len(Path("m.row").read_text().split()) - 1
    lines = [message, "", "Options", 3, 1, 1, 0, rows, rows, len(values), len(values), *[0.5] * rows, *values]
    Path("answer.sol").write_text("".join(f"{line}\n" for line in [*lines, f"objno 0 {code}"]))
    return Path("answer.sol")


@pytest.fixture
def radio(cli, model_file):
    model = model_file(RADIO)
    assert cli("compile", model, "-o", "m.nl").status == 0
    return model


@pytest.mark.parametrize(
    ("name", "objective"),
    [("sum_rate_ipopt.sol", 14029850), ("sum_rate_scip_ampl.sol", 15266142), ("sum_rate_scip.sol", 15266142)],
)
def test_files_of_the_real_solvers(name, objective, cli):
    run = cli("verify", "sum_rate", SOLUTIONS / name, "--json")
    assert (run.status, run.json["objective"]) == (0, pytest.approx(objective, rel=1e-5))
    assert (run.json["max_violation"], "is judged on it" in run.err) == (pytest.approx(1e-8, rel=0.01), True)


def test_scaled_columns_are_turned_back(radio, cli):
    assert {".div2p", ".mul2p"} <= {name[-8:-2] for name in Path("m.col").read_text().split()}
    run = cli("verify", radio, answer(), "--json")
    assert (run.status, run.json["objective"]) == (0, pytest.approx(OPTIMUM, rel=1e-5))


def test_a_model_that_has_no_linear_file(cli, model_file):
    model = model_file("var x; var y; var idle >= 2; minimize z: (x * y - 4) ^ 2 + (x - y) ^ 2 + 1 + 0 * idle;")
    cli("compile", model, "-o", "m.nl")
    assert cli("verify", model, answer(), "--json").json["objective"] == pytest.approx(1, abs=1e-4)


def test_other_flags_need_the_names_beside_the_file(cli):
    cli("compile", "sum_rate", "-D", "K=2", "--literal", "-o", "m.nl")
    refused = cli("verify", "sum_rate", "-D", "K=2", answer())
    assert (refused.status, "but the model's .nl file has" in refused.err) == (2, True)
    told = cli("verify", "sum_rate", "-D", "K=2", "--literal", "answer.sol", "--json")
    beside = cli("verify", "sum_rate", "-D", "K=2", Path("answer.sol").rename("m.sol"), "--json")
    assert (told.status, beside.json, "those of m.col" in beside.err) == (0, told.json, True)


def test_a_file_for_other_data_of_the_same_size_is_refused(cli):
    run = cli("verify", "sum_rate", "--seed", 5, SOLUTIONS / "sum_rate_ipopt.sol")
    assert (run.status, "does not hold in the model's .nl file" in run.err) == (2, True)


def test_a_point_that_breaks_the_model(radio, cli):
    run = cli("verify", radio, answer(), "-D", "budget=2.5e-9", "--json")
    assert (run.status, [item["name"] for item in run.json["violations"]]) == (1, ["power"])
    assert cli("verify", radio, answer(change=lambda values: values | {"on": 0.5})).status == 1


def test_a_solver_that_stopped_early_still_gets_a_verdict(radio, cli):
    unfinished = answer(400, "limit", lambda values: {name: 9.0 * ("log" in name) for name in values})
    assert cli("verify", radio, unfinished, "--json").json["objective"] == 0


@pytest.mark.parametrize("code", [200, 299, 300])
def test_no_solution(code, radio, cli):
    run = cli("verify", radio, answer(code, "Solver 1.0: no luck"))
    assert (run.status, "holds no solution: the solver reports 'Solver 1.0: no luck'" in run.err) == (2, True)


def test_a_damaged_file_is_refused(radio, cli):
    lines = answer().read_text().splitlines(keepends=True)
    cut = ["".join(lines[:end]) for end in range(4, len(lines) - 1)]
    others = [lines[:-2] + lines[-1:], [*lines[:-1], "1\n", lines[-1]], [*lines[:-2], "nan\n", lines[-1]]]
    for text in (*cut, "".join(lines[:-1])[:-2], *map("".join, others)):
        Path("answer.sol").write_text(text)
        run = cli("verify", radio, "answer.sol")
        assert (run.status, "answer.sol:" in run.err) == (2, True), text


def test_the_binary_form_is_refused_by_name(radio, cli):
    Path("m.sol").write_bytes(b"\x06\0\0\0binary\x06\0\0\0")
    run = cli("verify", radio, "m.sol")
    assert (run.status, "binary form of AMPL's .sol" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "line", "objective"),
    [
        ("var p >= 0, <= 0.1; maximize z: 1 + sqrt(p);", "p -1e-8", 1),
        ("var p >= 0, <= 1e-3; maximize z: 1 + sqrt(p);", "p -1e-8", 1),
        ("var p >= 0; maximize z: 1 - p;", "p -9e-7", 1),
        ("var p >= 0, <= 1e-9; maximize z: 1 + sqrt(p);", "p.mul2p30 -1e-8", 1),
        ("var p >= 0, <= 2e9; maximize z: 1 + sqrt(p);", "p.div2p30 -1e-8", 1),
        ("var p >= 0, <= 1000; maximize z: 1 + sqrt(1000 - p);", "p 1000.00001", 1),
        ("var p >= 0, <= 0.1; maximize z: 1 + p;", "p -1e-5", None),
        ("var p >= 0, <= 1e-9; maximize z: 1 + p;", "p -1e-10", None),
        ("var p >= 0, <= 1e-9; maximize z: 1 + p;", "p 1e-8", None),
        ("var p >= 0, <= 1; maximize z: 1 + p; c: 1e9 * p <= 2;", "p -1e-8", None),
        ("var p >= 0, <= 1e9; maximize z: 1 + p;", "p -0.01", None),
        ("var p >= 0, <= 1; maximize z: log(p);", "p -1e-8", None),
        ("var p >= 0, <= 1; var q; maximize z: q; c: q <= -1e8 * p;", "p -1e-8\nq 1", None),
    ],
)
def test_a_value_just_outside_its_bound(text, line, objective, cli, model_file):
    run = cli("verify", model_file(text), model_file(f"{line}\n", "point.txt"), "--json")
    assert run.status == (objective is None)
    assert objective is None or run.json["objective"] == objective


def test_a_tolerance_of_your_own_also_holds_at_the_bounds(cli, model_file):
    files = model_file("var p >= 0, <= 1; maximize z: 1 + sqrt(p);"), model_file("p -1e-8\n", "point.txt")
    assert [cli("verify", *files, "--tolerance", tolerance).status for tolerance in (1e-7, 1e-9)] == [0, 1]
