"""The identities and the domains of terms: against a grid, on near misses, and as `explain` shows them."""

import math
from itertools import pairwise

import numpy as np
import pytest
from oracles import after, build, expanded, file_optimum, highs_optimum, read_with_highs, rows_from, scip_optimum
from smooth_models import smooth_model

import modelc
from modelc.ir.capabilities import Capability
from modelc.passes import order, pipeline, purposes
from modelc.passes.contract import Stage
from modelc.passes.settings import Settings
from modelc.solving.check import evaluate

pytestmark = pytest.mark.slow

ALGEBRA = pipeline.passes_for(purposes.FILE.only(Stage.IDENTITIES), Settings())
IDENTITIES = [item.name for item in ALGEBRA if item not in (order.BOUNDS, order.OVERFLOW)]
PASSES = [*IDENTITIES, *(item.name for item in (order.MCCORMICK, order.OUTCOME))]
BOX = "var x >= 0, <= 3; var y >= 0, <= 2; var z binary; var w binary;"


def quiet(_):
    pass


def acting(model):
    """The passes of a file that change it."""
    stages = build(model, notify=quiet).stages
    return {name for (_, before), (name, now) in pairwise(stages) if now is not before}


@pytest.mark.parametrize("name", IDENTITIES)
def test_the_identities_keep_every_value_and_every_feasible_point(name, model_file):
    """With no solver: the model as written, the rewritten one and NumPy agree at random points and on the edges."""
    acted = 0
    for seed in range(12):
        drawn, random = smooth_model(seed, name), np.random.default_rng(seed)
        written = expanded(model_file(drawn.text))
        stages = list(pipeline.stages(written, ALGEBRA, Settings(outer=True)))
        rewritten = stages[-1][1]
        acted += any(own == name and now is not before for (_, before), (own, now) in pairwise(stages))
        for _ in range(12):
            x, y = (low if random.random() < 0.25 else random.uniform(low, high) for low, high in drawn.bounds)
            z, w = random.integers(0, 2, 2) * 1.0
            expected = float(drawn.at(np.float64(x), np.float64(y), z, w))
            for model in (written, rewritten):
                point = np.append([x * drawn.units[0], y * drawn.units[1], z, w], np.zeros(len(model.lower) - 4))
                point[4:] = np.clip(0.0, model.lower, model.upper)[4:]  # for the columns of replaced terms
                verdict = evaluate(model, point)
                if not math.isnan(expected):
                    assert verdict.holds() or verdict.max_violation < 1e-15, (seed, point)
                    assert verdict.objective == pytest.approx(expected, rel=1e-9, abs=1e-9 * drawn.units[2])
                elif model is written or x * y > 0:  # an outer model may keep a point on the very edge
                    assert not verdict.holds(), (seed, point)
    assert acted >= 3


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("name", PASSES)
def test_a_solve_matches_the_grid(name, solver, model_file, request):
    for seed in range(100, 103):
        drawn = smooth_model(seed + 10 * (solver == "scip"), name)
        best, unit = drawn.best_on_grid(), drawn.units[2]
        result = modelc.solve(model_file(drawn.text), solver=request.getfixturevalue(solver), gap=1e-2, diagnose=False)
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        if best is not None:
            assert drawn.at_result(result) == pytest.approx(result.objective, rel=1e-4, abs=1e-4 * unit), seed
            assert drawn.sense * (result.bound - best) >= -1e-5 * abs(best), seed


@pytest.mark.parametrize("name", PASSES)
def test_the_files_match_the_grid(name, model_file, tmp_path):
    """A linear file promises too little, and an .nl file is exact."""
    for seed in (200, 201):
        drawn = smooth_model(seed, name)
        best, unit = drawn.best_on_grid(), drawn.units[2]
        compiled = modelc.compile(model_file(drawn.text.replace(f"goal: {unit!r} *", "goal:")), eps=0.01, notify=quiet)
        for suffix, reader, error in (("lp", highs_optimum, 0.05), ("nl", scip_optimum, 2e-3)):
            compiled.write(tmp_path / f"m.{suffix}")
            optimum = reader(tmp_path / f"m.{suffix}")
            assert (optimum is None) == (best is None), seed
            if best is not None:
                loss = drawn.sense * (best / unit - optimum) / (abs(best / unit) + 3)
                assert -2e-3 <= loss <= error, (seed, suffix)


@pytest.mark.parametrize(
    ("name", "rest"),
    [
        ("limits", "maximize o: x * log(1 + y / (x + 1));"),
        ("limits", "maximize o: x * log(y + 1);"),
        ("quotient", "maximize o: (x + y) / (x + 2 * y + 1);"),
        ("logs", "maximize o: log(1 + 3 * z / (1 + 2 * w));"),
        ("logs", "maximize o: log(1 + x * y);"),
        ("collect", "maximize o: z * log(1 + z + w) + 2 * w * log(1 + z + w);"),
        ("clear", "maximize o: x; s.t. c: x / (1 + y) + y / (1 + x) <= 1;"),
        ("clear", "maximize o: x; s.t. c: (x - 1) ^ 2 >= 0.25;"),
        ("gate", "minimize o: z * sqrt(1 + x) - x;"),
        ("perspective", "minimize o: (1 + y) * exp(x / (2 + y));"),
        ("quadratic", "minimize o: x ^ 2 + 2.001 * x * y + y ^ 2;"),
        ("norms", "minimize o: sqrt(9 + x ^ 2 - y ^ 2);"),
        ("norms", "maximize o: sqrt(x ^ 2 + y ^ 2);"),
        ("domain", "maximize o: log(1 + x) + sqrt(y);"),
        ("mccormick", "maximize o: x * z;"),
    ],
)
def test_a_near_miss_is_left_alone(name, rest, model_file):
    assert name not in acting(model_file(BOX + rest))


@pytest.mark.parametrize(
    "objective",
    [
        "x ^ 2 + x * y + y ^ 2 - x",
        "x * log(x) + y * log(y / (x + 1))",
        "-x * log2(1 + 5 * y / x)",
        "(x + y) / (6 - x - y) - x",
        "(x - 1) ^ 2 / (1 + y)",
        "sqrt((x - 1) ^ 2 + (y - 3) ^ 2)",
    ],
)
def test_a_convex_whole_needs_no_binaries(objective, model_file):
    assert not build(model_file(f"{BOX} minimize o: {objective};")).lowered.matrix.integer.any()


@pytest.mark.parametrize(
    ("name", "rest", "element", "words"),
    [
        ("limits", "minimize o: x * log(x);", "o.product", "o.product.limits1 = x * log(x)"),
        ("quotient", "minimize o: x / (4 - x);", "o.ratio", "1 / (-0.25 x + 1) - 1"),
        ("logs", "maximize o: log(1 + x / (1 + y));", "o.log", "log(x + y + 1)"),
        ("collect", "minimize o: z * log(z + w) + w * log(z + w);", "o.log", "(z + w) * log(z + w)"),
        ("clear", "minimize o: x; s.t. c: x / (1 + y) >= z;", "c", "clear replaced it"),
        ("gate", "minimize o: z * sqrt(x - 1) - z;", "o.product", "moved inside"),
        ("perspective", "minimize o: x ^ 2 / (1 + y) - x;", "o.ratio", "(y + 1) * (x / (y + 1)) ^ 2"),
        ("quadratic", "minimize o: x * x + x * y + y * y - x;", "o.product", "sum of squares"),
        ("norms", "minimize o: sqrt(x ^ 2 + (y - 3) ^ 2);", "o.sqrt", "hypot("),
        ("domain", "minimize o: sqrt(x - y);", "o.sqrt.domain", "has a value only while"),
        ("mccormick", "maximize o: x * y - x;", "o.product.le1", "McCormick plane"),
    ],
)
def test_explain_and_the_report_show_each(name, rest, element, words, cli, model_file, tmp_path):
    path = model_file(BOX + rest)
    shown = " ".join(cli("explain", path, element).out.split())
    assert (name in shown, words in shown) == (True, True), shown
    assert cli("compile", path, "--after", name).status == 0
    assert cli("report", path, "-o", "r.html", "--solver", "highs", "--gap", 0.2).status == 0
    assert f">{name}<" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("rest", "optimum"),
    [
        ("minimize o: z * (1 / x) + x + 0.5 * (1 - z);", 0.5),
        ("minimize o: z * y / x + x + 0.5 * (1 - z); s.t. c: y >= 1;", 0.5),
        ("minimize o: (if x >= 1 then log(x - 0.5) + 1 else 0) + x;", 0),
        ("minimize o: x + y; s.t. c: z = 1 ==> log(x) >= 0;", 0),
        ("minimize o: x; s.t. c: x = 0 or 1 / x <= 1;", 0),
        ("maximize o: x * log(1 + y / x) - 9 * x - y; s.t. c: y >= 1; s.t. d: x <= z; s.t. e: z = 0;", -1),
        ("minimize o: x + sqrt(x - 1);", 1),
        ("minimize o: z + 2 * w + 0.5 / (z + w);", 1.5),
        ("minimize o: (3 * z + 2 * w) / (z + w);", 2),
        ("minimize o: z + min(1 / x, 5); s.t. c: x <= z / 10;", 6),
        ("var unused = log(x - 5); minimize o: x;", 0),
    ],
)
def test_the_rule_for_terms_without_a_value(rest, optimum, model_file, highs, tmp_path):
    path = model_file(BOX + rest)
    result = modelc.solve(path, solver=highs, gap=1e-3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-4))
    assert file_optimum(path, tmp_path) == pytest.approx(optimum, abs=0.03)


def test_zero_times_a_term_without_a_value_has_none(model_file, highs):
    """Only a binary switches a term off, and only a logarithm of the factor has a limit."""
    for term in ("x * (1 / x)", "x * log(y)"):
        text = f"var x >= 0, <= 0; var y >= 0, <= 0; minimize o: {term};"
        model = expanded(model_file(text))
        assert not evaluate(model, np.zeros(len(model.lower))).holds()
        assert modelc.solve(model_file(text), solver=highs, diagnose=False).status == "infeasible"


def test_perspective_cuts_close_the_relaxation_of_a_switched_curve(model_file, tmp_path):
    """With z between 0 and 1, plain cuts would allow x = 1 at z = 1 / 3, and so -1 + 2 / 3."""
    text = "var x >= 0, <= 3; var z binary; minimize o: x ^ 2 - 2 * x + 2 * z; s.t. c: x <= 3 * z;"
    modelc.compile(model_file(text)).write(tmp_path / "m.lp")
    relaxed = (tmp_path / "m.lp").read_text().replace("Binaries\n z", "").replace("Generals\n z", "")
    assert relaxed != (tmp_path / "m.lp").read_text()
    (tmp_path / "relaxed.lp").write_text(relaxed)
    assert highs_optimum(tmp_path / "relaxed.lp") == pytest.approx(0, abs=1e-6)


def test_a_bound_comes_from_an_lp_before_one_from_a_solution(cli, model_file):
    """No single row bounds a variable here."""
    rows = "s.t. a: -1 <= u + v <= 3; s.t. b: -1 <= u - v <= 1;"
    run = cli("compile", model_file(f"var u; var v; maximize o: u * v; {rows}"), "-o", "m.lp")
    assert (run.status, "obbt" in run.out, "bounded by a solution" in run.out) == (0, True, False)
    assert highs_optimum("m.lp") == pytest.approx(2.25, rel=0.02)


def test_a_file_that_is_bounded_by_a_solution_says_so(cli, model_file, tmp_path):
    path = model_file("var u; minimize o: (u - 700) ^ 2 + (u - 710) ^ 2;")
    assert "bounded by a solution" in cli("compile", path, "-o", "m.lp").out
    first = (tmp_path / "m.lp").read_text()
    assert (highs_optimum("m.lp"), "at most 63" in first) == (pytest.approx(50, rel=0.05), True)
    cli("compile", path, "-o", "m.lp")
    assert (tmp_path / "m.lp").read_text() == first
    with pytest.raises(modelc.ModelError, match="u has no"):
        modelc.EditableModel(modelc.compile(path))


def test_a_variable_of_millions_in_a_product_keeps_its_name_beside_a_scaled_copy(cli, model_file):
    path = model_file("var t >= 0, <= 2; var r >= 0, <= 3e6; maximize o: t * r / 1e6; s.t. c: t + r / 1e6 <= 3;")
    assert cli("compile", path, "-o", "m.lp").status == 0
    reader = read_with_highs("m.lp")
    reader.run()
    reader.writeSolution("m.sol", 0)
    assert {"r", "r.div2p20"} <= set(reader.getLp().col_names_)
    assert cli("verify", path, "m.sol", "--json").json["objective"] == pytest.approx(2.25, rel=0.02)


@pytest.mark.parametrize("seed", [3001, 3084])
def test_a_completed_square_is_in_units_near_one(seed, model_file, tmp_path):
    """Quadratic forms in millions, and in 1e-9 beside 1e9."""
    drawn = smooth_model(seed)
    compiled = modelc.compile(model_file(drawn.text), eps=0.01, notify=quiet)
    for suffix, reader in (("lp", highs_optimum), ("lp", scip_optimum), ("nl", scip_optimum)):
        compiled.write(tmp_path / f"m.{suffix}")
        assert reader(tmp_path / f"m.{suffix}") == pytest.approx(drawn.best_on_grid(), rel=0.02)


def test_the_outcome_cut_is_exact_where_the_signal_is_off(model_file):
    text = "var p{1..3} >= 0, <= 1; maximize o: log(1 + 500 * p[1] / (1 + 300 * p[2] + 200 * p[3])) + p[2] + p[3];"
    model = after(expanded(model_file(text)), purposes.FILE.accepting(Capability.TERMS), Settings())
    (named, _, _), (cut, low, high) = rows_from(model, "outcome")
    assert named == {"p[2]": -300, "p[3]": -200, "o.log.logs2.sum": 1}
    assert (cut, low, high) == ({"o.log.logs1": 1, "o.log.logs2": -1, "o.log.whole": -1}, -math.inf, 0)
