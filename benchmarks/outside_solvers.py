"""Hands an MPS file to an outside solver, with its default settings, in a process of its own."""

from __future__ import annotations

import functools
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Literal

Answer = float | Literal["infeasible"] | None  # the optimum; None if the solver did not finish
FREE = ("CBC", "python-mip", "HiGHS", "SCIP", "GLPK")
_SYSTEM_CBC = shutil.which("cbc", path=os.defpath)  # python-mip puts its newer one on the path
_GRACE = 5.0  # seconds, for a solver that overruns its limit


def _python_mip(path: str, seconds: float) -> Answer:
    import mip

    model = mip.Model(solver_name="CBC")
    model.read(path)
    status = model.optimize(max_seconds=seconds).name
    return model.objective_value if status == "OPTIMAL" else "infeasible" if "INFEASIBLE" in status else None


def _highs(path: str, seconds: float) -> Answer:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("time_limit", seconds)
    solver.readModel(path)
    solver.run()
    return {"kOptimal": solver.getObjectiveValue(), "kInfeasible": "infeasible"}.get(solver.getModelStatus().name)


def _scip(path: str, seconds: float) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem(path)
    model.setParam("limits/time", seconds)
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else {"infeasible": "infeasible"}.get(model.getStatus())


def _gurobi(path: str, seconds: float) -> Answer:
    import gurobipy

    model = gurobipy.read(path)
    model.Params.TimeLimit, model.Params.Threads = seconds, 1
    model.optimize()
    infeasible = model.Status in (gurobipy.GRB.INFEASIBLE, gurobipy.GRB.INF_OR_UNBD)
    return model.ObjVal if model.Status == gurobipy.GRB.OPTIMAL else "infeasible" if infeasible else None


def _cplex(path: str, seconds: float) -> Answer:
    import cplex

    problem = cplex.Cplex(path)
    problem.parameters.timelimit.set(seconds)
    problem.parameters.threads.set(1)
    problem.solve()
    status = problem.solution.get_status_string()
    return (
        problem.solution.get_objective_value() if "optimal" in status else "infeasible" if "infeas" in status else None
    )


_LIBRARIES = {
    "python-mip": ("mip", _python_mip),
    "HiGHS": ("highspy", _highs),
    "SCIP": ("pyscipopt", _scip),
    "Gurobi": ("gurobipy", _gurobi),
    "CPLEX": ("cplex", _cplex),
}


def _output(command: list[object], seconds: float) -> str:
    try:
        words = list(map(str, command))
        return subprocess.run(words, capture_output=True, text=True, timeout=seconds + _GRACE, check=False).stdout
    except subprocess.TimeoutExpired:
        return ""


def _answer(text: str, optimum: str, infeasible: str) -> Answer:
    if found := re.search(optimum, text, re.DOTALL):
        return float(found[1])
    return "infeasible" if re.search(infeasible, text) else None


def _library(name: str, path: Path, seconds: float) -> Answer:
    """A size-limited licence that refuses the file counts as not finishing."""
    text = _output([sys.executable, __file__, name, path, seconds], seconds)
    return _answer(text, r"answer: (-?\d\S*)", "answer: infeasible")


def _cbc(path: Path, seconds: float) -> Answer:
    text = _output([_SYSTEM_CBC, path, "sec", seconds, "solve"], seconds)
    return _answer(text, r"Result - Optimal.*Objective value: +(\S+)", r"Result - .*infeasible|Problem is infeasible")


def _glpk(path: Path, seconds: float) -> Answer:
    text = _output(["glpsol", "--freemps", path, "--tmlim", round(seconds), "-w", "/dev/stdout"], seconds)
    return _answer(text, r"\ns mip \d+ \d+ o (\S+)", "NO (PRIMAL|INTEGER) FEASIBLE")


def _lp_solve(path: Path, seconds: float) -> Answer:
    text = _output(["lp_solve", "-fmps", path, "-S3", "-timeout", round(seconds)], seconds)
    if re.search("sub-?optimal", text, re.IGNORECASE):  # it ran out of time
        return None
    return _answer(text, r"Value of objective function: +(\S+)", "This problem is infeasible")


def installed() -> dict[str, Callable[[Path, float], Answer]]:
    programs = {"CBC": (_SYSTEM_CBC, _cbc), "GLPK": (shutil.which("glpsol"), _glpk)}
    programs["lp_solve"] = shutil.which("lp_solve"), _lp_solve
    found = {name: read for name, (program, read) in programs.items() if program}
    for name, (module, _) in _LIBRARIES.items():
        if importlib.util.find_spec(module):
            found[name] = functools.partial(_library, name)
    return dict(sorted(found.items(), key=lambda item: item[0] not in FREE))


if __name__ == "__main__":
    print(f"\nanswer: {_LIBRARIES[sys.argv[1]][1](sys.argv[2], float(sys.argv[3]))}")
