"""Finds a pass by its name, and a column's definition among the stages."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice

from modelc.api.compiled import Build
from modelc.ir.definitions import Definitions
from modelc.ir.model import Model
from modelc.passes import pipeline
from modelc.support.arrays import first_true
from modelc.support.errors import ModelError, did_you_mean

# Every pass has a place in one of these.
_SEARCH = [pipeline.CLIQUE, *pipeline.PRESOLVE_STRICT, *pipeline.CUT_AND_LINEARIZE]
_ORDERS = [
    [name for name, _ in [*passes, pipeline.PRUNE, pipeline.SCALE]]
    for passes in (
        _SEARCH,
        pipeline.SOLVE,
        pipeline.FILE,
        pipeline.BY_PATTERNS,
        pipeline.REFORMULATE,
        pipeline.NONLINEAR_FILE,
    )
]


def _passes_before(name: str, running: list[str], order: list[str]) -> int:
    """How many of the running passes come before one that does not run."""
    done = 0
    for earlier in order[: order.index(name)]:
        following = next((k for k in range(done, len(running)) if running[k] in order), None)
        if following is not None and running[following] == earlier:
            done = following + 1
    return done


def model_after(build: Build, name: str) -> tuple[Model, bool]:
    """The model at that point, and whether the pass ran. Later passes do not run, so their errors do not count."""
    with suppress(ModelError):
        _ = build.stages  # a missing bound adds the passes that look for one
    running = [own for own, _ in build.passes]
    if name == "expand":
        return build.start, True
    if name in running:
        count = len(running) - running[::-1].index(name)
    elif order := next((order for order in _ORDERS if name in order), None):
        count = _passes_before(name, running, order)
    else:
        known = dict.fromkeys(["expand", *(own for order in _ORDERS for own in order), *running])
        hints = (did_you_mean(name, known), f"the passes are {', '.join(known)}")
        raise ModelError(f"there is no pass '{name}'", hint=" ".join(filter(None, hints)))
    stages = islice(pipeline.stages(build.start, build.passes, build.settings), count)
    return [build.start, *(model for _, model in stages)][-1], name in running


def definition_in(model: Model, column: int) -> tuple[Definitions, int] | None:
    for block in model.definitions:
        if (position := first_true(block.column == column)) is not None:
            return block, position
    return None


def first_definition(build: Build, column: int) -> tuple[Definitions, int] | None:
    """The definition that a column was made with."""
    return next(filter(None, (definition_in(model, column) for _, model in build.stages)), None)


def stage_of(build: Build, number: int, is_row: bool) -> int:
    """The first stage that has this row or column; one past the last for those that only the file has."""
    sizes = [(model.row_families if is_row else model.column_families).size for _, model in build.stages]
    return next((stage for stage, size in enumerate(sizes) if number < size), len(sizes))
