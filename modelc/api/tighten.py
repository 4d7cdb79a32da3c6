"""`compile --tighten`: proved limits on the objective let the passes write a much stronger file.

The file keeps an optimal solution, but not every solution.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from modelc.api.compiled import Build, CompiledModel
from modelc.api.functions import solve
from modelc.ir.matrix import lower
from modelc.ir.model import Model, replaced
from modelc.passes import order, purposes
from modelc.passes.analysis.symmetry import find_symmetry
from modelc.passes.presolve.bound_tightening import with_units
from modelc.passes.presolve.shift import centred
from modelc.passes.reformulate.objective_limits import with_floor
from modelc.solving.backends import process
from modelc.solving.backends.job import Job
from modelc.solving.backends.proof import solve_soundly
from modelc.solving.check import evaluate
from modelc.solving.gap import Score
from modelc.solving.result import Result, point_of
from modelc.solving.state import Progress
from modelc.support.errors import ModelError
from modelc.support.tolerances import OBJECTIVE_SLACK, WHOLE_BOUND
from modelc.support.work import finish

_CONFIRMING_WORK = 5.0


def tighten(
    build: Build, solver: process.Solver, seconds: float, gap: float | None, progress: Progress | None = None
) -> None:
    if build.settings.literal:
        raise ModelError("--tighten and --literal exclude each other")
    if build.uses_patterns:
        raise ModelError("--tighten and --patterns exclude each other")
    model = with_units(build.written)
    approximate = build.linear.is_approximate
    compiled = CompiledModel(build)
    result = solve(compiled, solver=solver, time_limit=seconds, gap=gap, diagnose=False, progress=progress)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.bound is None:
        build.instance.request.notify(f"--tighten found no bound ({result.status}), so this is the plain file")
        return
    slack = OBJECTIVE_SLACK * abs(result.bound)
    if result.has_solution:
        measured = centred(build.written)
        point = measured.from_written(point_of(model, result.variables))
        slack = max(slack, Score(evaluate(measured, point)).slack)
    ceiling = result.bound + model.sense * slack
    build.settings = replace(build.settings, symmetry=find_symmetry(model))
    if len(model.objective.row) == 1:
        model = _with_bounded_objective(model, ceiling)
    else:
        build.settings = replace(build.settings, ceiling=ceiling)
    limits = f"no better than {ceiling:.9g}"
    if result.objective is not None:
        margin = max(abs(result.objective) * build.settings.eps * approximate, slack)
        floor = result.objective - model.sense * margin
        build.restart(with_floor(model, floor), purposes.TIGHT_FILE)
        if not approximate or _admits(build, result, solver):
            model = build.start
            limits = f"{limits} and no worse than {floor:.9g}"
    build.restart(model, purposes.TIGHT_FILE)
    build.notes.append(f"tightened: the optimum is proved {limits}; the file keeps it, but not every other solution")


def _with_bounded_objective(model: Model, ceiling: float) -> Model:
    column = model.objective.column
    coefficient = model.objective.coefficient
    limit = (ceiling - model.objective.constant) / coefficient
    is_upper = model.sense * coefficient[0] > 0
    if model.whole[column[0]]:
        limit = np.floor(limit + WHOLE_BOUND) if is_upper else np.ceil(limit - WHOLE_BOUND)
    limit = np.clip(limit, model.lower[column], model.upper[column])
    moved = replaced(model.upper if is_upper else model.lower, column, limit)
    return replace(model, upper=moved) if is_upper else replace(model, lower=moved)


def _admits(build: Build, result: Result, solver: process.Solver) -> bool:
    """Whether the inner approximation, which undervalues the known solution, still lets it reach the floor."""
    model = build.start
    known = point_of(build.written, result.variables)
    fixed = model.integer & ~model.is_term
    # Without the pins of `symmetry`, which hold for a permuted copy of the solution.
    linear = build.without(order.SYMMETRY, order.PRUNE).linear
    columns = np.flatnonzero(fixed)
    values = np.clip(known[columns], linear.lower[columns], linear.upper[columns])
    low, high = (replaced(bound, columns, values) for bound in (linear.lower, linear.upper))
    linear = replace(linear, lower=low, upper=high)
    job = Job(lower(linear).matrix, gap=0.5, proves="nothing", work=_CONFIRMING_WORK)
    outcome = finish(solve_soundly(job, partial(process.run, solver)))
    return not linear.infeasible and outcome.values is not None
