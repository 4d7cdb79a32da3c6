"""What a study shows: its comparisons and figures, as its file declares them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from modelc.study.document import Scalar, Section, choose
from modelc.study.runs import Point, Run

# How each measure of a solve is labelled. The last three take timed-out jobs too, and say so.
MEASURES = {
    "objective": "{}",
    "time": "{} time",
    "best": "{} (best found)",
    "bound": "{} (bound)",
    "time_spent": "{} (time spent)",
}
POOLED = {"best_known": "best known", "best_bound": "best bound"}
_FORMULAS = {"ratio": "{} / {}", "difference": "{} - {}", "shortfall": "1 - {} / {}"}
_FILE_NAME = re.compile(r"\w[\w-]{0,99}")


@dataclass(frozen=True)
class Quantity:
    run: Run
    measure: str  # of MEASURES, of the run's simulation, or of POOLED: over all runs on this run's instance

    @property
    def label(self) -> str:
        if self.measure in MEASURES:
            return MEASURES[self.measure].format(self.run.label)
        return POOLED.get(self.measure) or self.measure.replace("_over_", " / ").replace("_", " ")


@dataclass(frozen=True)
class Threshold:
    value: float
    strict: bool

    @property
    def label(self) -> str:
        return f"{'above' if self.strict else 'at least'} {self.value:g}"


@dataclass(frozen=True)
class Comparison:
    name: str
    kind: str
    of: Quantity
    to: Quantity
    thresholds: tuple[Threshold, ...]

    @property
    def label(self) -> str:
        return _FORMULAS[self.kind].format(self.of.label, self.to.label)


@dataclass(frozen=True)
class Figure:
    name: str
    kind: str  # line, ratio, share or cdf
    series: Sequence[Quantity | Comparison]
    points: Sequence[Point]
    x: str | None
    panels: str | None
    log: bool
    xlabel: str | None
    ylabel: str | None


def coordinates(point: Point) -> dict[str, Scalar]:
    return ({"case": point.case} if point.case else {}) | dict(point.values)


def _quantities(runs: Sequence[Run]) -> dict[str, Quantity]:
    named: dict[str, Quantity] = {}
    for run in runs:
        measures = (*run.measures, "time") if run.measures else tuple(MEASURES)
        named |= {f"{run.name}.{measure}": Quantity(run, measure) for measure in measures}
    return named | {run.name: Quantity(run, "objective") for run in runs if not run.measures}


def read_comparisons(top: Section, runs: Sequence[Run]) -> list[Comparison]:
    quantities, comparisons = _quantities(runs), []
    for name, section in top.tables("compare").items():
        section.allow("of", "to", "kind", "at_least", "above")
        section.require("of", "to")
        if name in quantities:
            raise section.error(None, f"'{name}' is already the name of a run")
        of = _named(section, "of", section.get("of", str), quantities)
        pooled = {} if of.run.measures else {measure: Quantity(of.run, measure) for measure in POOLED}
        to = _named(section, "to", section.get("to", str), pooled | quantities)
        thresholds = [
            Threshold(value, key == "above") for key in ("at_least", "above") for value in section.several(key, float)
        ]
        comparisons.append(Comparison(name, section.choice("kind", _FORMULAS, "ratio"), of, to, tuple(thresholds)))
    return comparisons


def _named(section: Section, key: str, name: str, known: Mapping[str, Quantity]) -> Quantity:
    if name not in known:
        raise section.error(key, f"there is no run or measure '{name}'", choose(name, known))
    return known[name]


def read_figures(
    top: Section, runs: Sequence[Run], comparisons: Sequence[Comparison], points: Sequence[Point]
) -> list[Figure]:
    known: dict[str, Quantity | Comparison] = {**_quantities(runs), **{item.name: item for item in comparisons}}
    figures = []
    for name, section in top.tables("figures").items():
        section.allow("kind", "show", "x", "panels", "where", "log", "xlabel", "ylabel")
        if not _FILE_NAME.fullmatch(name):
            raise section.error(None, f"'{name}' cannot name a file", "use letters, digits, _ and -")
        kind = section.choice("kind", ("line", "ratio", "share", "cdf"), "line")
        section.require("show", *([] if kind == "cdf" else ["x"]))
        if kind == "cdf" and "x" in section.entries:
            raise section.error("x", "a cdf takes no 'x': what it shows is on that axis")
        series = [_series(section, kind, shown, known) for shown in section.several("show", str)]
        chosen = _select(section.table("where"), points)
        axes = [axis for axis in coordinates(chosen[0]) if all(axis in coordinates(point) for point in chosen)]
        for key in ("x", "panels"):
            if (axis := section.get(key, str)) is not None and axis not in axes:
                raise section.error(key, f"the grid does not give '{axis}' at each point", choose(axis, axes))
        x, panels, xlabel, ylabel = (section.get(key, str) for key in ("x", "panels", "xlabel", "ylabel"))
        figures.append(Figure(name, kind, series, chosen, x, panels, section.get("log", bool, False), xlabel, ylabel))
    return figures


def _series(
    section: Section, kind: str, name: str, known: Mapping[str, Quantity | Comparison]
) -> Quantity | Comparison:
    if (item := known.get(name)) is None:
        raise section.error("show", f"there is no run, measure or comparison '{name}'", choose(name, known))
    if kind == "ratio" and not (isinstance(item, Comparison) and item.kind == "ratio"):
        raise section.error("show", f"'{name}' is not a ratio", "declare one with [compare.NAME]")
    if kind == "share" and not (isinstance(item, Comparison) and item.thresholds):
        raise section.error("show", f"'{name}' is not a comparison with 'at_least' or 'above'")
    return item


def _select(where: Section, points: Sequence[Point]) -> Sequence[Point]:
    where.allow(*dict.fromkeys(axis for point in points for axis in coordinates(point)))
    for axis in where.entries:
        wanted = where.several(axis, float, str)
        points = [point for point in points if coordinates(point).get(axis) in wanted]
        found = {coordinates(point)[axis] for point in points}
        if missing := [value for value in wanted if value not in found] or not wanted:
            raise where.error(axis, f"no point of the grid has {axis} = {missing if wanted else wanted}")
    return points
