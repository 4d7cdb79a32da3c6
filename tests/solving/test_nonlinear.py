"""Models with terms of continuous variables: the reference models, the choice of solver, and what a stall says."""

import json
import math
import random
import time

import numpy as np
import pytest
from support import ROOT

import modelc
from modelc import registry
from modelc.ir.capabilities import Capability
from modelc.solving.backends.backend import Backend

pytestmark = pytest.mark.slow

REFERENCE = ROOT / "tests" / "reference"
SMALLEST = ["assoc_10x3", "bwpow_4", "gee_4", "maxmin_4", "mec_5", "mm1_6x3", "ofdma_4x8", "sched_10", "uav_5", "wsr_4"]
# Two wells. The deeper one, -10 at x = 900, is too narrow for a random start to find.
WELLS = "var x >= 0, <= 1000; minimize z: -5 * exp(-((x - 300) / 200) ^ 2) - 10 * exp(-((x - 900) / 0.1) ^ 2);"
PAIR = "var x >= 0, <= 4; var y >= 0, <= 4; var on binary;"


@pytest.mark.parametrize("name", SMALLEST)
def test_a_wireless_model_is_proved_as_written(name, chosen):
    path = REFERENCE / "wireless" / f"{name}.wlm"
    words = path.read_text().split()
    low, high, sense = float(words[3]), float(words[5]), 1 if words[7] == "max" else -1
    result = modelc.solve(path, solver=chosen, gap=0.01)
    best, limit = (low, high) if sense > 0 else (high, low)
    assert result.status == "optimal"
    assert sense * (result.objective - limit) <= 1e-5 * abs(limit)
    assert sense * (result.bound - best) >= -1e-5 * abs(best)


SMALL = [(path, solver) for path in sorted(REFERENCE.glob("nonlinear/*.wlm")) for solver in ("chosen", "highs")]
SMALL.remove((REFERENCE / "nonlinear" / "polynomial_two_wells.wlm", "highs"))  # right, but takes half a minute


@pytest.mark.parametrize(("path", "solver"), SMALL, ids=lambda item: getattr(item, "stem", item))
def test_a_small_nonlinear_model_is_proved(path, solver, request):
    expected = float(path.read_text().split()[2])
    result = modelc.solve(modelc.compile(path), solver=request.getfixturevalue(solver), gap=0.05)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-4))


@pytest.mark.parametrize(
    ("rest", "solver"),
    [
        ("maximize z: x + y + on; c: x + y <= 5 * on;", "cbc"),
        ("maximize z: x * on + y; c: x + y <= 5;", "cbc"),
        ("maximize z: log(1 + x) + sqrt(y); c: x + y <= 5;", "cbc"),
        ("maximize z: min(x / (1 + y), y / (2 + x));", "cbc"),
        ("minimize z: x + y; c: x / (1 + y) >= 2 * on; d: on = 1;", "cbc"),
        ("maximize z: x * y - x; c: x + y <= 5;", "scip"),
        ("maximize z: log(1 + x) + sqrt(y) - on / 2; c: x + y <= 5 * on;", "scip"),
    ],
)
def test_the_result_says_where_the_model_went(rest, solver, cli, model_file):
    run = cli("solve", model_file(PAIR + rest), "--json", "--gap", 0.01)
    assert (run.json["status"], run.json["solver"]) == ("optimal", solver)


def test_a_crash_of_scip_leaves_the_model_to_cbc(model_file, monkeypatch):
    monkeypatch.setitem(registry.BACKENDS.loaded, "scip", Backend("os:abort", Capability.INTEGERS | Capability.TERMS))
    path, notices = model_file(PAIR + "maximize z: x * y - x; c: x + y <= 5;"), []
    result = modelc.solve(path, gap=0.01, notify=notices.append)
    assert (result.status, result.objective, result.solver) == ("optimal", pytest.approx(4), "cbc")
    assert "the solver scip crashed" in notices[0]


def test_a_named_solver_keeps_the_model(cli, model_file):
    run = cli("solve", model_file(PAIR + "maximize z: x * y - x; c: x + y <= 5;"), "--solver", "cbc", "--gap", 0.01)
    assert ("solver     cbc" in run.out, "scip" in run.out, "objective  4\n" in run.out) == (True, False, True)


@pytest.mark.parametrize("model", ["opt_fd", "opt_o_fair"])
def test_the_dissertation_s_models_go_to_cbc(model, chosen):
    defines = {"N": 6, "T": 4} if model == "opt_o_fair" else {}
    assert modelc.solve(model, solver=chosen, gap=0.2, defines=defines).solver == "cbc"


def test_a_study_that_names_no_solver_chooses_too(cli, model_file, tmp_path):
    model_file(
        "var x{1..6} >= 0; var y; minimize z: (y - sum{i in 1..6} x[i]) * y; c: x[1] * y = 2; d{i in 1..6}: x[i] <= i;",
        "m.wlm",
    )
    (tmp_path / "s.toml").write_text('model = "m.wlm"\ngap = 0.01\n')
    assert cli("study", "s.toml", "-o", "s", "--workers", 1).status == 0
    assert json.loads((tmp_path / "s" / "record.json").read_text())["runs"]["m"]["solver"] is None
    assert ",optimal," in (tmp_path / "s" / "results.csv").read_text("utf-8-sig")


@pytest.mark.parametrize("solver", ["chosen", "highs"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x >= 0, <= 4; maximize z: 1 / x;", ["1 / x", "bound x"]),
        ("var x >= 0, <= 1; var y >= 0, <= 1; maximize z: log2(1 + x / y);", ["log2(1 + x / y)", "bound y"]),
        ("var x >= 0; maximize z: log(x);", ["log(x)", "declare x with '<= ...'"]),
        ("var x >= 0; var y >= 0; maximize z: x * y;", ["x * y", "declare x with '<= ...'"]),
    ],
)
def test_an_objective_that_runs_away_is_an_error(text, words, solver, model_file, request):
    with pytest.raises(modelc.ModelError) as raised:
        modelc.solve(model_file(text), solver=request.getfixturevalue(solver))
    assert all(word in str(raised.value) for word in words)


@pytest.mark.parametrize("solver", ["chosen", "highs"])
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 0; maximize z: log(x) - x / 10;", math.log(10) - 1),
        ("var f >= 0; minimize z: 2e10 / f + 1e-20 * f ^ 2;", 3),
        ("var x; minimize z: exp(x) - 3 * x;", 3 - 3 * math.log(3)),
        ("var x >= 0; var y >= 0; minimize z: x + y; c: x * y >= 4;", 4),
        ("var x; var y; minimize z: sqrt(x ^ 2 + y ^ 2) + 2 * sqrt((x - 3) ^ 2 + (y - 4) ^ 2);", 5),
    ],
)
def test_no_bounds_need_be_declared(text, optimum, solver, model_file, request):
    result = modelc.solve(model_file(text), solver=request.getfixturevalue(solver), gap=0.05)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


@pytest.mark.parametrize("far", [20, 60])
def test_a_logarithm_of_a_tiny_sum_gets_no_wrong_bound(far, model_file, chosen):
    """The sum ranges over hundreds of powers of ten, which no unit brings within a solver's reach."""
    bells = "exp(-(x - 1) ^ 2 / 4) + 2 * exp(-(x - 3) ^ 2 / 4)"
    text = f"var x >= {far - 16}, <= {far - 10}; minimize z: -log({bells}) - x * x / 5;"
    points = [far - 16 + k / 1000 for k in range(6001)]
    best = min(-math.log(math.exp(-((x - 1) ** 2) / 4) + 2 * math.exp(-((x - 3) ** 2) / 4)) - x * x / 5 for x in points)
    result = modelc.solve(model_file(text), solver=chosen, gap=0.01, time_limit=3)
    assert result.objective == pytest.approx(best, rel=0.01)
    assert result.bound <= best + 1e-6 * abs(best)


def test_a_ray_that_moves_no_term_is_unbounded(model_file, highs):
    assert modelc.solve(model_file("var x; var y >= 0; minimize z: x ^ 2 - y;"), solver=highs).status == "unbounded"


def test_a_tiny_optimum_of_integers_is_not_taken_for_noise(model_file, chosen):
    text = "var t{1..4} integer >= 12, <= 22; minimize z: (0.7071 - t[1] * t[2] / (t[3] * t[4])) ^ 2;"
    products = {a * b for a in range(12, 23) for b in range(12, 23)}
    best = min((0.7071 - a / b) ** 2 for a in products for b in products)
    result = modelc.solve(model_file(text), solver=chosen, gap=0.01)
    assert result.bound <= best * (1 + 1e-9) <= result.objective * (1 + 2e-9)


@pytest.mark.parametrize("spelling", ["s[i] = S / I", "s[i] <= S / I", "S / I >= s[i]"])
def test_a_named_sinr_is_seen_through(spelling, model_file, highs):
    row = spelling.replace("S", "40 * i * p[i]").replace("I", "(1 + 9 * p[3 - i])")
    text = "var p{1..2} >= 0, <= 1; var s{1..2} >= 0; maximize z: sum{i in 1..2} log(1 + s[i]);"
    text += f"c{{i in 1..2}}: {row};"
    result = modelc.solve(model_file(text), solver=highs, gap=0.01, on_step=(steps := []).append)
    assert (result.objective, result.value("s", 2)) == (pytest.approx(math.log(81)), pytest.approx(80))
    assert sum(step.endswith(("round 2", "round 3", "round 4", "round 5", "round 6")) for step in steps) <= 3


@pytest.mark.parametrize("seed", range(16))
def test_two_links_in_any_spelling_and_units_match_a_grid(seed, model_file, request):
    draw = random.Random(seed)
    noise, most = draw.choice([1e-13, 1.0]), draw.choice([0.1, 40.0])
    gain = [[noise / most * 10 ** draw.uniform(1, 5 - (i != j)) for j in range(2)] for i in range(2)]
    levels = np.append(0, most * np.logspace(-7, 0, 400))
    p = np.meshgrid(levels, levels)
    rate = [np.log(1 + gain[i][i] * p[i] / (noise + gain[i][1 - i] * p[1 - i])) for i in range(2)]
    objective, values = draw.choice(
        [
            ("log(1 + s0) + 2 * log(1 + s1)", rate[0] + 2 * rate[1]),
            ("min(log(1 + s0), log(1 + s1))", np.minimum(*rate)),
            (f"(log(1 + s0) + log(1 + s1)) / ({most / 10} + p0 + p1)", sum(rate) / (most / 10 + sum(p))),
        ]
    )
    naming = draw.choice(["{s} = {ratio}", "{s} <= {ratio}", "-{ratio} <= -{s}"])
    text = f"var p0 >= 0, <= {most}; var p1 >= 0, <= {most}; var s0 >= 0; var s1 >= 0; maximize z: {objective};"
    for i in range(2):
        ratio = f"{gain[i][i]!r} * p{i} / ({noise} + {gain[i][1 - i]!r} * p{1 - i})"
        text += f"c{i}: {naming.format(s=f's{i}', ratio=ratio)};"
    result = modelc.solve(model_file(text), solver=request.getfixturevalue(("chosen", "highs")[seed % 2]), gap=0.01)
    assert (result.status, result.bound >= values.max() * (1 - 1e-6)) == ("optimal", True)
    assert result.objective <= values.max() * 1.03  # the grid's own steps


def test_a_name_with_a_bound_or_a_domain_of_its_own_stays(model_file, highs):
    base = "var p >= 0, <= 1; var q >= 0, <= 1; var s >= 0; c: s <= 9 * p / (1 + q);"
    for rest, optimum in (
        ("maximize z: log(1 + s) + p; d: s <= 3;", math.log(4) + 1),
        ("maximize z: p - sqrt(5 - s);", 1),
    ):
        result = modelc.solve(model_file(base + rest), solver=highs, gap=1e-3)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-3))


def test_start_values_feed_the_local_solves(model_file, highs):
    path, start = model_file(WELLS), modelc.Result("feasible", variables={"x": {(): 900.05}})
    assert modelc.solve(path, solver=highs, strategy="multistart").objective == pytest.approx(-5)
    result = modelc.solve(path, solver=highs, strategy="multistart", start=start)
    assert (result.objective, result.decided_by["solution"]) == (
        pytest.approx(-10, rel=1e-3),
        "multistart (local solve)",
    )


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_well_that_multistart_misses_is_found(solver, model_file, request):
    result = modelc.solve(model_file(WELLS), solver=request.getfixturevalue(solver), gap=0.01)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-10, rel=0.01))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_stall_names_the_terms_and_keeps_the_time_limit(solver, cli):
    started = time.monotonic()
    run = cli("solve", REFERENCE / "wireless" / "wsr_12.wlm", "--solver", solver, "--time-limit", 2.5, "--json")
    assert (run.json["status"], time.monotonic() - started < 30) == ("feasible", True)
    (term,) = run.json["gap_terms"]
    assert (term["text"], term["place"].endswith("wsr_12.wlm:8"), term["share"]) == ("log2(1 + sinr[i])", True, 1)
