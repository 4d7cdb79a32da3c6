"""`modelc.generator` and `modelc.heuristic`: a user's function under a name of its own."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from modelc import registry
from modelc.api.compiled import CompiledModel, build_of
from modelc.expand.instance.generator import Generator, Instance
from modelc.ir.model import Model
from modelc.solving.check import Verdict, evaluate
from modelc.solving.domain import as_key
from modelc.support.arrays import Bools, Floats
from modelc.support.errors import ModelError
from modelc.support.limits import OutOfTime
from modelc.support.plugin_files import blaming, file_of
from modelc.support.tolerances import FEASIBILITY, WHOLE_SOLUTION

if TYPE_CHECKING:
    from modelc.solving.result import Result
    from modelc.solving.state import Progress

Draw = TypeVar("Draw", bound=Callable[[Instance], Mapping[str, object] | None])
Search = TypeVar("Search", bound=Callable[[CompiledModel, float], object])


def require_name(name: object, kind: str) -> None:
    """Loads the bundled names too, or they would later replace the user's."""
    if not isinstance(name, str) or not name:
        raise ModelError(f"a {kind} needs a name", hint=f'write @modelc.{kind}("NAME") above the function')
    registry.load_bundled_plugins()


def generator(name: str, /, **defaults: float) -> Callable[[Draw], Draw]:
    """For `generate NAME(...);` in a model. The function gets the instance, and returns data by name.

    `defaults` are the arguments that the statement may give. What the user's own data gives is not replaced.
    """
    require_name(name, "generator")

    def register(function: Draw) -> Draw:
        def run(instance: Instance) -> None:
            with blaming(f"the generator '{name}'", file_of(function)):
                for target, value in (function(instance) or {}).items():
                    if instance.is_open(target):
                        instance.supply(target, value)

        registry.GENERATORS.add(name, Generator(defaults, {}, run))
        return function

    return register


def heuristic(name: str, /) -> Callable[[Search], Search]:
    """For `method=NAME` and `start=NAME`. The function gets the compiled model and the seconds that it has.

    It returns a solution, or yields several. Each is checked against the model as written, and the best is kept.
    """
    require_name(name, "heuristic")

    def register(function: Search) -> Search:
        registry.HEURISTICS.add(name, partial(_run_heuristic, function))
        return function

    return register


def _run_heuristic(
    function: Callable[[CompiledModel, float], object],
    name: str,
    compiled: CompiledModel,
    deadline: float,
    gap: float | None,
    progress: Progress | None,
) -> Result:
    from modelc.passes.presolve.shift import centred
    from modelc.solving.alarm import alarm
    from modelc.solving.result import Result, solution

    model = centred(written := build_of(compiled).written)
    best = None
    interrupted = False
    reason = f"{name} gave no solution"
    try:
        with suppress(OutOfTime), alarm(deadline), blaming(f"the heuristic '{name}'", file_of(function)):
            for values in _solutions(function(compiled, max(deadline - time.monotonic(), 0.0))):
                point, is_given = _point(compiled, values)
                point = model.from_written(point)
                found = _completed(model, point, is_given)
                if found is None:
                    reason = f"the solution of {name} {_fault(model, point)}"
                elif best is None or model.sense * (found.objective - best.objective) > 0:
                    best = found
                if progress and best:
                    progress(best.objective, None)
                if time.monotonic() > deadline:
                    break
    except KeyboardInterrupt:
        interrupted = True
    if best is None:
        return Result("no_solution", interrupted=interrupted, reason=reason)
    return replace(solution(written, best), interrupted=interrupted, decided_by={"solution": name})


def _solutions(answer: Any) -> Iterator[Mapping[str, Any]]:
    from modelc.solving.result import Result

    for item in answer if isinstance(answer, Iterable) and not isinstance(answer, Mapping) else [answer]:
        if isinstance(item, Mapping):
            yield item
        elif isinstance(item, Result):
            yield from [item.variables] * item.has_solution
        elif item is not None:
            raise ModelError(f"a solution is a dict by the names of the variables, not a {type(item).__name__}")


def _point(compiled: CompiledModel, values: Mapping[str, Any]) -> tuple[Floats, Bools]:
    """Also which columns are given. An element that is left out of a given variable is 0."""
    from modelc.solving.result import point_of

    model = build_of(compiled).written
    by_key = {}
    for name, given in values.items():
        if hasattr(given, "items"):
            by_key[name] = {as_key([key]): value for key, value in given.items()}
        elif name in model.variables:
            keys = compiled.members(name)
            flat = np.ravel(np.asarray(given, float))
            if len(flat) != len(keys) or (np.ndim(given) > 1 and np.shape(given) != _shape(compiled, name)):
                hint = "give a dict by subscripts, or a value for each of model.members(name)"
                raise ModelError(f"'{name}' has {len(keys):,} elements, not an array of {np.shape(given)}", hint=hint)
            by_key[name] = dict(zip(keys, flat.tolist()))
        else:
            by_key[name] = {}
    point = point_of(model, by_key)
    is_given = np.zeros(len(model.lower), bool)
    for variable in (model.variables[name] for name in by_key):
        is_given[variable.columns] |= variable.forms is None
    return np.where(is_given, point, np.clip(0.0, model.lower, model.upper)), is_given


def _completed(model: Model, point: Floats, is_given: Bools) -> Verdict | None:
    """With the best values for the continuous variables that are not given. The others stay the heuristic's own."""
    from modelc.solving.local.repair import Repairer

    if not np.isfinite(point).all():
        return None
    point = np.where(model.integer & (np.abs(point - np.round(point)) <= WHOLE_SOLUTION), np.round(point), point)
    if (model.is_variable & ~is_given & ~model.integer).any():
        lower = np.where(is_given, point, model.lower)
        upper = np.where(is_given, point, model.upper)
        if found := Repairer(replace(model, lower=lower, upper=upper)).repair(point):
            point = np.where(is_given, point, found.point)
    verdict = evaluate(model, point)
    return verdict if verdict.holds() else None


def _shape(compiled: CompiledModel, name: str) -> tuple[int, ...]:
    return tuple(axis.size for axis in build_of(compiled).axes.get(name, ()))


def _fault(model: Model, point: Floats) -> str:
    rows, bounds, integers = evaluate(model, point).broken(FEASIBILITY)
    for flags, what in ((bounds, "breaks a bound of {}"), (integers, "has a fraction in {}"), (rows, "breaks {}")):
        if flags.any():
            return what.format(model.describe(int(flags.argmax()), is_row=flags is rows))
    return "leaves a variable or the objective without a value"
