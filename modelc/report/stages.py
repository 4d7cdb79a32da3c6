"""Finds a pass by its name, and a column's definition among the stages."""

from __future__ import annotations

from contextlib import suppress

from modelc.api.compiled import Build
from modelc.ir.definitions import Definitions
from modelc.ir.model import Model
from modelc.passes import order, pipeline
from modelc.support.arrays import first_true
from modelc.support.errors import ModelError, did_you_mean


def model_after(build: Build, name: str) -> tuple[Model, bool]:
    """The model at that point, and whether the pass ran. Later passes do not run, so their errors do not count."""
    with suppress(ModelError):
        _ = build.stages  # a missing bound adds the passes that look for one
    if name == "expand":
        return build.start, True
    every = [item for _, item in pipeline.every_pass()]
    places = [place for place, item in enumerate(every) if item.name == name or item is order.FORMER.get(name)]
    if not places:
        known = dict.fromkeys(["expand", *(item.name for item in every)])
        hints = (did_you_mean(name, known), f"the passes are {', '.join(known)}")
        raise ModelError(f"there is no pass '{name}'", hint=" ".join(filter(None, hints)))
    running = [place for place in places if every[place] in build.passes and name not in order.FORMER]
    up_to_it = every[: (running[-1] if running else places[0]) + 1]
    *_, (_, model) = build.run([item for item in build.passes if item in up_to_it])
    return model, bool(running)


def definition_in(model: Model, column: int) -> tuple[Definitions, int] | None:
    for batch in model.definitions:
        if (position := first_true(batch.column == column)) is not None:
            return batch, position
    return None


def first_definition(build: Build, column: int) -> tuple[Definitions, int] | None:
    """The definition that a column was made with."""
    return next(filter(None, (definition_in(model, column) for _, model in build.stages)), None)


def stage_of(build: Build, number: int, is_row: bool) -> int:
    """The first stage that has this row or column; one past the last for those that only the file has."""
    sizes = [(model.row_families if is_row else model.column_families).size for _, model in build.stages]
    return next((stage for stage, size in enumerate(sizes) if number < size), len(sizes))
