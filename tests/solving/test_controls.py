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
