"""Offsets, poles and terms that leave floating point. Each file in hazards/ gives its answer in its first line."""

import json
import math

import numpy as np
import pytest
import trials
from oracles import glpk_optimum, highs_optimum, read_with_highs, scip_optimum
from scaled_models import ScaledModel, Units
from support import ROOT

import modelc
from modelc.api.compiled import build_of
from modelc.passes.presolve.shift import centred
from modelc.solving.check import evaluate
from modelc.solving.local import watched
from modelc.solving.standing import Standing

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HAZARDS = sorted(ROOT.glob("tests/solving/hazards/*.wlm"))


def quiet(_):
    pass


@pytest.mark.parametrize("path", HAZARDS, ids=lambda path: path.stem)
def test_a_plain_solve_gives_the_answer(path, cli):
    first, *rest = path.read_text("utf-8").split("\n")[0].split()[2:]
    run = cli("solve", path, "--json")
    if first == "error":
        assert (run.status, rest[0] in run.err, f"{path.name}:" in run.err) == (2, True, True)
    elif first == "infeasible":
        assert run.json["status"] == "infeasible"
    else:
        answer = pytest.approx(float(first), rel=float(rest[1]) if rest else 1e-6)
        assert (run.json["status"], run.json["objective"]) == ("optimal", answer)
        assert run.json["max_violation"] < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(300, 330), 20280, 21698])
def test_random_models_and_their_files_match_brute_force(seed, tmp_path, chosen, highs):
    found = trials.trial(seed, tmp_path, [chosen, chosen, highs])
    assert found["solve"][0] == "right", found
    assert "wrong" not in [verdict for verdict, _ in found.values()], found


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var t >= 0; var s >= 0; a: s >= 1.7e9; b: t >= s + 0.25; minimize z: t - s;", 0.25),
        ("var x; var y; a: x + y >= 3e9 + 1; b: x - 2 * y = 0.25; c: x - y <= 1e9 + 9; minimize z: x + y - 3e9;", 1),
        ("var x; var y; a: x + y >= 3e9 + 0.5; b: x + y <= 3e9 + 0.4; c: x - 2 * y = 0; minimize z: x;", None),
        ("var n integer >= 1700000000; var t >= 0; a: t - n >= 0.5; b: t - n <= 0.4; minimize z: t - n;", None),
        ("var t >= 1e9, <= 1e9 + 0.1; var s >= 1e9; a: t - s >= 0.1; maximize z: 1 + t - s;", 1.1),
        ("var t >= 1e9, <= 1e9 + 1 / 3; var s >= 1e9; a: t - s >= 1 / 3; maximize z: t - s;", 1 / 3),
        ("var t{1..3} >= 1.7e9; a{i in 1..2}: t[i + 1] >= t[i] + i; minimize z: max{i in 1..3} t[i] - t[1];", 3),
        (
            "var t{1..300} >= 0; a: t[1] = 1e9; b{i in 1..299}: t[i + 1] >= t[i] + 0.5; minimize z: t[300] - t[1];",
            149.5,
        ),
        ("var f{1..2} >= 2.4e9, <= 5.9e9; a: f[2] - f[1] <= 9; maximize z: log(1 + f[2] - f[1]);", math.log(10)),
        ("var x >= 0; var y >= 0; a: x <= 1e12; b: y - x >= 1e-3; minimize z: y;", 1e-3),
        ("var x >= 0, <= 2e9; minimize z: 1 + (x - 1000000003)^2;", 1),
        ("var x >= 1e9, <= 1e9 + 2; a: x >= 1e9 + 0.951; minimize z: 1e-4 / (x - 1e9 - 0.951) + x - 1e9;", 0.971),
    ],
)
def test_offsets_in_other_spellings(text, optimum, chosen):
    result = modelc.solve(text=text, solver=chosen, diagnose=False, notify=quiet)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == (optimum and pytest.approx(optimum, rel=1e-4 if "/ (" in text else 1e-6))


def test_offsets_change_no_dual(highs):
    compared = 0
    for seed in range(600, 660):
        model = ScaledModel(seed, linear=True)
        if model.integers or not math.isfinite(model.best()[0] or math.inf):
            continue
        plain, shifted = Units(seed, shifts=True), Units(seed, shifts=True)
        plain.offset = {}
        results = [modelc.solve(text=model.text(units), solver=highs, notify=quiet) for units in (plain, shifted)]
        for number in range(len(model.rules)):
            assert results[1].dual(f"c{number}") == pytest.approx(results[0].dual(f"c{number}"), rel=1e-6), seed
        compared += 1
    assert compared >= 3


def test_the_text_shows_the_digits_beside_an_offset(cli, model_file):
    out = cli("solve", model_file("var t{1..2} >= 1.7e9; a: t[2] >= t[1] + 0.25; minimize z: t[2] - t[1];")).out
    assert "1700000000.25" in out


@pytest.mark.parametrize("word", [">= 0.5", "<= 0.01"])
def test_a_wide_softmax_has_a_file(word, tmp_path):
    text = f"""var x{{1..3}} >= -40, <= 40; a: x[2] + x[3] = 20; b: exp(x[1]) / sum{{i in 1..3}} exp(x[i]) {word};
        minimize z: abs(x[1] - 8) + abs(x[2] - x[3]) + 9;"""
    modelc.compile(text=text, eps=0.01).write(tmp_path / "m.lp")
    best = 9 + abs(10 + math.log(2 if ">" in word else 2 / 99) - 8)
    assert best - 1e-6 <= highs_optimum(tmp_path / "m.lp") <= best + 0.05


def test_many_switched_delays_are_solved(chosen):
    """The search for a pattern form meets terms that have been gated once already."""
    result = modelc.solve(ROOT / "tests/reference/wireless/mec_20.wlm", solver=chosen, gap=0.05)
    assert result.status == "optimal"


def test_a_row_with_slack_has_no_dual(highs):
    text = "var t >= 1.7e9; var s >= 1.7e9; loose: t - s >= 60; tight: t - s >= 600; minimize o: 3 * t - 3 * s;"
    result = modelc.solve(text=text, solver=highs)
    assert [result.dual("loose"), result.slack("loose"), result.dual("tight")] == [0, 540, 3]


def test_an_editable_model_takes_and_gives_the_users_numbers():
    text = "var t >= 1.7e9, <= 1.7e9 + 9; var s >= 1.7e9; a: t >= s + 1; minimize z: t - s + max(t - 1.7e9, 2);"
    editable = modelc.EditableModel(modelc.compile(text=text))
    editable.fix("s", (), 1.7e9 + 4)
    assert (editable.solve(), editable.value("t"), editable.bounds("t")[1]) == ("optimal", 1.7e9 + 5, 1.7e9 + 9)
    assert (editable.result().objective, editable.result().value("t")) == (6, 1.7e9 + 5)
    with pytest.raises(modelc.ModelError, match="outside the bounds"):
        editable.fix("t", (), 1.7e9 + 10)


@pytest.mark.parametrize(("excess", "status"), [(0, 0), (1e-6, 0), (0.01, 1)])
def test_verify_allows_nothing_for_an_offset(excess, status, cli, model_file, tmp_path):
    path = model_file("var t >= 1.7e9; var s >= 1.7e9; a: t >= s + 1; b: t <= 1.7e9 + 5; maximize z: t - 1.7e9;")
    for point in ({"t": 1.7e9 + 5 + excess, "s": 1.7e9 + 1}, {"t": 1.7e9 + 4, "s": 1.7e9 + 3 + excess}):
        (tmp_path / "point.json").write_text(json.dumps({"variables": point}))
        assert cli("verify", path, "point.json").status == status


@pytest.mark.parametrize(
    ("offset", "name", "is_tied"), [(5e4, "minus50003", True), (-1.7e9 - 3.5, "minusm1700000000p5", False)]
)
@pytest.mark.parametrize("stem", ["x", "x" * 84])
def test_a_file_names_its_shifted_columns_and_verify_undoes_them(
    offset, name, is_tied, stem, cli, model_file, tmp_path
):
    path = model_file(f"param K := {offset}; var {stem} >= K, <= K + 3; maximize z: abs({stem} - K - 3) - 1;")
    assert "shifted columns: 1" in cli("compile", path, "-o", "m.lp").out
    reader = read_with_highs(tmp_path / "m.lp")
    reader.run()
    reader.writeSolution("m.sol", 0)
    names = reader.getLp().col_names_
    assert (any(own.endswith(f".{name}") for own in names), stem in names) == (True, is_tied)
    assert cli("verify", path, "m.sol", "--json").json == {
        "status": "feasible",
        "objective": 2,
        "max_violation": 0,
        "violation_count": 0,
        "violations": [],
    }


def test_a_reported_point_holds_to_rounding(chosen):
    text = """var x{1..4} >= 0.1, <= 5; a: sum{i in 1..4} x[i]^2 = 10; b: x[1] * x[2] * exp(x[3] / 3) = 2;
        minimize z: sum{i in 1..4} i * x[i];"""
    assert modelc.solve(text=text, solver=chosen, gap=0.01).max_violation < 3e-13


def test_a_point_that_only_nearly_holds_gives_way_to_a_bound():
    model = centred(build_of(modelc.compile(text="var x >= 0; a: x <= 1; maximize z: 1e3 * x - 999;")).written)
    near, exact = (evaluate(model, np.array([value])) for value in (1 + 9e-7, 0.9995))
    assert (near.holds(), near.is_exact, exact.is_exact) == (True, False, True)
    standing = Standing()
    for verdict in (exact, near):
        standing.take(verdict, "")
    assert standing.incumbent is near
    standing.prove(1.0, "")
    standing.take(near, "")
    assert (standing.incumbent, standing.bound) == (exact, 1.0)
    standing.prove(0.25, "")  # a mistake, as the exact solution shows
    assert (standing.incumbent, standing.bound) == (exact, 1.0)


def test_data_that_miss_by_their_last_digits_still_give_a_solution(highs):
    text = "var x{1..3} >= 0; a{i in 1..3}: x[i] <= 0.33333333333; b: sum{i in 1..3} x[i] = 1; minimize z: x[1];"
    assert modelc.solve(text=text, solver=highs).objective == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("log(exp(x) + 2 * exp(y) + 3)", lambda x, y: np.logaddexp.reduce([x, y + math.log(2), math.log(3)])),
        ("-log2(exp(-x) + exp(-y))", lambda x, y: -np.logaddexp(-x, -y) / math.log(2)),
        (
            "to_db(from_db(9 * x) + from_db(9 * y))",
            lambda x, y: np.logaddexp(*np.array([x, y]) * 0.9 * math.log(10)) * 10 / math.log(10),
        ),
        ("log(5 + exp(x - y))", lambda x, y: np.logaddexp(math.log(5), x - y)),
        ("3 / (1 + exp(-x))", lambda x, _: 3 * np.exp(-np.logaddexp(0, -x))),
        ("(1 + 2^y)^(-1)", lambda _, y: np.exp(-np.logaddexp(0, y * math.log(2)))),
        ("y * exp(x) / (-2 - exp(x))", lambda x, y: -y * np.exp(x - np.logaddexp(math.log(2), x))),
        ("(exp(x) - exp(-x)) / (exp(x) + exp(-x))", lambda x, _: np.tanh(x)),
        (
            "(x * exp(x) + y * exp(y)) / (exp(x) + exp(y) + 1)",
            lambda x, y: sum(v * np.exp(v - np.logaddexp.reduce([x, y, 0])) for v in (x, y)),
        ),
        ("log(1 / (1 + exp(-x)))", lambda x, _: -np.logaddexp(0, -x)),
        ("log(1 - 1 / (1 + exp(-x)))", lambda x, _: -np.logaddexp(0, x)),
        ("log(exp(x) / (exp(x) + exp(y) + exp(x + y)))", lambda x, y: x - np.logaddexp.reduce([x, y, x + y])),
        ("(exp(x) + exp(y))^0.001", lambda x, y: np.exp(np.logaddexp(x, y) / 1000)),
    ],
)
def test_a_sum_of_exponentials_has_its_value_everywhere(term, value):
    model = build_of(modelc.compile(text=f"var x >= -2e3, <= 2e3; var y >= -2e3, <= 2e3; var v = {term};")).written
    for x, y in ((0.3, -1.2), (1500, 1499), (-1500, -1502), (900, -900), (-900, 900)):
        point = evaluate(model, np.append([x, y], np.zeros(len(model.lower) - 2))).point
        assert model.variables["v"].values(point)[0] == pytest.approx(value(x, y), rel=1e-9, abs=1e-300), (x, y)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("exp_overflow_infeasible", 10.010986),
        ("exp_overflow_stops_short", 7),
        ("exp_underflow_traceback", -799.30685),
        ("soft_min_refused", 9.9890139),
        ("file_forces_condition_on", 5),
    ],
)
def test_the_files_keep_the_answer(name, optimum, tmp_path):
    compiled = modelc.compile(ROOT / "tests/solving/hazards" / f"{name}.wlm", eps=0.01)
    for suffix, reader, share in (
        ("lp", highs_optimum, 0.011),
        ("lp", glpk_optimum, 0.011),
        ("nl", scip_optimum, 1e-5),
    ):
        compiled.write(tmp_path / f"m.{suffix}")
        assert reader(tmp_path / f"m.{suffix}") == pytest.approx(optimum, rel=share), (suffix, reader.__name__)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("var x >= 800, <= 1000; minimize z: exp(x);", "exp(x) overflows"),
        ("var x; c: x >= 800; minimize z: exp(x) - exp(x - 1);", "exp(x) overflows"),
        ("var x >= 800, <= 900; var y >= -900, <= -800; c: exp(x) * exp(y) >= 1; maximize z: y;", "exp(x) overflows"),
        ("var x >= -900, <= -800; var y >= 0, <= 1; maximize z: log(y * exp(x) + exp(x));", "exp(x) underflows"),
        ("var x >= 1e-200, <= 2e-200; var y >= 1e-200, <= 2e-200; maximize z: log(x * y);", "x * y underflows"),
        ("var x >= 10, <= 20; c: log(1 + x^400) >= 1000; minimize z: x;", "x^400 overflows"),
        ("var x >= 0, <= 2000; c: log(x + exp(x)) >= 1000; minimize z: x;", "exp(x) overflows"),
        ("var n integer >= 0, <= 2000; c: log(n + 2^n) <= 1000; maximize z: n;", "2^n overflows"),
        ("var x >= 0, <= 3; var t; c: t >= 1 / (x - 1); minimize z: t + x;", "1 / (x - 1): it has no limit"),
        ("var x >= 0, <= 3; var y >= 0, <= 3; maximize z: 1 / (x * y - 1)^2;", "it has no limit"),
    ],
)
def test_an_overflow_or_a_pole_is_an_error_that_names_its_term(text, said, chosen):
    with pytest.raises(modelc.ModelError) as caught:
        modelc.solve(text=text, solver=chosen, diagnose=False)
    assert said in caught.value.message


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 800, <= 900; var u >= 1, <= 2; minimize z: u + u * exp(-x);", 1),
        ("var x >= 1e-200, <= 2e-200; var y >= 1e-200, <= 2e-200; var u >= 1; minimize z: u + x * y;", 1),
        ("var x >= 0, <= 1000; minimize z: exp(x) - 2 * x;", 2 - 2 * math.log(2)),
        ("var x >= 0, <= 3; minimize z: log(x) + 1e-12 / x;", math.log(1e-12) + 1),
        ("var b binary; var n integer >= 0, <= 3; maximize z: 7 mod (b * n) + 7 mod (1 - b + b * 3);", 2),
        ("var x >= -8, <= 3; c: sqrt(x - 1) - sqrt(x - 1) + x <= 5; minimize o: x;", -8),
    ],
)
def test_their_near_misses_are_solved(text, optimum, chosen):
    result = modelc.solve(text=text, solver=chosen)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


@pytest.mark.parametrize("solver", ["highs", "chosen"])
@pytest.mark.parametrize(
    ("row", "optimum"),
    [("1 / (x - y) >= 2", 0.5), ("(1 + y) / (y - x) <= -4", 0.25), ("1 / (x - y) <= 2", 3)],
)
def test_a_term_that_keeps_one_sign_tells_that_of_its_denominator(row, optimum, solver, request):
    text = f"var x >= 0, <= 3; var y >= 0, <= 3; c: {row}; maximize z: x - 2 * y;"
    result = modelc.solve(text=text, solver=request.getfixturevalue(solver))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


def test_a_local_solve_in_the_child_gives_the_same_point(monkeypatch, highs):
    text = "var x{1..3} >= 0; c: sum{i in 1..3} i * x[i] <= 6; maximize z: sum{i in 1..3} log(x[i]);"
    monkeypatch.setattr(watched, "_MOST_OPERATIONS", 0)
    result = modelc.solve(text=text, solver=highs, gap=0.5)
    assert result.decided_by["solution"] == "multistart (local solve)"
    assert [result.value("x", i) for i in (1, 2, 3)] == pytest.approx([2, 1, 2 / 3], rel=1e-4)
