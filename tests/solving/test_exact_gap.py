"""With no gap given, a solve goes on to the exact one for a short while, and says where it stops short."""

import csv
import math

import pytest
from support import ROOT

import modelc
from modelc import registry
from modelc.solving import driver
from modelc.solving.scheduling.strategy import Approach, Strategy

REFERENCE = ROOT / "tests" / "reference"
SMALL = [
    row for row in csv.DictReader((REFERENCE / "duplex.csv").read_text().splitlines()) if "_f2_" in row["instance"]
]
CONCAVE = "var p >= 0, <= 9; maximize z: log(1 + p) - p / 4;"


@pytest.fixture
def extra_seconds(monkeypatch):
    """So that the speed of the machine decides nothing."""
    return lambda seconds: monkeypatch.setattr(driver, "_EXTRA_SECONDS", seconds)


@pytest.mark.parametrize("row", SMALL, ids=lambda row: f"{row['instance']}-{row['model']}")
def test_a_small_duplex_problem_gets_its_optimum(row, cbc, extra_seconds):
    extra_seconds(60)
    result = modelc.solve(row["model"], data=REFERENCE / f"{row['instance']}.json", solver=cbc)
    assert (result.objective, result.gap <= 1e-4) == (pytest.approx(float(row["low"]), rel=1e-4), True)


def test_refinement_goes_on_too(cli, model_file, extra_seconds):
    extra_seconds(60)
    result = cli("solve", model_file(CONCAVE), "--json").json
    assert result["bound"] == pytest.approx(math.log(4) - 0.75, rel=1.1e-4)
    assert cli("solve", model_file(CONCAVE)).out.splitlines()[0].split() == ["status", "optimal"]


def test_a_gap_that_is_given_ends_the_solve(cli):
    assert "optimal within 20%" in cli("solve", "opt_fd", "--gap", 0.2).out


def test_the_text_says_where_the_extra_effort_ran_out(cli, monkeypatch):
    monkeypatch.setattr(driver, "_EXTRA_SHARE", 1e-12)
    assert "optimal within 5%" in cli("solve", "opt_fd", "--time-limit", 600).out
    result = cli("solve", "opt_fd", "--time-limit", 600, "--json").json
    assert (result["status"], "reason" in result) == ("optimal", False)


def too_large(state):
    raise modelc.ModelError("more than the size limit")


def test_an_error_in_the_extra_effort_costs_no_result(model_file, highs, extra_seconds, monkeypatch):
    strategy = Strategy("too large", Approach.BISECTS, f"{__name__}:too_large", lambda state: state.gap < 0.05)
    extra_seconds(60)
    monkeypatch.setitem(registry.STRATEGIES.loaded, strategy.name, strategy)
    result = modelc.solve(model_file(CONCAVE), solver=highs)
    assert result.status == "optimal"
    assert 1e-4 < result.gap <= 0.05


def test_a_study_stops_at_eps(cli, tmp_path):
    (tmp_path / "s.toml").write_text('model = "opt_fd"\neps = 0.3\nseeds = [28]\n')
    assert cli("study", "s.toml", "-o", "s", "--workers", 1).status == 0
    (row,) = csv.DictReader((tmp_path / "s" / "results.csv").read_text("utf-8-sig").splitlines())
    assert 0.01 < float(row["gap"]) <= 0.3
