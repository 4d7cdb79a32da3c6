"""An `.nl` file has the model's optimum, or is refused. Each optimum is worked out by hand, or from a grid."""

import math

import numpy as np
import pytest
from oracles import scip_optimum

XYA = "var x >= 0, <= 2; var y >= 1, <= 2; var a binary; var b binary;"
FROM_ZERO = "var x >= 0, <= 2; var y >= 0, <= 2; var a binary; var b binary;"
EXACT = "none, every rewrite is exact"


@pytest.mark.parametrize("flags", [(), ("--literal",)])
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("maximize o: x / (y * a);", 2),
        ("maximize o: x / (y * a + 2 * b) - a;", 1),
        ("maximize o: 1 / (y * a);", 1),
        ("minimize o: x / (-y * a);", -2),
        ("minimize o: log((y * a) ^ 2 + y * a);", math.log(2)),
        ("minimize o: x ^ 2 / (y * a) + a;", 1),
        ("maximize o: x / log2(1 + y * a);", 2),
        ("maximize o: x / min(y, 3 * a);", 2),
        ("maximize o: x / (if a = 1 then y else 0);", 2),
        ("var n integer >= -2, <= 2; maximize o: x / (y * n);", 2),
        ("var z <= 50; c: z <= x / (y * a); maximize o: z;", 2),
    ],
)
def test_a_denominator_that_jumps_to_0_is_kept_from_it_exactly(text, optimum, flags, cli, model_file):
    run = cli("compile", model_file(XYA + text), "-o", "m.nl", *flags)
    assert (run.status, scip_optimum("m.nl")) == (0, pytest.approx(optimum, abs=1e-4))
    assert "kept 1 term away from a pole" in run.out or "log" in text


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("minimize o: x / (y * a) + a;", 1),
        ("c: y <= a + b; minimize o: x / y + a + b;", 1),
        ("c: x + 0.5 * a >= 2 * y; minimize o: x / y + 9 * a;", 2),
        ("minimize o: (x / y - 2) ^ 2 + (x - 1) ^ 2 + 1;", 1),
        ("c: y = x + a; maximize o: x / y - x;", 1),
    ],
)
def test_zero_over_zero_gets_a_margin_and_the_summary_says_so(text, optimum, cli, model_file):
    run = cli("compile", model_file(FROM_ZERO + text), "-o", "m.nl")
    assert ("strict inequalities hold by at least" in run.out, EXACT in run.out) == (True, False)
    assert scip_optimum("m.nl") == pytest.approx(optimum, abs=2e-2)


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("maximize o: x / y;", "x / y"),
        ("minimize o: log(y);", "log(y)"),
        ("c: y * (y - 1) >= 0; maximize o: 1 / y;", "1 / y"),
        ("c: x <= 3 * y; maximize o: x / y;", "x / y"),
        ("c: y = 0 or y >= 1; maximize o: 3 / y;", "3 / y"),
        ("c: y <= a + b; d: 2 * y >= a + b; minimize o: log(y);", "log(y)"),
    ],
)
def test_a_pole_that_a_solver_would_gain_by_is_refused(text, term, cli, model_file, tmp_path):
    run = cli("compile", model_file(FROM_ZERO + text), "-o", "m.nl")
    assert (run.status, f"cannot hold {term}" in run.err, "bound y" in run.err) == (2, True, True)
    assert not list(tmp_path.glob("m.*"))


def test_a_term_that_needs_no_margin_gets_none(cli, model_file):
    run = cli("compile", model_file("var x >= 0; minimize o: (log(x) + 10) ^ 2 + 1;"), "-o", "m.nl")
    assert (EXACT in run.out, "poles: " in run.out) == (True, True)
    assert scip_optimum("m.nl") == pytest.approx(1, abs=1e-4)


def test_a_solver_cannot_step_across_a_gated_pole(cli, model_file):
    text = """var x >= 0, <= 3; var w binary;
        minimize o: w * 0.3 / (x * log(1 + 2 / x)) + 2 * (1 - w) - x ^ 2;"""
    assert cli("compile", model_file(text), "-o", "m.nl").status == 0
    assert scip_optimum("m.nl") == pytest.approx(0.1 / math.log(5 / 3) - 9, abs=1e-4)


def test_the_summary_owns_up_to_the_limit_at_0(cli, model_file):
    run = cli("compile", model_file("var x >= 0, <= 2; minimize o: x * log(x);"), "-o", "m.nl")
    assert (EXACT in run.out, "raised by 1e-08" in run.out) == (False, True)


@pytest.mark.parametrize(
    ("objective", "upper"),
    [
        ("3 / (1 + x / 50 + exp(-5 * (x - 12))) - x / 100", 13),
        ("2 * exp(-x) - 1 / (x + 1e-6) ^ 2", 13),
        ("x ^ 3 / (1 + x ^ 3) - x / 10", 1e9),
        ("1 / (1 + x ^ 4) - x", 1e9),
        ("2 * x ^ 2 / (1 + x ^ 4) - x", 1e4),
        ("x / 10 - x ^ 2 / (1 + x ^ 4) - x ^ 2 / 100", 1e4),
        ("-x * log(x)", 1e9),
        ("-1e12 * exp(-28 - x) - x / 10", 13),
    ],
)
def test_scaling_loses_no_number(objective, upper, cli, model_file):
    assert cli("compile", model_file(f"var x >= 0, <= {upper}; maximize o: {objective};"), "-o", "m.nl").status == 0
    values = eval(objective.replace("^", "**"), vars(np) | {"x": np.linspace(1e-9, 13, 100_001)})
    assert scip_optimum("m.nl") == pytest.approx(values.max(), abs=1e-3)


def test_a_bound_whose_powers_overflow(cli, model_file):
    text = "var g >= 0, <= 1e170; minimize z: g; s.t. c: (1 + g^2) / sqrt(2 + 2 * g^3) >= 1;"
    run = cli("compile", model_file(text), "-o", "m.nl")
    assert (run.status, "can pass 1e20" in run.out, scip_optimum("m.nl")) == (0, True, pytest.approx(1, abs=1e-4))


def test_numbers_that_no_units_suit_are_refused(cli, model_file, tmp_path):
    text = """var x >= 0, <= 1e9; var p >= 0, <= 1e-12;
        maximize o: 1 / (1 + x ^ 4) - x + log(1 + 1e12 * p);"""
    run = cli("compile", model_file(text), "-o", "m.nl")
    assert (run.status, "span so many decades" in run.err, list(tmp_path.glob("m.*"))) == (2, True, [])


def test_a_faint_objective_gets_its_notice(cli, model_file):
    run = cli("compile", model_file("var x >= 0, <= 2; minimize o: 1e-9 * (x - 1) ^ 2;"), "-o", "m.nl")
    assert (run.status, "multiply it by 1e9" in run.err) == (0, True)
