"""Threads, logs and options on every back end; and a missing package or licence."""

import pickle
import sys

import pytest
from random_models import RandomModel
from support import SOLVERS

import modelc
from modelc.solving.backends import process

PACK = """var x{1..12} integer >= 0, <= 3; maximize z: sum{i in 1..12} (i * i mod 7 + 3) * x[i];
    s.t. c{k in 1..2}: sum{i in 1..12} ((i * k * 5) mod 11 + 2) * x[i] <= 41;"""
# Market split: no solver finishes it within a few nodes.
SPLIT = """param a{i in 1..5, j in 1..40} := (i * 7919 + j * j * 104729 + i * j * j * j * 31) mod 97;
    var x{1..40} binary; var miss{1..5} >= 0; minimize z: sum{i in 1..5} miss[i];
    s.t. c{i in 1..5}: sum{j in 1..40} a[i,j] * x[j] + miss[i] = floor(sum{j in 1..40} a[i,j] / 2);"""
OPTIONS = {  # a sound one, a word that it puts in the log, one with a bad value, and one that is ours to set
    "cbc": ("randomCbcSeed=77", "77", "cuts=banana", "cutoff=3"),
    "highs": ("presolve=off", "Presolve is switched off", "presolve=banana", "objective_bound=3"),
    "scip": ("limits/solutions=1", "solution limit", "limits/nodes=banana", "limits/gap=0.5"),
    "gurobi": ("MIPFocus=2", "MIPFocus  2", "MIPFocus=9", "Cutoff=3"),
    "cplex": ("emphasis.mip=2", "MIP emphasis: optimality", "emphasis.mip=99", "mip.tolerances.uppercutoff=3"),
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_log_and_options(solver, cli, model_file, highs):
    path, (sound, word, *faulty) = model_file(PACK), OPTIONS[solver]
    quiet = cli("solve", path, "--solver", solver, "--threads", 2, "--json")
    assert (quiet.json["objective"], quiet.err) == (modelc.solve(path, solver=highs).objective, "")
    loud = cli("solve", path, "--solver", solver, "--log", "--option", sound, "--threads", 2, "--json")
    assert loud.status == 0 and loud.json["solver"] == solver and word in loud.err
    for option in ("no_such_thing=1", *faulty):
        run = cli("solve", path, "--solver", solver, "--option", option)
        assert run.status == 2 and option.partition("=")[0] in run.err


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        *[("gurobi", name) for name in ("Cut_off", "TIME_LIMIT", "Cut[o]ff", "MIP_Gap_Abs")],
        *[("cbc", name) for name in ("-cutoff", "CUTO", "-sec", "lpseconds", "-ratioGap")],
        *[("cplex", name) for name in ("CPXPARAM_MIP_Tolerances_UpperCutoff", "parameters_timelimit")],
        *[("cplex", name) for name in ("mip.limits.lowerobjstop", "simplex.limits.upperobj")],
    ],
)
def test_other_spellings_of_a_reserved_option(solver, name):
    with pytest.raises(modelc.ModelError, match="modelc sets the option"):
        modelc.Solver(solver, options={name: 1})


def test_gurobi_takes_no_pattern_for_a_name():
    with (
        pytest.raises(modelc.ModelError, match="no such"),
        modelc.Solver("gurobi", options={"Cut[a-z]ff": 1}) as solver,
    ):
        process.start(solver)


@pytest.mark.parametrize(
    ("solver", "option", "limit"),
    [
        ("cbc", "maxNodes=3", "node"),
        ("cbc", "maxSo=1", "solution"),
        ("cbc", "maxIt=5", "iteration"),
        ("cbc", "maxMem=1", "memory"),
        ("highs", "mip_max_nodes=1", "node"),
        ("highs", "mip_max_improving_sols=1", "solution"),
        ("scip", "limits/nodes=1", "node"),
        ("scip", "limits/solutions=1", "solution"),
        ("scip", "limits/memory=1", "memory"),
        ("gurobi", "NodeLimit=1", "node"),
        ("gurobi", "SolutionLimit=1", "solution"),
        ("gurobi", "IterationLimit=1", "iteration"),
        ("gurobi", "MemLimit=0.0001", "memory"),
        ("cplex", "mip.limits.nodes=1", "node"),
        ("cplex", "mip.limits.solutions=1", "solution"),
        ("cplex", "simplex.limits.iterations=1", "iteration"),
    ],
)
def test_a_solvers_own_limit_is_named(solver, option, limit, cli, model_file):
    run = cli("solve", model_file(SPLIT), "--solver", solver, "--option", option, "--json")
    assert run.json["reason"] == f"the solver stopped at its {limit} limit"


def test_a_solvers_own_limit_ends_the_objective_search():
    with modelc.Solver("highs", options={"mip_max_nodes": 1}) as solver:
        result = modelc.solve(text=SPLIT, solver=solver, search=True)
    assert (result.status, result.reason) == ("feasible", "the solver stopped at its node limit")


def test_an_open_gap_is_not_called_proved(cli, model_file, tmp_path):
    flags = model_file(SPLIT), "--solver", "gurobi", "--option", "NodeLimit=1"
    cli("report", *flags, "-o", "r.html")
    for text in cli("solve", *flags).out, (tmp_path / "r.html").read_text("utf-8"):
        assert ("bound by" in text, "proved by" in text) == (True, False)


def test_a_cutoff_under_another_name_is_caught():
    with pytest.raises(modelc.ModelError, match="wrong answers"), modelc.Solver("highs") as solver:
        process.try_out(process.Controls(options={"x": "1"}), solver.name, lambda *_: process.Outcome("infeasible"))


def test_a_solver_keeps_its_controls_in_a_pickle():
    lines = []
    with modelc.Solver("gurobi", threads=2, log=lines.append, options={"Seed": 5}) as solver:
        modelc.solve(text=PACK, solver=solver)
        copy = pickle.loads(pickle.dumps(solver))
    assert "up to 2 threads" in "\n".join(lines)
    assert (copy.name, vars(copy._controls)) == ("gurobi", {"threads": 2, "log": True, "options": {"Seed": "5"}})


@pytest.mark.parametrize("solver", ["gurobi", "cplex"])
def test_random_models_against_brute_force(solver, request):
    for seed in range(40):
        model = RandomModel(seed)
        result = modelc.solve(text=model.text, solver=request.getfixturevalue(solver), diagnose=False)
        best = model.best()
        assert (result.status, result.objective) == (
            ("infeasible", None) if best is None else ("optimal", pytest.approx(best))
        )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["", "integer"])
def test_unbounded_and_infeasible_are_told_apart(solver, kind, request):
    text, solver = (
        f"var x {kind}; var y {kind}; var w; maximize z: w + x; a: x + y >= 2;",
        request.getfixturevalue(solver),
    )
    assert modelc.solve(text=f"{text} b: x - y <= 1;", solver=solver).status == "unbounded"
    assert modelc.solve(text=f"{text} b: 2 * x + 2 * y <= 1;", solver=solver).status == "infeasible"


@pytest.mark.parametrize(("solver", "package"), [("gurobi", "gurobipy"), ("cplex", "cplex")])
def test_a_missing_package_or_licence(solver, package, cli, model_file, monkeypatch):
    large = model_file("var x{1..3000} binary; maximize z: sum{i in 1..3000} i * x[i]; c: sum{i in 1..3000} x[i] <= 9;")
    run = cli("solve", large, "--solver", solver)
    assert (run.status == 1 and "licence does not cover" in run.err) or "26964" in run.out  # with a full licence
    monkeypatch.setitem(sys.modules, package, None)
    run = cli("solve", large, "--solver", solver)
    assert run.status == 2 and f"pip install {package}" in run.err


def test_a_broken_gurobi_licence(cli, model_file, monkeypatch, tmp_path):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nKEY=none\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    run = cli("solve", model_file(PACK), "--solver", "gurobi")
    assert run.status == 1 and "Gurobi has no usable licence" in run.err
