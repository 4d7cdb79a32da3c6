"""Reads a study file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from modelc.api.bundled import MODELS
from modelc.registry import load_plugin_file
from modelc.study.code import pack_plugins
from modelc.study.document import Section
from modelc.study.job import Job
from modelc.study.package import Package
from modelc.study.runs import RUN_KEYS, Point, Run, read_points, read_runs
from modelc.study.views import Comparison, Figure, read_comparisons, read_figures
from modelc.support.encodings import Notify, read_source
from modelc.support.errors import ModelError, did_you_mean

STUDIES = MODELS / "studies"
_FORMAT = 1
_MAX_JOBS = 1_000_000


@dataclass(frozen=True)
class Study:
    path: Path
    text: str
    title: str
    seeds: Sequence[int | None]  # None is the model's own
    points: Sequence[Point]
    runs: Sequence[Run]
    comparisons: Sequence[Comparison]
    figures: Sequence[Figure]

    @cached_property
    def jobs(self) -> dict[tuple[Point, int | None, Run], Job]:
        """Seed by seed, so that a study stopped half way has whole instances."""
        return {
            (point, seed, run): run.job(point, seed)
            for seed in self.seeds
            for point in self.points
            for run in self.runs
        }


def locate_study(name: str) -> Path:
    bundled = sorted(path.stem for path in STUDIES.glob("*.toml"))
    if os.path.exists(name) and not (os.path.isdir(name) and name in bundled):
        return Path(name)
    if (stem := name.removesuffix(".toml")) in bundled:
        return STUDIES / f"{stem}.toml"
    hint = did_you_mean(Path(name).stem, bundled) or f"the bundled studies are {', '.join(bundled)}"
    raise ModelError(f"there is no study file '{name}'", hint=hint)


def read_study(name: str, first_seeds: int | None, notify: Notify, plugins: Sequence[str] = ()) -> Study:
    """`plugins` are loaded already; the study's own are loaded here."""
    path = locate_study(name)
    source, notify = read_source(path, notify), cache(notify)  # runs that share a file would repeat its notices
    top = Section.parse(source)
    top.allow("format", "title", "seeds", "plugins", *RUN_KEYS, "grid", "cases", "runs", "compare", "figures")
    if top.get("format", int, _FORMAT) != _FORMAT:
        raise top.error("format", f"this modelc reads only study files of format {_FORMAT}")
    seeds, points = _seeds(top, first_seeds, notify), read_points(top)
    runs = read_runs(top, path.parent, _plugins(top, path.parent, plugins), notify)
    if (count := len(seeds) * len(points) * len(runs)) > _MAX_JOBS:
        raise top.error("seeds", f"{count:,} jobs are more than the limit of {_MAX_JOBS:,}")
    comparisons = read_comparisons(top, runs)
    figures = read_figures(top, runs, comparisons, points)
    return Study(path, source.text, top.get("title", str, path.stem), seeds, points, runs, comparisons, figures)


def _plugins(top: Section, folder: Path, loaded: Sequence[str]) -> Package:
    paths = {os.path.realpath(name): Path(name) for name in loaded}
    for path in (folder / os.path.expanduser(name) for name in top.several("plugins", str)):
        if not os.path.isfile(path):
            raise top.error("plugins", f"there is no file '{path}'", "paths are relative to the study file")
        if os.path.realpath(path) not in paths:
            load_plugin_file(paths.setdefault(os.path.realpath(path), path))
    return pack_plugins(list(paths.values()))


def _seeds(top: Section, first: int | None, notify: Notify) -> Sequence[int | None]:
    if isinstance(top.entries.get("seeds"), list):
        listed = top.several("seeds", int)
        if not listed or not all(0 <= seed < 2**63 for seed in listed):
            raise top.error("seeds", "'seeds' must list at least one seed, each from 0 to 2^63")
        if first and first > len(listed):
            notify(f"the study lists only {len(listed)} seeds")
        return listed[:first]
    count = top.get("seeds", int)
    if count is not None and count < 1:
        raise top.error("seeds", "'seeds' is how many to run, so at least 1", "a list names them: seeds = [0]")
    if first and count and first > count:
        notify(f"running {first} seeds, though the study asks for only {count}")
    return range(1, min(last, 2**62) + 1) if (last := first or count) else [None]
