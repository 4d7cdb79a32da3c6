"""The time limit and Ctrl-C in the solve's own work, and what follows a crash. Stand-ins hang or die."""

import gc
import signal
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from oracles import build

import modelc
from modelc import registry
from modelc.solving import driver, lp, obbt, rays
from modelc.solving.alarm import alarm
from modelc.solving.backends import process
from modelc.solving.backends.job import Outcome
from modelc.solving.strategies.benders import strategy as benders
from modelc.support.limits import OutOfTime
from modelc.support.work import Budget

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

PACK = "var x{1..3} binary; maximize z: sum{i in 1..3} (i + 3) * x[i]; c: sum{i in 1..3} (i + 1) * x[i] <= 6;"
CURVED = "var x >= 0, <= 9; var y >= 0, <= 9; maximize z: x * y - x; c: x + y <= 5;"
PLAIN = "var x >= 0; var y >= 0; maximize z: x + 2 * y; a: x + y <= 4; b: y - x <= 1;"
WIDE = """var x >= 0, <= 1; var y >= 0, <= 1; var n integer >= 0, <= 3; maximize z: x + y + n;
    one: x + 1e-9 * y + n <= 2.5; two: 1e-9 * x + y + n <= 2.5;"""


@pytest.fixture
def fault(monkeypatch):
    """Puts a function of `faulty_backends` in the place of some back ends."""

    def put(function, *names):
        for name in names:
            faulty = replace(registry.BACKENDS[name], run=f"faulty_backends:{function}")
            monkeypatch.setitem(registry.BACKENDS.loaded, name, faulty)

    return put


@pytest.fixture
def all_lps_are_large(monkeypatch):
    monkeypatch.setattr(lp, "_MOST_ENTRIES", 0)


def test_the_alarm_rings_again_if_a_finalizer_swallows_it(capfd, recwarn):
    class Slow:
        def __del__(self):
            time.sleep(30)

    with pytest.raises(OutOfTime), alarm(time.monotonic(), grace=0):
        Slow()
        gc.collect()
        time.sleep(30)
    assert (capfd.readouterr().err, len(recwarn)) == ("", 0)
    assert (signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)) == (signal.SIG_DFL, (0, 0))


def test_the_alarm_lets_the_cleaning_up_finish():
    cleaned = []
    with pytest.raises(OutOfTime), alarm(time.monotonic(), grace=0):
        try:
            time.sleep(30)
        finally:
            time.sleep(0.2)
            cleaned.append(True)
    assert cleaned


@pytest.mark.parametrize(("outer", "inner"), [(0.3, 0), (0, 1000)])
def test_nested_alarms_both_ring(outer, inner):
    rung = []
    with pytest.raises(OutOfTime), alarm(time.monotonic(), outer):
        try:
            with alarm(time.monotonic(), inner):
                time.sleep(30)
        except OutOfTime:
            rung.append(True)
        time.sleep(30)
    assert rung


def test_a_small_lp_needs_no_process(model_file, monkeypatch):
    monkeypatch.setattr(process, "run_own", lambda *_: pytest.fail("it went to the child"))
    assert lp.solve_lp(build(model_file(PLAIN)).lowered.matrix) == pytest.approx([1.5, 2.5])


def test_a_small_lp_that_is_slow_is_finished_by_the_child(model_file, monkeypatch):
    monkeypatch.setattr(lp, "SECONDS_HERE", 0.0)
    monkeypatch.setattr(lp.highs, "run", lambda _: Outcome("stopped"))
    assert lp.solve_lp(build(model_file(PLAIN)).lowered.matrix) == pytest.approx([1.5, 2.5])


@pytest.mark.usefixtures("all_lps_are_large")
def test_the_child_tightens_bounds_as_this_process_does(model_file, monkeypatch):
    made = build(model_file(PLAIN))
    arguments = made.lowered.model, made.lowered, np.ones(2, bool)
    watched = obbt.tighten_by_lp(*arguments, Budget(60))
    monkeypatch.setattr(lp, "_MOST_ENTRIES", 1000)
    assert watched.upper.tolist() == obbt.tighten_by_lp(*arguments, Budget(60)).upper.tolist()
    assert watched.upper == pytest.approx([4, 2.5], rel=1e-3)


@pytest.mark.usefixtures("all_lps_are_large")
def test_the_time_limit_ends_an_lp_that_hangs(fault, monkeypatch):
    fault("hangs", "highs")
    monkeypatch.setattr(obbt, "_SWEEP", "faulty_backends:hangs")
    result = modelc.solve(text=CURVED, solver="cbc", time_limit=0.5)
    assert result.reason == "the time limit ran out"


@pytest.mark.usefixtures("all_lps_are_large")
def test_ctrl_c_ends_an_lp_that_hangs(fault):
    fault("presses_ctrl_c_and_hangs", "highs")
    assert modelc.solve(text=CURVED, solver="cbc").interrupted


@pytest.mark.parametrize("function", ["is_killed", "runs_out_of_memory"])
@pytest.mark.parametrize(("dead", "heir"), [(["cbc"], "highs"), (["highs"], "scip"), (["cbc", "highs"], "scip")])
def test_another_back_end_takes_over(function, dead, heir, fault):
    fault(function, *dead)
    notices = []
    result = modelc.solve(text=PACK, solver=dead[0], notify=notices.append)
    assert (result.status, result.objective, result.solver) == ("optimal", 10, heir)
    assert [notice.partition(" (")[0] for notice in notices] == [f"the solver {name} crashed" for name in dead]
    assert notices[-1].endswith(f"going on with the solver {heir}")


def test_the_next_strategy_takes_over(fault):
    fault("is_killed", "scip")
    notices = []
    result = modelc.solve(text=CURVED, solver="scip", gap=0.01, notify=notices.append)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4))
    assert notices[0].endswith("going on with the strategy 'refinement'")


def test_a_crash_of_the_sat_solver_leaves_the_model_to_the_chosen_solver(monkeypatch, highs):
    monkeypatch.setattr(benders, "_SEARCH", "faulty_backends:is_killed")
    text = """var x{1..3, 1..2} binary; var f >= 0; maximize z: f;
        apart{t in 1..2}: x[1,t] = 1 ==> x[2,t] + x[3,t] <= 0; carry{i in 1..3}: f <= sum{t in 1..2} x[i,t];"""
    notices = []
    result = modelc.solve(text=text, solver=highs, notify=notices.append)
    assert (result.status, result.objective, result.solver) == ("optimal", 1, "highs")
    assert notices[0].startswith("the solver sat crashed")


def test_when_every_back_end_dies_nothing_is_proved(fault, cli, model_file):
    fault("is_killed", "cbc", "highs", "scip")
    run = cli("solve", model_file(PACK), "--json")
    assert (run.status, run.json["status"], run.json["bound"]) == (1, "no_solution", None)
    assert "error: the solver scip crashed" in run.err


def test_a_crash_of_the_second_opinion_confirms_nothing(fault):
    fault("dies_on_second_opinions", "highs")
    result = modelc.solve(text=WIDE, solver="highs", notify=lambda _: None)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.reason.startswith("the solver highs crashed")


def test_a_second_opinion_that_runs_out_of_time_does_not_blame_the_numbers(fault, model_file):
    fault("hangs_on_second_opinions", "highs")
    with modelc.Solver("highs") as solver:
        modelc.solve(text=PACK, solver=solver)
        made = build(model_file(WIDE))
        state = driver.SolveState(made.written, made.settings, driver.Plan(solver, time.monotonic() + 1))
        driver.run_strategies(state)
    assert (state.unconfirmed, state.bound) == (False, np.inf)
    assert driver.why_not_proved(state) == "the time limit ran out"


def test_cbc_is_not_asked_while_a_ray_may_exist(monkeypatch, cbc):
    monkeypatch.setattr(rays, "solve_here", lambda _: Outcome("stopped"))
    assert modelc.solve(text=PLAIN, solver=cbc).decided_by["proof"] == "direct (highs)"


@pytest.mark.usefixtures("all_lps_are_large")
def test_a_crash_in_an_lp_of_our_own_costs_only_that_lp(fault):
    fault("dies_on_lps", "highs")
    notices = []
    text = "var n integer >= 0; var m integer >= 0; maximize z: n + m; a: 2 * n + m <= 7; b: n + 3 * m <= 9;"
    result = modelc.solve(text=text, solver="cbc", notify=notices.append)
    assert (result.status, result.objective) == ("optimal", 4)
    assert [notice.rpartition("; ")[2] for notice in notices] == ["going on without that LP"]


def test_a_process_that_dies_between_jobs_is_replaced_in_silence():
    notices = []
    with modelc.Solver("highs") as solver:
        process.start(solver)
        solver._idle[0]._process.kill()
        solver._idle[0]._process.wait()
        assert modelc.solve(text=PACK, solver=solver, notify=notices.append).solver == "highs"
    assert notices == []
