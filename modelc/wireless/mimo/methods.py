"""Runs a method, and turns its best checked solution into a result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from modelc.api.compiled import CompiledModel
from modelc.solving.result import Result
from modelc.solving.state import Progress
from modelc.support.limits import OutOfTime
from modelc.support.tolerances import EXACT_GAP
from modelc.wireless.mimo.allocation import ScheduledResult, allocations
from modelc.wireless.mimo.annealing import raise_levels
from modelc.wireless.mimo.bottleneck import widen_bottlenecks
from modelc.wireless.mimo.dof import ordered
from modelc.wireless.mimo.fixing import sequential_fixing
from modelc.wireless.mimo.problem import Run, Solution
from modelc.wireless.mimo.published import widen_as_published
from modelc.wireless.mimo.shortest import shortest_path_by_fixing, shortest_path_by_milp

_BASELINES = {"shortest-path": shortest_path_by_milp, "shortest-path-fixing": shortest_path_by_fixing}
_SECOND_STAGES: dict[str, Callable[[Run, Solution], object]] = {
    "two-stage-published": widen_as_published,
    "two-stage": widen_bottlenecks,
    "improved": widen_bottlenecks,
}


def solve_by(
    method: str, model: CompiledModel, deadline: float, gap: float | None, progress: Progress | None
) -> Result:
    run = Run(model, deadline, progress)
    interrupted = False
    is_infeasible = False
    try:
        is_infeasible = not _run_method(run, method)
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        interrupted = True
    proof = {"proof": f"{method} (highs)"} if is_infeasible or run.bound is not None else {}
    if run.best is None:
        result = Result("infeasible" if is_infeasible else "no_solution", bound=run.bound)
        return replace(result, interrupted=interrupted, decided_by=proof)
    result = replace(run.best.result, interrupted=interrupted, decided_by={"solution": method} | proof)
    if run.bound is not None:
        is_proved = run.gap <= (EXACT_GAP if gap is None else gap)
        bound = run.bound if run.gap else result.objective
        result = replace(result, status="optimal" if is_proved else "feasible", bound=bound, gap=run.gap)
    return ScheduledResult(**vars(result), schedule=tuple(allocations(run.network, run.best.schedule)))


def _run_method(run: Run, method: str) -> bool:
    """False if the relaxation proves the model infeasible."""
    silence = run.judge([ordered(run.network, {}) for _ in run.network.slots])
    if method in _BASELINES:
        _BASELINES[method](run)
    elif method == "improved" and silence:
        raise_levels(run, silence, quick=True)  # stage 1 has nothing to show if it is cut short
    relaxed = run.problem()
    relaxed.editable.relax()
    if not relaxed.solve():
        return relaxed.editable.result().status != "infeasible"
    run.bound = relaxed.editable.result().bound
    run.tick()
    if method not in _BASELINES:
        solution = sequential_fixing(run, relaxed) or silence
        if solution and method in _SECOND_STAGES:
            _SECOND_STAGES[method](run, solution)
    if method == "improved" and run.best:
        raise_levels(run, run.best)
    return True
