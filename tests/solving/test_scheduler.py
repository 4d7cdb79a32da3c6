"""Strategies take turns by counted work, so no clock changes an answer; and the user can choose among them."""

import csv
import itertools
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from oracles import build
from support import ROOT

import modelc
from modelc import registry
from modelc.solving import lp
from modelc.solving.backends import process
from modelc.solving.backends.job import Job
from modelc.solving.backends.normalize import Normalized
from modelc.solving.scheduling.strategy import Approach, Strategy
from modelc.support import work

REFERENCE = ROOT / "tests" / "reference"
KNAPSACK = "var x{1..3} binary; maximize z: sum{i in 1..3} (i + 3) * x[i]; c: sum{i in 1..3} (i + 1) * x[i] <= 6;"
HILLS = "var x >= 0, <= 9; var y >= 0, <= 9; maximize z: x * y - x; c: x + y <= 5;"
# Equal sums in three rows, as nearly as may be: thousands of nodes for any solver.
SPLIT = """param n default 22; set J := 1..n;
    param a{i in 1..3, j in J} := (37 * i * j * j + 11 * j + 53 * i * i) mod 100;
    var x{J} binary; var miss{1..3} >= 0; minimize z: 1 + sum{i in 1..3} miss[i];
    s.t. over{i in 1..3}: sum{j in J} a[i,j] * (x[j] - 0.5) <= miss[i];
    s.t. under{i in 1..3}: sum{j in J} a[i,j] * (0.5 - x[j]) <= miss[i];"""
SOLVERS = ["highs", "cbc", "scip", "gurobi", "cplex"]
TURNS = []


def busy(name, turns):
    for _ in range(turns):
        TURNS.append(name)
        work.spend(0.25)
        yield


def prover(state):
    return busy("prover", 80)


def finder(state):
    return busy("finder", 10**6)


def whole(state):
    return busy("whole", 10**6)


def searcher(state):
    yield from busy("searcher", 48)
    state.offer(np.array([1.0, 0, 1]))
    state.prove(10)


def failing(state):
    raise modelc.ModelError("too large")


@pytest.fixture
def turns_of(monkeypatch, highs):
    def solve(*strategies, text=KNAPSACK):
        TURNS.clear()
        for name, approach, head_start in strategies:
            strategy = Strategy(name, approach, f"{__name__}:{name}", head_start=head_start)
            monkeypatch.setitem(registry.STRATEGIES.loaded, name, strategy)
        return modelc.solve(text=text, solver=highs, strategy=[name for name, *_ in strategies]), list(TURNS)

    return solve


@pytest.mark.parametrize(("start", "finders_turns"), [("", 80), ("let x[1] := 1;", 10)], ids=["poor", "good"])
def test_a_finder_gets_as_much_as_the_prover_only_while_the_incumbent_is_poor(start, finders_turns, turns_of):
    strategies = ("prover", Approach.SOLVES_WHOLE, 0), ("finder", Approach.FINDS_POINTS, 1)
    _, turns = turns_of(*strategies, text=KNAPSACK + start)
    assert turns[:5] == ["finder"] * 4 + ["prover"]
    assert (turns.count("prover"), turns[4:].count("finder")) == (80, finders_turns)


def test_a_whole_solve_joins_a_search_after_its_head_start(turns_of):
    strategies = ("searcher", Approach.BISECTS, 2), ("whole", Approach.SOLVES_WHOLE, 0)
    result, turns = turns_of(*strategies, text=KNAPSACK + "let x[1] := 1;")
    # A first go of 6 turns, and one for each 16 of the search's other 41 that it has begun.
    assert (turns.index("whole"), turns.count("whole"), result.status) == (8, 9, "optimal")


def test_an_error_waits_until_its_strategy_leads(turns_of):
    assert turns_of(("searcher", Approach.BISECTS, 0), ("failing", Approach.SOLVES_WHOLE, 0))[0].status == "optimal"
    with pytest.raises(modelc.ModelError, match="too large"):
        turns_of(("prover", Approach.BISECTS, 0), ("failing", Approach.SOLVES_WHOLE, 0))
    assert len(TURNS) == 80


def reports_of(solver, job, between_turns):
    reports = []
    task = work.Task(process.run(solver, job, reports.append))
    while not task.has_ended:
        task.advance()
        between_turns()
    return [(item.status, item.work, item.bound, str(item.values)) for item in (*reports, task.result)]


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_stops_on_its_work_and_a_pause_changes_nothing(name, model_file, request):
    solver = request.getfixturevalue(name)
    matrix = Normalized(build(model_file(SPLIT), defines={"n": 60}).lowered.matrix).matrix
    job = Job(matrix, work=0.12)
    plain = reports_of(solver, job, lambda: None)
    assert (plain[-1][0], 0.12 <= plain[-1][1] < 0.2) == ("stopped", True)
    assert reports_of(solver, replace(job, seconds=170), lambda: time.sleep(0.02)) == plain


def test_a_solver_that_is_not_resumed_waits(model_file):
    matrix = Normalized(build(model_file(SPLIT), defines={"n": 60}).lowered.matrix).matrix
    with modelc.Solver("scip") as solver:
        process.start(solver)
        child, reports = solver._idle[0], []
        turns = process.run(solver, Job(matrix), reports.append)
        next(turns)
        while child.answer(60).work <= reports[0].work + process.AHEAD:
            pass
        with pytest.raises(process.queue.Empty):
            child.answer(1)
        turns.close()


@pytest.mark.parametrize("name", ["highs", "cbc", "scip"])
def test_the_bounds_on_the_way_hold(name, model_file, request):
    a = np.array([[(37 * i * j * j + 11 * j + 53 * i * i) % 100 for j in range(1, 17)] for i in range(1, 4)])
    best = 1 + np.abs((np.array(list(itertools.product((0, 1), repeat=16))) - 0.5) @ a.T).sum(axis=1).min()
    bounds = []
    solver = request.getfixturevalue(name)
    result = modelc.solve(text=SPLIT, defines={"n": 16}, solver=solver, progress=lambda _, bound: bounds.append(bound))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert max(bound for bound in bounds if bound is not None) <= best * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("opt_fd", {"seed": 505, "defines": {"F": 8}, "gap": 0.05}),
        ("opt_o", {"data": REFERENCE / "wlan_u20_t16_4.json", "gap": 0.02}),
        ("opt_mimo", {"data": REFERENCE / "mimo_n20_t4_6.json", "gap": 1e-4}),
        (REFERENCE / "wireless" / "wsr_8.wlm", {"gap": 0.01}),
        (REFERENCE / "wireless" / "gee_4.wlm", {"gap": 0.01, "solver": "highs"}),
    ],
    ids=["enumeration", "folding", "benders", "scip", "refinement"],
)
def test_a_faster_clock_and_a_limit_change_no_step(model, options, monkeypatch):
    def solve(**limit):
        steps = []
        result = modelc.solve(model, on_step=lambda line: steps.append(line.partition(" s  ")[2]), **options, **limit)
        return result.to_json(), steps

    plain = solve()
    real, started = time.monotonic, time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: started + 4 * (real() - started))
    monkeypatch.setattr(lp, "SECONDS_HERE", 2e-3)  # so that many LPs move to the child
    assert solve(time_limit=800) == plain
    assert plain[0]["status"] == "optimal"


DUPLEX = ["opt_fd", "-d", REFERENCE / "duplex_f1_t4_1.json", "--gap", 0.05, "--solver", "highs"]
MIMO = ["opt_mimo", "-d", REFERENCE / "mimo_n6_t2_1.json", "--solver", "highs"]


@pytest.mark.parametrize(
    ("model", "flags", "strategies"),
    [
        (DUPLEX, [], {"bisection", "enumeration"}),
        (DUPLEX, ["--strategy", "enumeration"], {"bisection", "enumeration"}),
        (DUPLEX, ["--without", "enumeration"], {"bisection"}),
        (DUPLEX, ["--strategy", "pattern-counts"], {"pattern counts"}),
        (DUPLEX, ["--without", "bisection,multistart"], {"refinement"}),
        (MIMO, [], {"benders"}),
        (MIMO, ["--strategy", "direct", "--strategy", "benders", "--search", "auto"], {"benders"}),
        (MIMO, ["--strategy", "direct"], {"direct"}),
        (MIMO, ["--search", "off"], {"direct"}),
        (MIMO, ["--search", "on", "--without", "symmetry_reduction"], {"bisection"}),
    ],
)
def test_the_flags_choose_the_strategies(model, flags, strategies, cli):
    run = cli("solve", *model, *flags, "--verbose", "--json")
    steps = {step.partition(":")[0] for line in run.err.splitlines() for step in line[11:].split(" > ")}
    assert (run.json["status"], steps & set(registry.OWN_STRATEGIES)) == ("optimal", strategies)
    assert run.json["objective"] == pytest.approx(cli("solve", *model, "--json").json["objective"], rel=0.05)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--strategy", "bender"], "did you mean 'benders'"),
        (["--without", ""], "there is no strategy ''"),
        (["--strategy", "direct", "--without", "direct"], "both needed and left out"),
        (["--strategy", "enumeration", "--without", "bisection"], "'bisection' is both needed and left out"),
        (["--strategy", "benders", "--search", "on"], "does not run with the search on"),
        (["--strategy", "bisection", "--search", "off"], "does not run with the search off"),
        (["--without", ",".join(registry.OWN_STRATEGIES)], "every strategy is left out"),
        (["--method", "two-stage", "--strategy", "direct"], "not for a method"),
    ],
)
def test_a_bad_choice_is_refused(flags, message, cli, model_file):
    run = cli("solve", model_file(KNAPSACK), *flags)
    assert (run.status, message in run.err) == (2, True)


def test_a_strategy_that_does_not_apply_says_so(cli, model_file):
    run = cli("solve", model_file(KNAPSACK), "--strategy", "benders", "--json")
    assert (run.status, run.json["reason"]) == (1, "the chosen strategies do not apply to this model")
    assert "the strategy 'benders' does not apply" in run.err


def test_finders_alone_give_a_point(highs):
    result = modelc.solve(text=HILLS, solver=highs, strategy=["multistart", "restarts"])
    assert (result.status, result.objective) == ("feasible", pytest.approx(4))
    assert result.reason == "the chosen strategies can do no more"


def test_a_study_chooses_strategies(cli, tmp_path):
    (tmp_path / "m.wlm").write_text(HILLS)
    study = 'model = "m.wlm"\nsolver = "highs"\n[runs.all]\n[runs.local]\nstrategy = "multistart"\n[runs.rest]\n'
    (tmp_path / "s.toml").write_text(study + 'without = ["refinement", "restarts"]\n')
    assert cli("study", "s.toml", "-o", "s", "--workers", 1).status in (0, 1)
    rows = csv.DictReader((tmp_path / "s" / "results.csv").read_text("utf-8-sig").splitlines())
    assert {row["run"]: row["status"] for row in rows} == {"all": "optimal", "local": "feasible", "rest": "feasible"}
    (tmp_path / "s.toml").write_text(study + 'without = ["refinment"]\n')
    run = cli("study", "s.toml", "-o", "t")
    assert (run.status, "s.toml:7" in run.err, "did you mean 'refinement'" in run.err) == (2, True, True)


def test_a_strategy_is_loaded_only_when_it_applies():
    code = f"""import sys, modelc; modelc.solve(text={KNAPSACK!r})
print(*(name for name in sys.modules if name.split(".")[-1] in ("benders", "refinement", "spatial", "direct")))"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["modelc.solving.strategies.direct"]
