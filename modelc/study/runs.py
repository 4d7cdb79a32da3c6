"""What a study solves: its runs, at each point of its grids. All is checked here, before any job starts."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from modelc.api.bundled import MODELS, bundled_names
from modelc.api.loading import Request, read_program
from modelc.data.dataset import RowsOrMatrix, Signature
from modelc.data.load import load
from modelc.expand.instance.prepare import new_dataset, signatures
from modelc.registry import BACKENDS, HEURISTICS, SIMULATIONS
from modelc.solving.backends.backend import DEFAULT
from modelc.solving.backends.options import as_texts
from modelc.solving.scheduling.choice import choose, names_in
from modelc.study.document import Scalar, Section
from modelc.study.job import Job, Settings
from modelc.study.lineage import Alias, aliases
from modelc.study.package import Package, pack
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError, did_you_mean
from modelc.syntax import tree

RUN_KEYS = (
    "model",
    "method",
    "start",
    "simulation",
    "data",
    "solver",
    "time_limit",
    "gap",
    "eps",
    "threads",
    "options",
    "strategy",
    "without",
)
_MAX_POINTS = 100_000
_RANGES: dict[str, tuple[str, Callable[[float], bool]]] = {
    "time_limit": ("above 0", lambda value: 0 < value < math.inf),
    "gap": ("at least 0 and below 1", lambda value: 0 <= value < 1),
    "eps": ("from 1e-07 to 0.5", lambda value: 1e-7 <= value <= 0.5),
}


@dataclass(frozen=True, eq=False)
class Point:
    case: str | None
    values: Mapping[str, Scalar]  # params, and `eps` and `data`


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    label: str
    model: str
    settings: Settings
    params: Mapping[str, Scalar]
    signatures: Mapping[str, Signature]
    packages: Mapping[Scalar | None, Package]  # by the grid's data file
    maximizes: bool
    measures: tuple[str, ...]  # of a simulation
    plugins: Package
    aliases: tuple[Alias, ...]

    def job(self, point: Point, seed: int | None) -> Job:
        defines = {name: value for name, value in point.values.items() if name in self.signatures and name != "data"}
        settings = self.settings
        if "eps" in point.values and "eps" not in defines:
            settings = replace(settings, eps=float(point.values["eps"]))
        package = self.packages[point.values.get("data")]
        return Job(package, {**self.params, **defines}, seed, settings, self.plugins, self.aliases)


def read_points(top: Section) -> list[Point]:
    """The grid, or for each case the grid with that case's entries in place of its own."""
    grid, points = _axes(top.table("grid")), []
    for case, own in ({name: _axes(section) for name, section in top.tables("cases").items()} or {"": {}}).items():
        axes = grid | own
        if (size := math.prod(map(len, axes.values()))) > _MAX_POINTS:
            raise top.error("grid", f"{size:,} grid points are more than the limit of {_MAX_POINTS:,}")
        points += [Point(case or None, dict(zip(axes, values))) for values in product(*axes.values())]
    return points


def _axes(section: Section) -> dict[str, list[Scalar]]:
    axes = {name: section.several(name, *((str,) if name == "data" else (float, str))) for name in section.entries}
    for name, values in axes.items():
        if not values:
            raise section.error(name, f"'{name}' has no values")
    return axes


def read_runs(top: Section, folder: Path, plugins: Package, notify: Notify) -> list[Run]:
    grids = [top.table("grid"), *top.tables("cases").values()]
    runs = []
    for name, own in (top.tables("runs") or {"": replace(top, entries={})}).items():
        own.allow(*RUN_KEYS, "params", "label")
        runs.append(_RunReader(top, own, grids, folder, plugins, notify).read(name))
    for grid in grids:
        for name in [name for name in grid.entries if name != "data"]:
            takers = [run for run in runs if name in run.signatures]
            if name == "eps" and len(takers) < len(runs):
                _check_range(grid, name)
                if any(run.settings.eps is not None for run in runs):
                    raise grid.error(name, "'eps' is given both in the grid and as a setting", "keep one of the two")
                continue
            for run in takers or runs:
                _check_param(grid, name, run.signatures, run.model)
                if name in run.params:
                    raise grid.error(
                        name, f"'{name}' is given both here and by run '{run.name}'", "keep one of the two"
                    )
            if others := [run.name for run in runs if run not in takers]:
                notify(f"'{name}' has no effect on run {', '.join(others)}, whose model has no such param")
    return runs


def _check_range(section: Section, key: str) -> None:
    wanted, holds = _RANGES[key]
    for value in section.several(key, float):
        if not holds(value):
            raise section.error(
                key, f"'{key}' must be {wanted}, not {value}", None if key == "time_limit" else "5% is 0.05"
            )


def _check_param(section: Section, name: str, declared: Mapping[str, Signature], model: str) -> None:
    scalars = [item.name for item in declared.values() if not (item.is_set or item.arity or item.computed)]
    if name not in declared:
        hint = did_you_mean(name, scalars) or f"it has {', '.join(scalars) or 'no scalar param'}"
        if name in (*RUN_KEYS, "seed", "seeds"):
            hint = "settings stand above the first [table], or in a run's"
        raise section.error(name, f"{model} has no param '{name}'", hint)
    if name not in scalars:
        raise section.error(
            name, f"'{name}' is not a scalar param of {model} that takes data", "a data file can be swept"
        )
    section.several(name, *((float, str) if declared[name].symbolic else (float,)))


@dataclass(frozen=True)
class _RunReader:
    top: Section
    own: Section
    grids: Sequence[Section]
    folder: Path
    plugins: Package
    notify: Notify

    def _giving(self, key: str) -> Section:
        """A run's own setting wins over the study's."""
        return self.own if key in self.own.entries else self.top

    def read(self, name: str) -> Run:
        simulated = self._giving("simulation").choice("simulation", SIMULATIONS)
        simulation = SIMULATIONS[simulated] if simulated else None
        bundled = simulation.models if simulation else ()
        for key in ("method", "start", *("model", "eps") * bool(bundled)) if simulation else ():
            if key in self._giving(key).entries:
                raise self._giving(key).error(key, f"a simulation takes no '{key}'")
        path, is_bundled = (MODELS / f"{bundled[0]}.wlm", True) if bundled else self._model()
        _, program = read_program(Request(path, notify=self.notify))
        model, declared = simulated or path.stem, signatures(program)
        for param, default in simulation.params.items() if simulation else ():
            if param in declared and not bundled:
                raise self._giving("simulation").error("simulation", f"'{param}' is a param of both it and its model")
            declared[param] = Signature(param, False, 0, symbolic=isinstance(default, str))
        params = self.own.table("params")
        for param, value in params.entries.items():
            if isinstance(value, list):
                raise params.error(param, f"'{param}' takes one value here", "lists belong in [grid]")
            _check_param(params, param, declared, model)
        settings = Settings(
            solver=self._giving("solver").choice("solver", BACKENDS, simulation.solver if simulation else None),
            time_limit=self._number("time_limit"),
            gap=self._number("gap"),
            eps=self._number("eps"),
            method=self._giving("method").choice("method", HEURISTICS),
            start=self._giving("start").choice("start", HEURISTICS),
            simulation=simulated,
            simulated_models=simulation.models_digest() if simulation else None,
            threads=self._giving("threads").get("threads", int),
            options=self._options(),
            strategy=self._strategies("strategy"),
            without=self._strategies("without"),
        )
        self._check_solver(settings)
        with self._blaming("without"):
            choose(settings.strategy, settings.without, None)
        if settings.method and settings.start:
            raise self._giving("start").error("start", "'start' is for an exact solve, and not for a method")
        objective = next((item for item in program.statements if isinstance(item, tree.Objective)), None)
        return Run(
            name or model,
            self.own.get("label", str, name or model),
            model,
            settings,
            params.entries,
            declared,
            self._packages(program),
            bool(objective and objective.maximize),
            simulation.measures if simulation else (),
            self.plugins,
            aliases(program, is_bundled, bundled if simulation else None),
        )

    def _options(self) -> dict[str, Scalar] | None:
        """TOML makes nested tables of a name with dots, such as CPLEX's mip.strategy.search."""

        def flat(section: Section, prefix: str) -> Iterator[tuple[str, Scalar]]:
            for name, value in section.entries.items():
                if isinstance(value, dict):
                    yield from flat(section.table(name), f"{prefix}{name}.")
                elif isinstance(value, int | float | str):
                    yield prefix + name, value
                else:
                    raise section.error(name, f"'{name}' takes one number or text")

        return dict(flat(self._giving("options").table("options"), "")) or None

    def _check_solver(self, settings: Settings) -> None:
        """Whether it is installed, and takes the options, shows only on the workers."""
        if settings.threads is not None and settings.threads < 1:
            raise self._giving("threads").error("threads", f"'threads' must be at least 1, not {settings.threads}")
        with self._blaming("options"):
            as_texts(settings.options or {}, settings.solver or DEFAULT)

    def _strategies(self, key: str) -> tuple[str, ...] | None:
        """The study's own are for its exact runs, and not for those with a method."""
        if "method" in self._giving("method").entries:
            if key in self.own.entries or (key in self.top.entries and "method" in self.top.entries):
                raise self._giving(key).error(key, f"'{key}' is for an exact solve, and not for a method")
            return None
        given = self._giving(key).several(key, str)
        with self._blaming(key):
            return tuple(sorted(set(names_in(given)))) or None

    @contextmanager
    def _blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise self._giving(key).error(key, error.message, error.hint) from None

    def _number(self, key: str) -> float | None:
        value = self._giving(key).get(key, float)
        _check_range(self._giving(key), key)
        return None if value is None else float(value)

    def _model(self) -> tuple[Path, bool]:
        """Also whether it is a bundled one."""
        section = self._giving("model")
        if (name := section.get("model", str)) is None:
            raise self.own.error(None, "no model is named", 'add  model = "FILE.wlm"  at the top, or to each run')
        beside: Path = self.folder / os.path.expanduser(name)
        if os.path.isfile(beside):
            return beside, False
        if (stem := name.removesuffix(".wlm")) in bundled_names():
            return MODELS / f"{stem}.wlm", True
        nearby = [other.name for pattern in ("*.wlm", "*.mod") for other in self.folder.glob(pattern)]
        hint = did_you_mean(name, [*nearby, *bundled_names()]) or "paths are relative to the study file"
        raise section.error("model", f"there is no model file '{beside}'", hint)

    def _packages(self, program: tree.Program) -> dict[Scalar | None, Package]:
        common = pack(program)
        for section in (self.top, self.own):
            common = common.with_data(section.several("data", str), self.folder, self.notify, section.place("data"))
        packages: dict[Scalar | None, Package] = {None: common}
        for grid in self.grids:
            for file in grid.several("data", str):
                packages[file] = common.with_data([file], self.folder, self.notify, grid.place("data"))
        for package in list(packages.values())[len(packages) > 1 :]:
            self._try_data(program, package)
        return packages

    def _try_data(self, program: tree.Program, package: Package) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            dataset = new_dataset(program, lambda text: self.notify(package.with_origins(text, folder)))
            try:
                load(dataset, program.data_sections, package.unpack(folder), {})
                for table in (data.pending for data in dataset.params.values()):
                    # Whether it is a matrix depends on the sets, and so on the job. But it must be readable somehow.
                    if isinstance(table, RowsOrMatrix) and table.rows.error and (fault := table.read_matrix().error):
                        raise table.rows.error if any(table.corner) else fault
            except ModelError as error:
                parts = (error.message, str(error.place or ""), error.hint or "")
                raise ModelError(*(package.with_origins(part, folder) for part in parts)) from None
