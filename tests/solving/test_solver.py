"""A solver that can be trusted: limits, interrupts, crashes, leaks and false infeasibility."""

import json
import math
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import mip
import numpy as np
import pytest
from faulty_backends import answering
from oracles import build
from support import SOLVERS

import modelc
from modelc import registry
from modelc.passes.contract import Keeps, Pass
from modelc.solving.backends import cbc as cbc_backend
from modelc.solving.backends import process
from modelc.solving.backends.job import Job, Outcome

pytestmark = pytest.mark.slow

# Market split: solutions come at once, and the proof takes hours.
HARD = """param a{i in 1..6, j in 1..50} := (i * 7919 + j * j * 104729 + i * j * j * j * 31) mod 97;
    var x{1..50} binary; var miss{1..6}; minimize z: sum{i in 1..6} abs(miss[i]);
    s.t. c{i in 1..6}: sum{j in 1..50} a[i,j] * x[j] + miss[i] = floor(sum{j in 1..50} a[i,j] / 2);"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes through /proc")


def children_of(pid):
    return [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it never happened")


def once_solved(action):
    """A progress callback that acts once, at the first solution."""
    done = []

    def progress(objective, _bound):
        if objective is not None and not done:
            done.append(objective)
            action()

    return progress


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_time_limit_returns_the_best_so_far(solver, cli, model_file):
    run = cli("solve", model_file(HARD), "--solver", solver, "--time-limit", 3, "--json")
    assert (run.status, run.json["status"]) == (0, "feasible")
    assert run.json["objective"] == pytest.approx(sum(abs(value) for _, value in run.json["variables"]["miss"]))
    assert 0 <= run.json["bound"] < run.json["objective"]
    assert run.json["reason"] == "the time limit ran out"


@pytest.mark.parametrize("solver", SOLVERS)
def test_ctrl_c_returns_the_best_so_far(solver, model_file):
    result = modelc.solve(
        model_file(HARD), solver=solver, progress=once_solved(lambda: signal.raise_signal(signal.SIGINT))
    )
    assert (result.status, result.interrupted, result.max_violation < 1e-6) == ("feasible", True, True)


@linux
@pytest.mark.parametrize(("sent", "notice"), [(signal.SIGSTOP, None), (signal.SIGSEGV, "crashed (signal 11")])
def test_a_hung_or_crashed_solver_leaves_its_best_solution_and_no_process(sent, notice, model_file):
    before, notices = set(children_of(os.getpid())), []
    hit = once_solved(lambda: [os.kill(pid, sent) for pid in set(children_of(os.getpid())) - before])
    result = modelc.solve(model_file(HARD), solver="highs", time_limit=4, progress=hit, notify=notices.append)
    assert result.status == "feasible"
    assert [notice in message for message in notices] == [True] * bool(notice)
    assert set(children_of(os.getpid())) <= before


def test_a_crash_without_a_solution_is_a_clear_message(cli, model_file, monkeypatch):
    monkeypatch.setattr(process.Child, "send", lambda child, _: child._process.kill())
    run = cli("solve", model_file(HARD), "--json")
    assert (run.status, run.json["status"]) == (1, "no_solution")
    assert "the solver cbc crashed" in run.err


@linux
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solver_dies_with_its_parent(solver, model_file):
    with subprocess.Popen([sys.executable, "-m", "modelc", "solve", model_file(HARD), "--solver", solver]) as parent:
        (child,) = wait_until(lambda: children_of(parent.pid))
        wait_until(lambda: int(Path(f"/proc/{child}/stat").read_text().split()[13]) > 100)  # well into its solve
        parent.kill()
    assert wait_until(lambda: not is_running(child))


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_big_m_does_not_leak(big, solver, model_file, request):
    for seed in range(6):
        pick = random.Random(seed)
        data = {name: {k: pick.randint(1, most) for k in range(4)} for name, most in (("fixed", 60), ("unit", 9))}
        link = f"x[i] <= {big} * on[i]" if seed % 3 else "on[i] = 0 ==> x[i] <= 0"
        text = f"""param fixed{{0..3}}; param unit{{0..3}}; var x{{0..3}} >= 0, <= {big}; var on{{0..3}} binary;
            var spare >= 0; minimize z: spare + sum{{i in 0..3}} (fixed[i] * on[i] + unit[i] * x[i]);
            s.t. link{{i in 0..3}}: {link};
            s.t. demand: sum{{i in 0..3}} x[i] {"- spare =" if seed % 2 else ">="} 0.5;"""
        result = modelc.solve(model_file(text), data=data, solver=request.getfixturevalue(solver))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(min(data["fixed"][k] + data["unit"][k] / 2 for k in range(4)))


def test_a_solvers_wrong_point_is_never_reported(model_file, monkeypatch, highs):
    path = model_file("""var x >= 0; var on{1..2} binary; minimize z: 9 * on[1] + 8 * on[2] - x;
        s.t. a: x <= 5 * on[1] + 5 * on[2]; s.t. b: x >= 1;""")
    leaky = Outcome("stopped", np.array([5, 1e-7, 0]), None)
    monkeypatch.setattr(process, "run", lambda *_: answering(leaky))
    result = modelc.solve(path, solver=highs)
    assert (result.status, result.objective) in (("no_solution", None), ("feasible", 3), ("feasible", 4))


def test_cbcs_infeasible_is_confirmed_without_preprocessing(model_file, monkeypatch):
    real = cbc_backend._solve
    monkeypatch.setattr(
        cbc_backend, "_solve", lambda job, watch: Outcome("infeasible") if job.presolve else real(job, watch)
    )
    matrix = build(model_file("var n integer >= 0; minimize z: n; s.t. c: 2 * n >= 3;")).lowered.matrix
    assert cbc_backend.run(Job(matrix, 30), lambda _: None).values.tolist() == [2]


@pytest.mark.parametrize("solver", SOLVERS)
def test_tiny_and_huge_units(solver, model_file, request):
    text = """var p{1..2} >= 0, <= 1e-8; var n integer >= 0, <= 9; minimize z: p[1] + 2 * p[2] + 1e-9 * n;
        s.t. c: 1e-6 * p[1] + 5e-6 * p[2] + 2e-15 * n >= 1.3e-14;"""
    assert modelc.solve(model_file(text), solver=request.getfixturevalue(solver)).objective == pytest.approx(5.2e-9)


def test_the_json_contract(cli, model_file):
    path = model_file("""set S := {'a', 'b c'}; var x{S, 1..2} >= 0, <= 1; var none; var twice{s in S} = 2 * x[s,1];
        maximize z: x['b c',1] + 1.5 - x['a',1];""")
    assert json.loads(cli("solve", path, "--json").out) == {
        "status": "optimal",
        "objective": 2.5,
        "bound": 2.5,
        "gap": 0.0,
        "max_violation": 0.0,
        "variables": {"x": [["b c", 1, 1]], "none": 0, "twice": [["b c", 2]]},
        "decided_by": {"solution": "direct (cbc)", "proof": "direct (cbc)"},
        "solver": "cbc",
    }
    assert cli("solve", path).out.split()[:4] == ["status", "optimal", "objective", "2.5"]


def own_answer(task):
    solver, path, most = task
    return modelc.solve(path, defines={"most": most}, solver=solver).objective


KNAPSACK = (
    "param most; var x{1..30} binary; maximize z: sum{i in 1..30} x[i]; c: sum{i in 1..30} 2 * x[i] <= 2 * most + 1;"
)


def test_threads_that_share_a_solver_each_get_their_own_answer(model_file):
    path, before = model_file(KNAPSACK), set(children_of(os.getpid()))
    with modelc.Solver("highs") as solver, ThreadPoolExecutor(3) as pool:
        assert list(pool.map(own_answer, [(solver, path, most) for most in range(30)])) == list(range(30))
    assert set(children_of(os.getpid())) <= before


@linux
def test_a_fork_gets_its_own_answers_and_leaves_the_parents_solver_alone(model_file):
    code = f"""if True:
        import os, modelc
        def answers(numbers):
            path = {str(model_file(KNAPSACK))!r}
            return [modelc.solve(path, defines={{"most": k}}, solver=solver).objective for k in numbers]
        solver = modelc.Solver("highs")
        answers([1])
        if not (child := os.fork()):
            right = answers(range(12)) == list(range(12))
            solver.close()
            os._exit(0 if right else 1)
        print(answers(range(12, 24)) == list(range(12, 24)), os.waitpid(child, 0)[1], answers([7]))
    """
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60).stdout
        == "True 0 [7.0]\n"
    )


def test_a_value_by_its_subscripts(model_file, highs):
    path = model_file("""set N := {'a', 'q', 'z'}; set ARCS := {('a', 'q'), ('q', 'z')}; set T := 1..2;
        var go{ARCS} binary; var use{N, T} binary; var cost{n in N} = log(use[n,1]);
        maximize z: go['a','q'] - go['q','z'] + use['a',1] - use['q',1];""")
    result = pickle.loads(pickle.dumps(modelc.solve(path, solver=highs)))
    assert (result.value("go", ("a", "q")), result.value("go", "a", "q"), result.value("use", ["a", 1])) == (1, 1, 1)
    assert (result.value("go", ("q", "z")), result.value("go", "z", "a"), result.value("cost", "a")) == (0, 0, 0)
    assert math.isnan(result.value("cost", "q"))
    for index, words in [
        (("go", "a"), "takes 2 subscripts, not 1"),
        (("go", "a", "b"), "go[a,b] does not exist"),
        (("use", 1, "a"), "1 is not in N"),
        (("use", "a", "1"), "'1' is not in T"),
        (("use", "a", 3), "3 is not in T"),
        (("og", "a", "q"), "no variable 'og'"),
    ]:
        with pytest.raises(modelc.ModelError, match=re.escape(words)) as raised:
            result.value(*index)
        assert isinstance(raised.value, KeyError)


def test_compile_imports_no_solver_and_no_plotting(tmp_path):
    code = "import sys; from modelc.cli.main import main; main(['compile', 'opt_fd']); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert "modelc.emit.mps" in modules.split()
    assert not {"mip", "highspy", "matplotlib"} & set(modules.split())


@linux
def test_the_time_limit_holds_against_a_slow_pass(model_file, monkeypatch, highs):
    slow = Pass("slow", lambda *_: time.sleep(600), Keeps.RELAXATION, after="bounds")
    monkeypatch.setitem(registry.PASSES.loaded, "slow", slow)
    assert modelc.solve(model_file(HARD), solver=highs, time_limit=0.1).status == "no_solution"


def test_a_cbc_model_can_be_collected_while_cffi_holds_its_lock():
    code = """import gc, mip.cbc, modelc.solving.backends.cbc
model = mip.Model(solver_name="CBC")
with mip.cbc.ffi._lock:
    del model
    gc.collect()"""
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


@pytest.mark.parametrize("claim", ["FEASIBLE", "OPTIMAL", "INFEASIBLE"])
def test_cbc_cut_short_in_its_root_gives_no_false_bound(claim, model_file, monkeypatch):
    """When its clock runs out within an LP, CBC gives its incumbent's value for a bound. A stand-in does that."""
    now, solve = [0.0], mip.Model.optimize

    def cut_short(model, **limits):
        now[0] = 30.0
        model.add_constr(model.vars[0] >= 3)  # so that its incumbent, and its bound, are worse than the optimum
        solve(model, **limits)
        model._status = mip.OptimizationStatus[claim]
        return model._status

    monkeypatch.setattr(mip.Model, "optimize", cut_short)
    monkeypatch.setattr(cbc_backend, "time", SimpleNamespace(monotonic=lambda: now[0]))
    matrix = build(model_file("var n integer >= 0; minimize z: n; s.t. c: 2 * n >= 3;")).lowered.matrix
    reported = []
    reported.append(cbc_backend.run(Job(matrix, 30), reported.append))
    assert reported[-1].status == "stopped"
    assert [outcome.bound for outcome in reported if outcome.bound is not None and outcome.bound > 2] == []
