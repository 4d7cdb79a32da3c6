"""The numbers behind a figure: its panels, and the curves in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from modelc.study import intervals
from modelc.study.analysis import Analysis, Sample
from modelc.study.document import Scalar
from modelc.study.intervals import Estimate
from modelc.study.runs import Point
from modelc.study.views import Comparison, Figure, Quantity, coordinates
from modelc.support.labels import as_text


@dataclass(frozen=True)
class Mark:
    x: Scalar
    estimate: Estimate
    sample: Sample
    count: int  # of the instances behind it
    is_partial: bool  # some were unsolved, or too large to average


Curve = list[Mark]  # a cdf has one


def setting_label(axis: str, value: Scalar) -> str:
    return as_text(value) if axis in ("case", "data") else f"{axis} = {as_text(value)}"


def panels_of(figure: Figure, analysis: Analysis) -> dict[str, dict[str, Curve]]:
    """Curves by label, in panels by title. Whatever else varies in the grid makes curves of its own."""
    panels: dict[str, dict[str, Curve]] = {}
    splitting = _splitting_axes(figure)
    for shown in figure.series:
        for point in figure.points:
            at = coordinates(point)
            curves = panels.setdefault(setting_label(figure.panels, at[figure.panels]) if figure.panels else "", {})
            settings = [setting_label(axis, at[axis]) for axis in splitting if axis in at]
            for variant, mark in _marks(figure, analysis, shown, point).items():
                parts = [part for part in (variant, *settings) if part]
                label = ", ".join([shown.label, *parts] if len(figure.series) > 1 or not parts else parts)
                curves.setdefault(label, []).append(mark)
    return panels


def _splitting_axes(figure: Figure) -> Sequence[str]:
    """The axes that tell apart points which share a panel and an x. The case's name stands for what it fixes."""
    points, chosen = [coordinates(point) for point in figure.points], [figure.x or "", figure.panels or ""]

    def distinct(axes: Sequence[str]) -> int:
        return len({tuple(map(point.get, axes)) for point in points})

    for axis in dict.fromkeys(axis for point in points for axis in point):
        if distinct([*chosen, axis]) > distinct(chosen):
            chosen.append(axis)
    return chosen[2:]


def _marks(figure: Figure, analysis: Analysis, shown: Quantity | Comparison, point: Point) -> dict[str, Mark]:
    x = coordinates(point)[figure.x] if figure.x else 0
    if isinstance(shown, Quantity) or figure.kind in ("line", "cdf"):
        sample = analysis.sample(shown, point)
        used = sample.values if figure.kind == "cdf" else sample.finite
        return {"": Mark(x, sample.mean, sample, len(used), sample.left_out > 0 or used != sample.values)}
    paired = analysis.paired(shown, point)
    if figure.kind == "ratio":
        return {"": Mark(x, intervals.ratio_of_means(paired.pairs), paired, len(paired.pairs), paired.left_out > 0)}
    return {
        limit.label: Mark(x, paired.share(limit), paired, len(paired.values), paired.left_out > 0)
        for limit in shown.thresholds
    }
