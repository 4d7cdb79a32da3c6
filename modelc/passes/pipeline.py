"""Picks the passes for a purpose from the one order, runs them, and maps a solution back through them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from modelc.ir.capabilities import Capability
from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.passes.contract import Form, Pass, Purpose, Stage, Undo
from modelc.passes.order import ORDER
from modelc.passes.purposes import PATTERN_FILE
from modelc.passes.settings import Settings
from modelc.registry import PASSES
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError, did_you_mean


@dataclass(frozen=True)
class _Postsolve(Note):
    undos: tuple[Undo, ...] = ()  # of the passes that have run, in their order


def every_pass() -> list[tuple[Stage, Pass]]:
    """A registered pass stands right after the first pass with the name that it gives."""
    placed = [(stage, item) for stage, items in ORDER.items() for item in items]
    for item in PASSES.so_far():
        names = [other.name for _, other in placed]
        if item.after not in names:
            message = f"the pass '{item.name}' is to run after '{item.after}', and there is no such pass"
            raise ModelError(message, hint=did_you_mean(item.after, names))
        place = names.index(item.after)
        placed.insert(place + 1, (placed[place][0], item))
    return placed


def passes_for(purpose: Purpose, settings: Settings) -> list[Pass]:
    purpose = purpose.in_textbook_forms() if settings.literal else purpose
    passes = [item for stage, item in every_pass() if stage in purpose.stages and purpose.suits(item)]
    if Stage.ROWS in purpose.stages:
        _require_consumers(passes, Form.KEPT_TERM if Capability.TERMS in purpose.accepts else Form.NONE)
    return passes


def _require_consumers(passes: Sequence[Pass], accepted: Form) -> None:
    for item in reversed(passes):
        if left := item.produces & ~accepted:
            raise ModelError(f"the pass '{item.name}' produces {left.name}, which no later pass consumes")
        accepted |= item.consumes


def stages(model: Model, passes: Sequence[Pass], settings: Settings) -> Iterator[tuple[str, Model]]:
    """The model after each pass."""
    for item in passes:
        with np.errstate(all="ignore"):
            result = item.rewrite(model, settings)
        if item.undo and result is not model:
            result.note(_Postsolve((*model.notes[_Postsolve].undos, item.undo)))
        model = result
        yield item.name, model


def rewritten(model: Model, purpose: Purpose, settings: Settings) -> Model:
    """The last of the stages. The earlier ones are not kept."""
    result = model
    for _, stage in stages(model, passes_for(purpose, settings), settings):
        result = stage
    return result


def map_back(written: Model, result: Model, point: Floats) -> Floats:
    """From a solution of the passes' result to one of the model as written. It keeps its length."""
    for undo in reversed(result.notes[_Postsolve].undos):
        point = undo(written, result, point)
    return point


def as_patterns(model: Model, settings: Settings) -> Model | None:
    """The pattern form, if the model has one that leaves nothing to linearize."""
    try:
        listed = rewritten(model, PATTERN_FILE.through(Stage.SIDES), settings)
    except ModelError:
        return None
    return listed if listed.is_linear else None
