"""From a model file and its data to the expanded model."""

from __future__ import annotations

import gc
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modelc.api.bundled import MODELS, locate_model
from modelc.data.load import DataSource, load
from modelc.expand.context import Context
from modelc.expand.instance.doubts import settle
from modelc.expand.instance.prepare import new_dataset, option, run_generators
from modelc.registry import GENERATORS
from modelc.support import limits
from modelc.support.arrays import reuse_freed_memory
from modelc.support.encodings import Notify, print_notice, read_source, source_of
from modelc.support.errors import ModelError, Place
from modelc.syntax import tree
from modelc.syntax.checker import check, check_let
from modelc.syntax.parser import parse

_DEFAULT_EPS = 0.05
DEFAULT_SEED = 1
_EPS_RANGE = (1e-7, 0.5)
_FRAMES_PER_LEVEL = 16

reuse_freed_memory()


def ignore(_message: str) -> None:
    pass


@dataclass(frozen=True)
class Request:
    model: str | os.PathLike[str]
    data: Sequence[DataSource] = ()
    defines: Mapping[str, object] = field(default_factory=dict)
    seed: int | None = None
    eps: float | None = None
    literal: bool = False
    max_size: int = limits.MAX_SIZE
    max_depth: int = limits.MAX_DEPTH
    notify: Notify = print_notice
    progress: Callable[[str], None] = ignore
    text: str | None = None  # the model itself; `model` is then only its name
    deadline: float = math.inf  # on the monotonic clock
    batches: bool = True  # flat statements are read and expanded together
    is_for_files: bool = False  # no result will be asked for the elements that nothing uses

    @property
    def data_names(self) -> list[str]:
        return ["given in Python" if isinstance(item, Mapping) else Path(item).name for item in self.data]

    def __getstate__(self) -> dict[str, object]:
        """The data is read by now, and the callbacks belong to this process."""
        data = [{} if isinstance(item, Mapping) else os.fspath(item) for item in self.data]
        return vars(self) | {"data": data, "defines": {}, "notify": print_notice, "progress": ignore}


@dataclass(frozen=True, eq=False)
class Instance:
    """A checked program with all its data, ready to expand."""

    request: Request
    path: Path
    program: tree.Program
    context: Context
    eps: float


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A growing syntax tree holds no garbage, and searching it again and again takes a third of the parse."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def allow_depth(max_depth: int) -> None:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), min(1000 + _FRAMES_PER_LEVEL * max_depth, 10**8)))


def read_program(request: Request, flat: bool = False) -> tuple[Path, tree.Program]:
    path = locate_model(request.model) if request.text is None else Path(request.model)
    allow_depth(request.max_depth)
    with _collector_paused():
        source = read_source(path, request.notify) if request.text is None else source_of(request.text, path)
        program = parse(source, request.notify, [MODELS], flat)
        if not program.statements and request.text is not None:
            raise ModelError("this text holds no model")
        if not program.statements:
            raise ModelError("this file holds no model", str(path), "a data file goes after -d")
        check(program, request.max_depth)
    return path, program


def instantiate(request: Request) -> Instance:
    path, program = read_program(request, request.batches)
    dataset = new_dataset(program, request.notify)
    request.progress("reading the data")
    load(dataset, program.data_sections, request.data, request.defines)
    for let in dataset.lets:
        check_let(let, program, request.max_depth)
    context = Context(program, dataset, request.max_size, request.max_depth, request.deadline)

    def setting(name: str, given: float | None, default: float) -> tuple[float, Place]:
        return (given, None) if given is not None else option(program, context, name) or (default, None)

    with np.errstate(all="ignore"):
        seed, place = setting("seed", request.seed, DEFAULT_SEED)
        if not 0 <= seed < 2**63 or seed != int(seed):
            raise ModelError(f"the seed must be a whole number from 0 to 2^63, not {seed}", place)
        context.seed = int(seed)
        eps, place = setting("eps", request.eps, _DEFAULT_EPS)
        if not _EPS_RANGE[0] <= eps <= _EPS_RANGE[1]:
            message = "eps must be between {:g} and {:g}, not {:g}".format(*_EPS_RANGE, eps)
            raise ModelError(message, place, "5% is 0.05")
        if any(isinstance(statement, tree.Generate) for statement in program.statements):
            request.progress("generating the instance")
            run_generators(program, context, GENERATORS)
        settle(context)
    return Instance(request, path, program, context, eps)
