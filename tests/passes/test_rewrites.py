"""The linearized model against brute force on the model as written."""

import itertools
import math
import random

import pytest
from oracles import build, file_optimum, glpk_optimum, rows_from
from random_models import RandomModel

import modelc
from modelc.passes.linearize.inexact import Polylines


@pytest.mark.parametrize("seed", range(60))
def test_exact_rewrites_keep_the_optimum(seed, model_file, tmp_path):
    """Lemma 3: products, ratios and logic over integers lose nothing."""
    model = RandomModel(seed, max_min=seed % 4 == 0)
    optimum, best = file_optimum(model_file(model.text), tmp_path, literal=seed % 2 == 1), model.best()
    assert optimum == (None if best is None else pytest.approx(best, abs=1e-4))


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_ratio_of_binaries_is_exact_at_every_point(seed, literal, model_file, tmp_path):
    pick = random.Random(seed)
    top, bottom, sign = [pick.uniform(-3, 5) for _ in range(4)], [pick.uniform(0.1, 9) for _ in range(4)], (-1) ** seed
    sums = ["+".join([str(c[3]), *(f"{c[k]} * x[{k}]" for k in range(3))]) for c in (top, bottom)]
    for bits, sense in itertools.product(itertools.product((0, 1), repeat=3), ("maximize", "minimize")):
        # One equation pins the point without telling the bounds pass of it.
        text = f"""var x{{0..2}} binary; {sense} z: ({sums[0]}) / ({sign} * ({sums[1]}));
            s.t. at: 4 * x[0] + 5 * x[1] + 7 * x[2] = {4 * bits[0] + 5 * bits[1] + 7 * bits[2]};"""
        numerator, denominator = (c[3] + sum(a * b for a, b in zip(c, bits)) for c in (top, bottom))
        optimum = file_optimum(model_file(text), tmp_path, glpk_optimum, literal=literal)
        assert optimum == pytest.approx(sign * numerator / denominator, abs=1e-7)


@pytest.mark.parametrize("seed", range(100, 220))
def test_solve_brackets_the_optimum(seed, model_file, highs, cbc):
    continuous = seed // 2 % 3
    model = RandomModel(seed, curves=seed % 2 == 1, continuous=continuous, max_min=seed % 5 < 2)
    options = {"literal": seed % 7 == 0, "search": (None, True, False)[seed % 11 % 3], "diagnose": False}
    result = modelc.solve(model_file(model.text), solver=cbc if seed % 3 == 0 else highs, time_limit=20, **options)
    best, sense = model.best(), 1 if model.maximize else -1
    assert result.status in ("optimal", "infeasible")
    if best is not None:
        assert sense * result.bound >= sense * best - 1e-5 * max(1, abs(best))
    if result.has_solution:
        assert result.objective == pytest.approx(model.value_at({v: result.value(v) for v in model.domains}), abs=1e-6)
        assert continuous or sense * result.objective <= sense * best + 1e-6


@pytest.mark.parametrize("seed", range(300, 340))
def test_an_inner_file_never_beats_the_true_optimum(seed, model_file, tmp_path):
    model = RandomModel(seed, curves=True)
    path, best = model_file(model.text), model.best()
    one_sided = all(item.one_sided for item in build(path).lowered.model.notes[Polylines].approximations)
    optimum = file_optimum(path, tmp_path)
    if one_sided and optimum is not None:
        assert (optimum <= best + 1e-4) if model.maximize else (optimum >= best - 1e-4)
    else:
        assert build(path).lowered.model.is_approximate or best is None


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= 0.1, <= 10; var y >= 0.1, <= 10; minimize z: x + 2 * y; s.t. c: x * y = 6;", 4 * math.sqrt(3)),
        ("var x; var y; maximize z: x + y; s.t. c: x ^ 2 + y ^ 2 <= 1;", math.sqrt(2)),
        ("var x >= -9, <= 9; var y >= -9, <= 9; minimize z: 1 + (x - 3) ^ 2 + (x + y - 1) ^ 2;", 1),
        ("var x >= 0, <= 5; maximize z: x - exp(x) / 10;", math.log(10) - 1),
        ("var x >= -2, <= 2; minimize z: x ^ 3 - 3 * x + 5 + x / 100;", 2.98),
        ("var x >= 1, <= 9; minimize z: x + 16 / x;", 8),
        ("var x >= 1, <= 3; var y >= 1, <= 2; maximize z: x ^ y - 2 * x - y;", 1),
        ("var x >= 0, <= 9; var y >= 0, <= 9; minimize z: 3 + log(x - y); s.t. c: x - y >= 2;", 3 + math.log(2)),
        ("var p >= 0, <= 1e-9; maximize z: log2(1 + p / 1e-12) - 1e10 * p;", 5.74),
        ("var x >= 0, <= 10; maximize z: 0.8 * x - (if x > 0 then 5) - (if x >= 7 then 3);", 0.6),
        ("var b{1..3} binary; var x >= -2, <= 3; minimize z: x * prod{i in 1..3} b[i] + b[1] / 2;", -1.5),
    ],
)
def test_a_small_gap_is_reached_by_refinement(text, optimum, model_file, highs):
    result = modelc.solve(model_file(text), solver=highs, gap=0.001, time_limit=30)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=0.0015)
    assert result.max_violation < 1e-6


def test_an_inner_product_is_exact_where_a_factor_is_zero(model_file, tmp_path):
    text = """var on binary; var x >= 0, <= 3; var y >= 0, <= 5; var r >= 0;
        maximize z: r - 100 * on - abs(y - 1.234); s.t. a: x <= 3 * on; s.t. b: r <= x * y;"""
    assert file_optimum(model_file(text), tmp_path) == pytest.approx(0, abs=1e-5)


def test_a_product_that_a_row_makes_zero_is_dropped(model_file):
    text = "var a binary; var b binary; maximize z: a + b + 5 * a * b; s.t. c: a + b <= {};"
    assert not rows_from(build(model_file(text.format(1))).lowered.model, "rlt")
    assert len(rows_from(build(model_file(text.format(2))).lowered.model, "rlt")) == 2


def test_the_convex_side_needs_no_binaries_and_no_bounds(model_file):
    text = "var x; var y; var p >= 0, <= 9; minimize z: abs(x - y) + max(x, 1) - log(1 + p) + exp(p) - min(y, 3);"
    assert not build(model_file(text)).lowered.matrix.integer.any()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x >= 0; var y >= 0, <= 1; maximize z: x * y;", ["x * y", "x has no upper bound"]),
        ("var x <= 5; maximize z: abs(x);", ["abs(x)", "x has no lower bound"]),
        ("var x{1..2} >= 0; var b binary; s.t. c: b = 1 ==> x[2] <= 3;", ["constraint c", "x[2] has no upper bound"]),
        ("var p >= 0; var b binary; maximize z: b * sqrt(1 + p);", ["p has no upper bound"]),
        ("var x >= -2, <= -1; maximize z: sqrt(x);", ["sqrt(x)", "at least 0"]),
        ("var x >= 0, <= 1; minimize z: log(x);", ["log(x)", "nears 0", "bound x so"]),
        ("var a >= 1, <= 2; var b >= 0, <= 1; maximize z: a / b;", ["denominator may be 0", "bound b so"]),
        ("var x >= 0, <= 100; maximize z: exp(x);", ["exp(x)", "below 1e+15"]),
        ("var a >= 0, <= 1e-300 / 1e20; var b >= 0, <= 5; maximize z: a * b;", ["too large or too small"]),
    ],
)
def test_what_cannot_be_linearized_is_named(text, words, model_file):
    with pytest.raises(modelc.ModelError) as raised:
        build(model_file(text)).lowered  # noqa: B018
    assert all(word in str(raised.value) for word in words)


@pytest.mark.parametrize(
    "text",
    [
        "var p{i in 1..2000} >= 1, <= 1e6 + i; maximize z: sum{i in 1..2000} log(p[i]);",
        "var a{1..200} binary; var b{1..200} binary; maximize z: (sum{i in 1..200} a[i]) * sum{i in 1..200} b[i];",
    ],
)
def test_a_rewrite_keeps_to_the_size_limit(text, model_file):
    with pytest.raises(modelc.ModelError, match=r"linearizing 'z' needs [\d,]+ nonzeros"):
        modelc.compile(model_file(text), max_size=10_000)
