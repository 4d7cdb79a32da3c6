"""Each approximation against its true curve, as coordinates for the report's drawings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.model import Model
from modelc.ir.operators.operator import Spelling
from modelc.passes.linearize.inexact import Approximation, Polylines
from modelc.report.costs import lineages
from modelc.support.arrays import Floats
from modelc.support.errors import Span

LEFT = 46.0
RIGHT = 310.0
CURVE_BAND = 128.0, 8.0  # from bottom to top
ERROR_BAND = 186.0, 146.0
_MAX_CHARTS = 48
_MAX_PER_TERM = 12
_MAX_POINTS = 240
_MAX_DOTS = 60
_STEPS = 32  # at which the error is measured, along each segment
_LOGARITHMIC = 100.0  # the ratio of a range's ends from which its axis is logarithmic


@dataclass(frozen=True)
class Chart:
    name: str
    alike: int  # other elements with the same polyline
    function: str
    segments: int
    error: str  # the largest that was measured
    limit: str
    is_logarithmic: bool
    x_ends: tuple[str, str]
    y_ends: tuple[str, str]
    curve: str
    polyline: str
    errors: str
    dots: list[tuple[str, str]]


@dataclass(frozen=True)
class Gallery:
    """The charts of one term of the source."""

    span: Span
    charts: list[Chart]
    left_out: int


def _scaled(values: Floats, low: float, high: float, band: tuple[float, float]) -> Floats:
    return band[0] + (band[1] - band[0]) * (values - low) / (high - low or 1.0)


def _path(x: Floats, y: Floats) -> str:
    shown = np.unique(np.linspace(0, len(x) - 1, _MAX_POINTS).round().astype(int))
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[shown], y[shown]))


def _chart(model: Model, item: Approximation, k: int, alike: int) -> Chart:
    vertices = slice(item.starts[k], item.starts[k + 1])
    xs = item.x[vertices]
    ys = item.y[vertices]
    x = np.append((xs[:-1, None] + np.diff(xs)[:, None] * np.arange(_STEPS) / _STEPS).ravel(), xs[-1])
    true = item.curve.at(x)
    line = np.interp(x, xs, ys)
    # Below the floor the limit is absolute, so the error is measured against the size at which the floor takes over.
    error = (line - true) / (np.maximum(np.abs(true), item.floor[k] / item.relative) if item.relative else 1.0)
    limit = item.relative or float(item.floor[k])
    worst = float(np.abs(error).max())
    is_logarithmic = bool(xs[0] > 0 and xs[-1] > _LOGARITHMIC * xs[0])
    position = np.log(x) if is_logarithmic else x
    across = _scaled(position, position[0], position[-1], (LEFT, RIGHT))
    low = float(min(true.min(), line.min()))
    high = float(max(true.max(), line.max()))
    heights = _scaled(line, low, high, CURVE_BAND)
    dots = list(zip(across[::_STEPS], heights[::_STEPS])) if len(xs) <= _MAX_DOTS else []
    return Chart(
        model.describe(int(item.column[k])),
        alike,
        item.curve.printed([Spelling("x", "x")], " "),
        len(xs) - 1,
        f"{100 * worst:.3g}%" if item.relative else f"{worst:.2g}",
        f"{100 * limit:.3g}%" if item.relative else f"{limit:.2g}",
        is_logarithmic,
        (f"{xs[0] + 0.0:.4g}", f"{xs[-1] + 0.0:.4g}"),
        (f"{low + 0.0:.3g}", f"{high + 0.0:.3g}"),
        _path(across, _scaled(true, low, high, CURVE_BAND)),
        _path(across, heights),
        _path(across, _scaled(error, -limit, limit, ERROR_BAND)),
        [(f"{a:.1f}", f"{b:.1f}") for a, b in dots],
    )


def galleries(model: Model) -> tuple[list[Gallery], int]:
    """Equal polylines are drawn once, the longest first. Also the number of terms for which there was no room."""
    written, (roots, _) = lineages(model)
    terms: dict[int, dict[object, list[tuple[Approximation, int]]]] = {}
    for item in model.notes[Polylines].approximations:
        firsts = item.starts[:-1]
        lasts = item.starts[1:] - 1
        shapes = zip(item.x[firsts].tolist(), item.x[lasts].tolist(), item.y[firsts + 1].tolist(), lasts - firsts)
        for k, (root, shape) in enumerate(zip(roots[item.column].tolist(), shapes)):
            terms.setdefault(root, {}).setdefault((item.curve, shape), []).append((item, k))
    each = int(np.clip(_MAX_CHARTS // max(len(terms), 1), 1, _MAX_PER_TERM))
    result = []
    for root in sorted(terms)[:_MAX_CHARTS]:
        groups = sorted(
            terms[root].values(), key=lambda own: own[0][0].starts[own[0][1]] - own[0][0].starts[own[0][1] + 1]
        )
        with np.errstate(all="ignore"):
            charts = [_chart(model, *own[0], len(own) - 1) for own in groups[:each]]
        result.append(Gallery(written[root].span, charts, len(groups) - len(charts)))
    return result, len(terms) - len(result)
