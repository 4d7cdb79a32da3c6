"""A model with its data, expanded and ready to be written or solved."""

from __future__ import annotations

import copy
import math
import os
import pickle
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from modelc.api.loading import Instance, Request, allow_depth, ignore, instantiate
from modelc.data.load import as_json
from modelc.emit.sheet import Sheet
from modelc.expand.axes import Axis, axes_of, flat_axis, is_product
from modelc.expand.frame import Frame
from modelc.expand.sparse import Sparsity
from modelc.expand.statements import expand
from modelc.ir.capabilities import Capability
from modelc.ir.copies import shifting_remarks
from modelc.ir.matrix import Lowered, lower
from modelc.ir.model import Model
from modelc.passes import purposes
from modelc.passes.analysis.activity import MissingBound
from modelc.passes.contract import Aim, Pass, Purpose, Stage
from modelc.passes.presolve.scaling import Scaled, faint_objective, has_extreme_numbers
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.passes.settings import Settings, Solution
from modelc.registry import LazyModule
from modelc.support.errors import ModelError, did_you_mean
from modelc.support.labels import Key, Label, as_text
from modelc.support.limits import OutOfTime
from modelc.syntax import tree
from modelc.version import __version__

if TYPE_CHECKING:
    from modelc.emit.nl_names import NamedFile
    from modelc.passes import order, pipeline
else:  # a quarter of the start, which a linear model is spared
    order = LazyModule("modelc.passes.order")
    pipeline = LazyModule("modelc.passes.pipeline")


class Build:
    """The stages of one compilation, each made when it is first asked for. Not part of the public API."""

    def __init__(self, instance: Instance, lists_all: bool = False) -> None:
        """With `lists_all`, every element of a variable gets a column, whether it is used or not."""
        self.instance = instance
        self.settings = Settings(instance.eps, bool(instance.request.literal), max_size=instance.request.max_size)
        sparsity = None if lists_all else Sparsity(instance.context, instance.program, instance.request.is_for_files)
        with np.errstate(all="ignore"):
            self.written = expand(
                instance.path.stem, instance.program, instance.context, instance.request.progress, sparsity
            )
        instance.context.deadline = math.inf
        self.restart(self.written, purposes.FILE)
        self._has_written = False
        self.seeks_exact_gap = True  # in a solve with no gap given
        self.notes = ["literal: the textbook forms"] if self.settings.literal else []

    def restart(self, start: Model, purpose: Purpose) -> None:
        """Compiles a variant of the written model instead."""
        self.start = start
        self.purpose = purpose
        self._left_out = frozenset[str]()
        self._solution: Solution | None = None
        self._missing: MissingBound | None = None
        self._forget()

    def _forget(self) -> None:
        for made in ("passes", "stages", "lowered", "sheet", "nl_file"):
            vars(self).pop(made, None)

    def use_patterns(self) -> None:
        if self.settings.literal:
            raise ModelError("--patterns and --literal exclude each other")
        self.restart(self.written, purposes.PATTERN_FILE)

    @property
    def uses_patterns(self) -> bool:
        return Aim.PATTERNS in self.purpose.aims

    @property
    def keeps_terms(self) -> bool:
        return Capability.TERMS in self.purpose.accepts

    def with_terms(self) -> Build:
        """For a format that holds nonlinear terms."""
        other = copy.copy(self)
        other.restart(self.written, purposes.FILE.accepting(Capability.TERMS))
        return other

    def with_every_column(self) -> Build:
        if not any(variable.axes for variable in self.written.variables.values()):
            return self
        dataset = self.instance.context.dataset
        notify = dataset.notify
        dataset.notify = ignore  # all has been said once
        try:
            return Build(self.instance, lists_all=True)
        finally:
            dataset.notify = notify

    def from_offsets(self) -> Build:
        """With its variables measured from their offsets in place, as in a solve."""
        from modelc.passes.presolve.shift import centred  # a linear file needs no pass

        if (written := centred(self.written)).origin is None:
            return self
        other = copy.copy(self)
        other.written = written
        other.restart(written, purposes.FILE)
        return other

    def without(self, *passes: Pass) -> Build:
        other = copy.copy(self)
        other._left_out = self._left_out | {item.name for item in passes}
        other._forget()
        return other

    @cached_property
    def passes(self) -> list[Pass]:
        """A plain file of a linear model has the rows as they were written, unless a reader would misread them."""
        purpose = self.purpose
        left_out = self._left_out
        if self.start.is_linear and purpose.aims == purposes.FILE.aims:
            if not self.keeps_terms and not has_extreme_numbers(self.start):
                return []
            purpose = purpose.only(Stage.OFFSETS, Stage.FINISH)
            left_out = left_out if self.keeps_terms else left_out | {order.PRUNE.name}
        return [item for item in pipeline.passes_for(purpose, self.settings) if item.name not in left_out]

    def run(self, passes: Sequence[Pass]) -> Iterator[tuple[str, Model]]:
        """The model as expanded, and after each of these passes."""
        yield "expand", self.start
        if passes:
            for name, model in pipeline.stages(self.start, passes, replace(self.settings, solution=self._solution)):
                self.instance.request.progress(f"rewriting: {name}")
                yield name, model

    @cached_property
    def stages(self) -> list[tuple[str, Model]]:
        while True:
            try:
                return list(self.run(self.passes))
            except MissingBound as error:
                if not self._seek_bounds(error):
                    raise

    def _seek_bounds(self, missing: MissingBound) -> bool:
        """Aims at the next way to find a missing bound. False if there is none left."""
        from modelc.api import derived_bounds  # only such a model needs a solver to compile

        self._missing = missing
        if Aim.BOUNDS_BY_SOLUTION in self.purpose.aims or order.DOMAIN not in self.passes:
            return False
        if Aim.BOUNDS_BY_LP in self.purpose.aims:
            self._solution = derived_bounds.some_solution(self.written, self.settings)
            self.purpose = self.purpose.aiming(Aim.BOUNDS_BY_SOLUTION)
        self.purpose = self.purpose.aiming(Aim.BOUNDS_BY_LP)
        self._forget()
        return True

    @property
    def _floor(self) -> float | None:
        return self._solution.floor if self._solution else None

    def require_every_solution(self) -> None:
        """Bounds from a solution keep the optimum, but not that of a model with more constraints."""
        if self.stages and self._floor is not None and self._missing:
            raise self._missing

    def _after(self, *passes: Pass) -> Model:
        """The model after the last of these that has run."""
        ran = zip(self.stages[1:], self.passes)
        return [self.start, *(model for (_, model), item in ran if item in passes)][-1]

    @cached_property
    def lowered(self) -> Lowered:
        return lower(self.stages[-1][1], folds=not self.keeps_terms)

    @property
    def linear(self) -> Model:
        """The model after the passes, still in the user's units."""
        _ = self.stages  # these may add the passes that find a missing bound
        return self._after(*(item for item in self.passes if item is not order.SCALE))

    @property
    def remarks(self) -> list[str]:
        """What the reader of a file should know, for its header and the summary."""
        model = self.lowered.model
        notes = list(self.notes)
        if self._floor is not None:
            limit = f"an objective of at {'least' if model.maximize else 'most'} {self._floor:.6g}"
            notes.append(f"bounded by a solution: the file keeps those with {limit}, but not all others")
        if PatternLists in model.notes:
            from modelc.passes.reformulate.patterns import pattern_remarks

            notes += pattern_remarks(model)
        notes += shifting_remarks(model)
        return notes + (self.nl_file.remarks if self.keeps_terms else model.notes[Scaled].remarks())

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet.of(self.lowered)

    @cached_property
    def nl_file(self) -> NamedFile:
        from modelc.emit.nl_names import with_names

        return with_names(self._after(order.SHIFT, order.POLES), self.lowered)

    @cached_property
    def axes(self) -> dict[str, list[Axis]]:
        """Of each variable over a product of sets."""
        context = self.instance.context
        axes = {}
        for name in self.written.variables:
            if (entity := context.entities[name]).domain and is_product(entity.domain):
                with np.errstate(all="ignore"), suppress(ModelError):  # a set that follows an empty one was not needed
                    axes[name] = axes_of(context, entity)
        return axes

    def _notify_faint_objective(self) -> None:
        family = self.written.objective_family
        if family and (size := faint_objective(self.lowered.model)):
            self.instance.request.notify(
                f"{family.span.file_line}: the objective's terms are about {size:.0e}, and a solver that reads the file"
                f" may take any solution for optimal; multiply it by 1e{-round(math.log10(size))}, or use modelc solve"
            )

    def write(self, path: Path, objsense: bool) -> None:
        from modelc.emit.output import Origin, format_of, write_file, write_nl_file  # solving needs no writer

        instance = self.instance
        request = self.instance.request
        if format_of(path) == "nl":
            build = self if self.keeps_terms else self.with_terms()
            build._notify_faint_objective()
            write_nl_file(build.nl_file, path)
            return
        if not self._has_written:
            self._has_written = True
            self._notify_faint_objective()
        parameters = {name: as_text(value) for name, value in instance.context.scalar_settings().items()}
        origin = Origin(
            instance.path.name, request.data_names, parameters, instance.context.seed, instance.eps, self.remarks
        )
        write_file(self.sheet, path, self.written.name, origin, objsense, request.progress)


class CompiledModel:
    """What `modelc.compile` returns."""

    def __init__(self, build: Build) -> None:
        self._build = build

    def __reduce__(self) -> tuple[object, ...]:
        """The rewrites are made again when they are needed, which keeps a pickle small."""
        build = self._build
        return _unpickled, (__version__, build.instance.request.max_depth, pickle.dumps(build.without()))

    def __repr__(self) -> str:
        from modelc.solving.output import display

        return f"<modelc.CompiledModel {self.name}: {display.size_text(self._build.written)}>"

    def _repr_html_(self) -> str:
        from modelc.solving.output import display

        return display.model_html(self._build.written)

    @property
    def name(self) -> str:
        return self._build.written.name

    def write(self, path: str | os.PathLike[str], *, objsense: bool = False) -> None:
        """Writes an MPS, LP or NL file, by its suffix; `.gz` compresses it."""
        self._build.write(Path(path), objsense)

    def data(self) -> dict[str, object]:
        """The given and generated data, as `modelc generate` writes it."""
        return as_json(self._build.instance.context.dataset)

    def members(self, name: str) -> list[Key]:
        """The members of a set without subscripts, or the subscripts of a variable. Each is a tuple."""
        context = self._build.instance.context
        if (variable := self._build.written.variables.get(name)) and variable.axes:
            with np.errstate(all="ignore"):
                return context.labels.tuples(*flat_axis(context, context.entities[name]))
        if variable:
            return context.labels.tuples(variable.family.keys, variable.family.size)
        if self._entity(name, "set").domain:
            raise ModelError(f"the set '{name}' has subscripts")
        return context.members(name)

    def param(self, name: str) -> dict[Key, Label]:
        """Every value of a param, by its subscripts. That of a scalar stands under `()`."""
        context = self._build.instance.context
        entity = self._entity(name, "param")
        with np.errstate(all="ignore"):
            frame, _ = context.indexing.expand(entity.domain, Frame(1, subject=entity))
            keys = [frame[index] for index in entity.indices]
            return dict(zip(context.labels.tuples(keys, frame.size), context.values(name, keys, frame.size)))

    def _entity(self, name: str, keyword: str) -> tree.Entity:
        known = {key: item for key, item in self._build.instance.context.entities.items() if item.keyword == keyword}
        if name not in known:
            raise ModelError(f"{self.name} has no {keyword} '{name}'", hint=did_you_mean(name, known))
        return known[name]


def _unpickled(version: str, max_depth: int, content: bytes) -> CompiledModel:
    if version != __version__:
        hint = "compile it again; its file and `data()` last from one version to the next"
        raise ModelError(f"this model was pickled by modelc {version}, and this is {__version__}", hint=hint)
    allow_depth(max_depth)
    return CompiledModel(pickle.loads(content))


def build_within(request: Request) -> Build | None:
    """None, with a notice, if the request's deadline passes first."""
    from modelc.solving.alarm import alarm

    try:
        with alarm(request.deadline, grace=0):
            return Build(instantiate(request))
    except OutOfTime:
        request.notify("no solution: the time limit ran out while the model was expanded")
        return None


def build_of(model: CompiledModel) -> Build:
    return model._build
