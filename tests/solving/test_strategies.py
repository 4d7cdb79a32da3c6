"""Each strategy decides the models that it is for, and the result says so."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import pytest
from faulty_backends import answering
from oracles import expanded
from sinr_models import Network

import modelc
from modelc import registry
from modelc.ir.capabilities import Capability
from modelc.passes.settings import Settings
from modelc.solving.state import Plan, SolveState
from modelc.solving.strategies.feasibility import FeasibilityTests
from modelc.support.work import finish

pytestmark = pytest.mark.slow

KNAPSACK = "var x{1..3} binary; maximize z: sum{i in 1..3} (i + 3) * x[i]; c: sum{i in 1..3} (i + 1) * x[i] <= 6;"
CONCAVE = "var p >= 0, <= 9; maximize z: log(1 + p) - p / 4;"
# Three links that exclude each other, in five slots, at rates 1, 2 and 4.
SLOTS = """var x{1..3, 1..5} binary; var r; maximize z: r;
    s.t. rate{l in 1..3}: r <= sum{t in 1..5} 2 ^ (l - 1) * WEIGHT * x[l,t];
    s.t. apart{t in 1..5}: sum{l in 1..3} x[l,t] <= 1;"""
# Three links in two slots, so one gets nothing.
STARVED = """var x{1..3, 1..2} binary; var s{1..3} >= 0, <= 9; var r; maximize z: r;
    s.t. apart{t in 1..2}: sum{l in 1..3} x[l,t] = 1;
    s.t. signal{l in 1..3}: s[l] <= sum{t in 1..2} (l + t) * x[l,t];
    s.t. first: r <= FIRST; s.t. second: r <= log(1 + s[2]); s.t. third: r <= sqrt(s[3]);"""


@pytest.mark.parametrize(
    ("text", "optimum", "strategy"),
    [
        (KNAPSACK, 10, "direct"),
        (CONCAVE, math.log(4) - 0.75, "refinement"),
        (SLOTS.replace("WEIGHT", "1"), 2, "symmetry reduction"),
        (SLOTS.replace("WEIGHT", "(1 + t / 10)"), 3, "bisection"),
    ],
    ids=["direct", "refinement", "symmetry reduction", "bisection"],
)
def test_a_strategy_gives_the_proof(text, optimum, strategy, model_file, highs):
    result = modelc.solve(model_file(text), solver=highs, gap=1e-3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-3))
    assert result.decided_by["proof"].startswith(f"{strategy} (")


def test_an_infeasible_model_has_only_a_proof(model_file, cbc):
    assert modelc.solve(model_file(KNAPSACK), solver=cbc).decided_by["proof"] == "direct (cbc)"
    assert modelc.solve(model_file(KNAPSACK + "d: x[1] + x[2] + x[3] >= 2.5;"), solver=cbc).decided_by.keys() == {
        "proof"
    }


def test_the_text_the_steps_and_the_report_say_what_decided(cli, model_file, tmp_path):
    path = model_file(KNAPSACK)
    run = cli("solve", path, "--verbose", "--solver", "highs")
    assert "proved by  direct (highs)" in run.out
    assert " s  direct > highs: optimal\n" in run.err
    assert cli("solve", path).err == ""
    assert cli("report", path, "-o", "r.html", "--solver", "highs").status == 0
    assert "<dt>proved by</dt><dd>direct (highs)</dd>" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("first", ["sqrt(s[1])", "3 - 4 / (1 + s[1])"])
def test_an_optimum_of_zero_is_proved_through_curves(first, model_file, highs):
    result = modelc.solve(model_file(STARVED.replace("FIRST", first)), solver=highs)
    assert (result.status, result.objective, result.bound) == ("optimal", 0, 0)


def test_refinement_gives_up_around_an_optimum_of_zero(model_file, highs):
    steps, path = [], model_file(STARVED.replace("FIRST", "sqrt(s[1])"))
    result = modelc.solve(path, solver=highs, search=False, on_step=steps.append)
    assert (result.objective, result.bound >= 0) == (0, True)
    assert 1 <= len({line.split(" > ")[1] for line in steps if "> round" in line}) <= 15


def test_a_job_that_a_back_end_does_not_accept_goes_to_highs(model_file, cbc, monkeypatch):
    monkeypatch.setitem(
        registry.BACKENDS.loaded, "cbc", replace(registry.BACKENDS["cbc"], capabilities=Capability.NONE)
    )
    assert modelc.solve(model_file(KNAPSACK), solver=cbc).decided_by["proof"] == "direct (highs)"


def test_a_named_quantity_is_substituted_so_that_enumeration_applies(model_file, highs):
    text = """var x{1..2, 1..2} binary; var s{1..2, 1..2} >= 0, <= 99; var r; maximize z: r;
        s.t. sinr{l in 1..2, t in 1..2}: s[l,t] <= 7 * x[l,t] / (1 + 6 * x[3 - l,t]);
        s.t. rate{l in 1..2}: r <= sum{t in 1..2} log2(1 + s[l,t]);"""
    steps = []
    result = modelc.solve(model_file(text), solver=highs, gap=1e-3, on_step=steps.append)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))
    assert any("> enumeration: " in step for step in steps)


def test_a_solution_is_guessed_from_the_folded_problem(model_file, highs, monkeypatch):
    monkeypatch.setattr(FeasibilityTests, "_solve", lambda *_: answering("stopped"))
    state = SolveState(expanded(model_file(SLOTS.replace("WEIGHT", "1"))), Settings(), Plan(highs))
    state.begin()
    assert (finish(FeasibilityTests(state, folds=True).test(2.0, 30)), state.score) == ("optimal", pytest.approx(2))


def test_branching_settles_a_row_that_leaks(model_file, cbc):
    """With b = 1 the row fails by 6e-4, among terms of 1e11."""
    text = """var a binary; var b binary; var q >= 0, <= 400;
        s.t. c: 6e8 * b * q + 6e-4 <= 5e8 * q; maximize z: 2.2e6 * a - 17000 * q + 45 * b - 5.7e6;"""
    result = modelc.solve(model_file(text), solver=cbc)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-3.5e6, abs=1e-3))


@pytest.mark.parametrize("seed", range(12))
def test_many_slots_are_decided_by_pattern_counts(seed, model_file, highs, cbc):
    one, many = (Network(seed, slots=slots, spellings=["nested", "limit", "outside"]) for slots in (1, 9))
    rates = [totals for schedule in one.schedules() if (totals := one.totals(schedule)) is not None]
    best = max(
        (min if one.is_fair else sum)(map(sum, zip(*frame))) for frame in combinations_with_replacement(rates, 9)
    )
    result = modelc.solve(model_file(many.text()), solver=(highs, cbc)[seed % 2], gap=1e-6, notify=lambda _: None)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5, abs=1e-9))
    assert result.decided_by["proof"].startswith("pattern counts")
