"""Benders decomposition, against brute force and against the MILP."""

from dataclasses import replace

import numpy as np
import pytest
from block_models import block_model
from faulty_backends import answering
from support import ROOT

import modelc
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.solving.backends.job import Controls
from modelc.solving.state import SolveState
from modelc.solving.strategies.benders import clauses, search
from modelc.solving.strategies.benders.subproblem import Subproblem

pytestmark = pytest.mark.slow

PROOF = "benders (sat)"
SHARED_LINK = """
set T := 1..{slots};
var on{{T}} binary;
var streams{{1..2, T}} integer >= 0, <= 3;
var rate{{1..2}} >= 0;
var least;
s.t. first{{t in T}}: on[t] = 1 ==> streams[2,t] <= 0;
s.t. second{{t in T}}: on[t] = 0 ==> streams[1,t] + streams[2,t] <= 2;
s.t. capacity{{k in 1..2}}: rate[k] <= sum{{t in T}} streams[k,t];
s.t. fair{{k in 1..2}}: least <= rate[k];
maximize goal: least;
"""


@pytest.fixture(params=["full", "projected"])
def one_master(request, monkeypatch):
    """Runs the search in this process, where one kind of master can be given all the turns."""

    def run_here(state, name, job, report, function):
        with state.steps.step(name, is_worker=True):
            report(outcome := search.run(replace(job, controls=Controls(threads=0)), report))
        return answering(outcome)

    monkeypatch.setattr(search, "_HEAD_START", 1e3 if request.param == "full" else -1e3)
    monkeypatch.setattr(SolveState, "run_as_is", run_here)


def test_random_models_against_brute_force(one_master, model_file, highs):
    proofs = []
    for seed in range(12):
        model = block_model(seed)
        optimum, result = model.optimum(), modelc.solve(model_file(model.text()), solver=highs)
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            assert result.objective == pytest.approx(optimum, rel=1e-4, abs=1e-9 * abs(model.units[-1])), seed
        proofs.append(result.decided_by["proof"])
    assert proofs.count(PROOF) >= 6


@pytest.mark.parametrize("seed", range(1, 4))
def test_mimo_against_the_milp(one_master, seed, highs):
    options = {"defines": {"N": 5, "F": 3, "T": 2, "antennas": 3}, "seed": seed, "solver": highs}
    result, milp = modelc.solve("opt_mimo", **options), modelc.solve("opt_mimo", search="off", **options)
    assert (result.status, milp.status, result.decided_by["proof"]) == ("optimal", "optimal", PROOF)
    assert result.objective == pytest.approx(milp.objective)
    assert not milp.decided_by["proof"].startswith("benders")


def test_flows_may_be_any_fraction(one_master, highs):
    """Seven sessions share the 4 streams of one link."""
    sessions = range(1, 8)
    data = {"NODES": [1, 2], "px": [0, 10], "py": [0, 0], "SESSIONS": list(sessions)}
    data |= {"src": dict.fromkeys(sessions, 1), "dst": dict.fromkeys(sessions, 2)}
    result = modelc.solve("opt_mimo", data=data, solver=highs)
    assert (result.objective, result.bound, result.decided_by["proof"]) == (*[pytest.approx(4 / 7)] * 2, PROOF)


def test_the_solver_still_works_in_the_process_that_searched(model_file):
    """HiGHS refuses to run with another number of threads than it first had."""
    path = model_file(SHARED_LINK.format(slots=3))
    with modelc.Solver("highs") as solver:
        searched, direct = (modelc.solve(path, solver=solver, search=search) for search in (None, "off"))
    assert (searched.objective, searched.decided_by["proof"]) == (3, PROOF)
    assert (direct.status, direct.objective) == ("optimal", 3)


@pytest.mark.parametrize(
    ("slots", "change", "optimum"),
    [
        (3, ("sum{t in T} streams[k,t]", "sum{t in T} t * streams[k,t]"), 7),  # the slots differ
        (3, ("var least;", "var least integer;"), 3),  # the rest is no LP
        (3, ("streams[1,t] + streams[2,t] <= 2", "streams[1,t] + 0.7071 * streams[2,t] <= 2"), 3),
        (10, ("", ""), 12),
    ],
)
def test_other_models_are_left_to_the_solver(slots, change, optimum, model_file, highs):
    result = modelc.solve(model_file(SHARED_LINK.format(slots=slots).replace(*change)), solver=highs)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert result.decided_by["proof"] != PROOF


def test_cuts_with_real_weights_are_only_ever_weakened(one_master, model_file, highs):
    text = SHARED_LINK.format(slots=3).replace("goal: least", "goal: least + 0.3183 * rate[1] + 0.4771 * rate[2]")
    result = modelc.solve(model_file(text), solver=highs)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3 + 0.3183 * 3 + 0.4771 * 4))


def test_a_demand_that_no_schedule_meets_is_infeasible(one_master, model_file, highs):
    result = modelc.solve(
        model_file(SHARED_LINK.format(slots=3) + "s.t. need: rate[1] + 2 * rate[2] >= 12.5;"), solver=highs
    )
    assert (result.status, result.decided_by["proof"]) == ("infeasible", PROOF)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 5.4e7])
def test_proposals_beat_the_floor_and_avoid_what_is_refused(unit):
    """The score is the least of a + b and 9 - c, where each total lies between 1 and 6."""
    rows = Forms.from_table(np.array([[-unit, -unit, 0, 1], [0, 0, unit, 1]]), np.arange(4))
    bounds = np.array([1.0, 1, 1, 0]), np.array([6, 6, 6, np.inf])
    sides, is_total = (np.full(2, -np.inf), np.array([0, 9 * unit])), np.arange(4) < 3
    matrix = Matrix(rows, *sides, *bounds, is_total, ~is_total * 1.0, 0.0, maximize=True)
    proposals, seen = Subproblem(matrix, np.arange(3), 1, threads=0).proposals(), set()
    for _ in range(30):
        if (asked := proposals.draw(5 * unit)) is not None:
            a, b, c = 1 + asked[0], 1 + asked[1], 6 - asked[2]
            assert (a + b, 9 - c) == (6, 6)
            seen.add((a, b))
            proposals.refused(asked * [1, 1, 0])
    assert len(seen) >= 3


@pytest.mark.parametrize("one_master", ["full"], indirect=True)
def test_too_many_clauses_leave_the_model_to_others(one_master, monkeypatch, model_file, highs):
    monkeypatch.setattr(clauses, "_MOST_CLAUSES", 3)
    result = modelc.solve(model_file(SHARED_LINK.format(slots=3)), solver=highs)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))
    assert not result.decided_by["proof"].startswith("benders")


def test_twenty_mimo_nodes_are_proved(highs):
    result = modelc.solve("opt_mimo", data=ROOT / "tests" / "reference" / "mimo_n20_t4_6.json", solver=highs)
    assert (result.status, result.objective, result.bound) == ("optimal", pytest.approx(0.5), pytest.approx(0.5))


def test_an_order_written_with_big_ms_in_bits_a_second(model_file, highs):
    """(2.5) as the dissertation prints it, with a binary for each ordered pair."""
    lib = ROOT / "models" / "lib"
    rules = (lib / "mimo_rules.wlm").read_text().replace('include "mimo_network.wlm";', "")
    order = """
    var theta{NEAR, SLOTS} binary;
    s.t. order{(j,i) in NEAR, t in SLOTS}:
        pos[i,t] - N * theta[j,i,t] + 1 <= pos[j,t] <= pos[i,t] - N * theta[j,i,t] + N - 1;
    """
    rules = rules[: rules.index("var first")] + order + rules[rules.index("s.t. dof_sender") :]
    text = (lib.parent / "opt_mimo.wlm").read_text().replace('include "lib/mimo_rules.wlm";', rules)
    text = text.replace("z[i,j,t] / T", "5.4e7 * z[i,j,t] / T")
    result = modelc.solve(model_file(text), data=ROOT / "tests" / "reference" / "mimo_n8_t4_4.json", solver=highs)
    assert (result.status, result.decided_by["proof"]) == ("optimal", PROOF)
    assert result.objective == pytest.approx(1.25 * 5.4e7)
