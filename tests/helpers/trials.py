"""Random models with offsets, and with terms under conditions and near poles: solves and files against brute force.

`python tests/helpers/trials.py FIRST COUNT` runs many seeds, and prints those that are not right.
"""

import math
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pyscipopt
from oracles import read_with_highs
from scaled_models import ScaledModel, Units
from smooth_models import smooth_model

import modelc
from modelc.api.compiled import build_of
from modelc.api.tighten import tighten

FILES = ("lp", "mps", "literal", "tighten", "nl")
SECONDS = 5
EPS = 0.01


def quiet(_):
    pass


class Smooth:
    """A grid gives a point that no bound may beat, and NumPy the value of any other."""

    gap, file_gain, file_loss = 1e-3, 2e-3, 0.05

    def __init__(self, seed):
        self.drawn = smooth_model(seed, hard=True)
        self.text, self.sense, self.unit = self.drawn.text, self.drawn.sense, self.drawn.units[2]
        self.file_text = self.text.replace(f"goal: {self.unit!r} *", "goal:")
        best = self.drawn.best_on_grid()
        self.best = None if best is None else best / self.unit

    def is_true(self, result):
        value = self.drawn.at_result(result) / self.unit
        if abs(value - result.objective / self.unit) <= 1e-4 * (1 + abs(value)):
            self.best = value if self.best is None else self.sense * max(self.sense * value, self.sense * self.best)
            return True
        return False


class Piecewise:
    """Linear once the integers are fixed, and solved exactly in fractions."""

    gap, file_gain, file_loss = None, 1e-4, 1e-4

    def __init__(self, seed):
        self.drawn, units = ScaledModel(seed, linear=seed % 8 == 0), Units(seed, shifts=True)
        self.text, self.sense, self.unit = self.drawn.text(units), self.drawn.sense, float(units.of["objective"])
        units = Units(seed, shifts=True)
        units.of["objective"] = 1  # a file keeps the objective's value, so no scaling can help a tiny one
        self.file_text = self.drawn.text(units)
        self.best = self.drawn.best()[0]

    def is_true(self, result):
        return self.best is not None and self.sense * (result.objective / self.unit - self.best) <= self.slack

    @property
    def slack(self):
        return 1e-4 * (1 + abs(self.best))


def drawn_model(seed):
    return (Piecewise if seed % 4 == 0 else Smooth)(seed)


def solve_verdict(model, solver):
    """`right`, `unproved` or `wrong`, and what was said."""
    try:
        result = modelc.solve(
            text=model.text, solver=solver, gap=model.gap, time_limit=SECONDS, diagnose=False, notify=quiet
        )
    except modelc.ModelError as error:
        return "unproved", error.message
    said = f"{result.status} {result.objective} with the bound {result.bound}, for {model.best} * {model.unit}"
    runs_away = model.best is not None and math.isinf(model.best)
    if result.status in ("infeasible", "unbounded"):
        return "right" if (model.best is None if result.status == "infeasible" else runs_away) else "wrong", said
    if result.has_solution and not model.is_true(result):
        return "wrong", said
    if result.bound is not None and model.best is not None:
        excess = model.sense * (model.best - result.bound / model.unit)
        if runs_away or excess > 2e-5 * (1 + abs(model.best)):
            return "wrong", said
    return "right" if result.status == "optimal" else "unproved", said


def _optimum(path):
    """None if the file has no solution, infinite if it is unbounded, and NaN if the reader cannot tell in time."""
    if path.suffix == ".nl":
        reader = pyscipopt.Model()
        reader.hideOutput()
        reader.readProblem(str(path))
        reader.setParams({"limits/time": SECONDS, "limits/gap": 1e-4})
        try:
            reader.optimize()
        except Exception:  # PySCIPOpt has no class of its own for numerical trouble
            return math.nan
        status = reader.getStatus()
        if status in ("optimal", "gaplimit"):
            return reader.getObjVal()
        return {"infeasible": None, "unbounded": math.inf}.get(status, math.nan)
    reader = read_with_highs(path)
    reader.setOptionValue("time_limit", float(SECONDS))
    reader.setOptionValue("mip_rel_gap", 1e-6)
    reader.run()
    if reader.getModelStatus().name == "kUnboundedOrInfeasible":
        reader.setOptionValue("presolve", "off")
        reader.run()
    status = reader.getModelStatus().name
    if status == "kOptimal":
        return reader.getObjectiveValue()
    return {"kInfeasible": None, "kUnbounded": math.inf}.get(status, math.nan)


def file_verdict(model, kind, folder, solver):
    """A linear file may promise a little less than the optimum, but never more. An .nl file is exact."""
    path = Path(folder) / f"m.{kind if kind in ('mps', 'nl') else 'lp'}"
    try:
        compiled = modelc.compile(text=model.file_text, eps=EPS, literal=kind == "literal", notify=quiet)
        if kind == "tighten":
            tighten(build_of(compiled), solver, SECONDS, None)
        compiled.write(path, objsense=kind == "mps")
    except modelc.ModelError as error:
        return "refused", error.message
    optimum, best = _optimum(path), model.best
    said = f"{optimum} for {best}"
    if optimum is not None and math.isnan(optimum):
        return "unproved", said
    if best is None or optimum is None or math.isinf(best) or math.isinf(optimum):
        return "right" if (optimum and abs(optimum)) == (best and abs(best)) else "wrong", said
    loss = model.sense * (best - optimum) / (abs(best) + 3)
    most = min(model.file_loss, 2e-3) if kind == "nl" else model.file_loss
    return "right" if -model.file_gain <= loss <= most else "wrong", said


def trial(seed, folder, solvers):
    """The verdicts on one solve and one file. The seeds take the solvers and the kinds of file in turn."""
    model, solver, kind = drawn_model(seed), solvers[seed % len(solvers)], FILES[seed % len(FILES)]
    return {"solve": solve_verdict(model, solver), kind: file_verdict(model, kind, folder, solver)}


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder, modelc.Solver() as chosen, modelc.Solver("highs") as highs:
        for seed in range(first, first + count):
            for step, (verdict, said) in trial(seed, folder, [chosen, chosen, highs]).items():
                counts[step, verdict] += 1
                if verdict != "right":
                    print(seed, step, verdict, said, flush=True)
    print(*(f"{step} {verdict}: {number}" for (step, verdict), number in sorted(counts.items())), sep="\n")
    sys.exit(any(verdict == "wrong" for _, verdict in counts))
