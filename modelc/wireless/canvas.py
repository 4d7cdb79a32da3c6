"""What every picture is drawn on: a map with a legend, and bar charts beside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter, MaxNLocator

from modelc.support.labels import Label, as_text
from modelc.wireless.named_data import Point

# The first six stay distinct for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b")
INK, _FAINT, WALL = "#333333", "#d5d5d5", "#8a8a8a"
MAX_LABELS, _MAX_LABEL_LENGTH = 120, 18
MAX_FAINT_LINES, MAX_ARROWS, MAX_VECTOR_POINTS = 2000, 400, 1000
_MAX_BAR_LABELS, _MAX_LEVEL_CHARACTERS = 32, 40


def plain(label: Label, length: int = _MAX_LABEL_LENGTH) -> str:
    text = "".join(c if c.isprintable() else " " for c in as_text(label))
    return text if len(text) <= length else text[: length - 1] + "…"


def colours_of(labels: Sequence[Label]) -> dict[Label, str]:
    return {label: COLOURS[k % len(COLOURS)] for k, label in enumerate(labels)}


class Bar(NamedTuple):
    label: Label
    height: float
    colour: str


class Chart(NamedTuple):
    title: str
    unit: str
    bars: list[Bar]


def _frame(axes: Axes) -> None:
    axes.tick_params(labelsize=8, colors="#666666")
    axes.spines[:].set_color("#bbbbbb")


def _draw_chart(axes: Axes, chart: Chart) -> None:
    _frame(axes)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(chart.title, fontsize=9, loc="left")
    labels, heights, colours = zip(*chart.bars)
    places = range(len(labels))
    if len(labels) > MAX_LABELS:  # thousands of rectangles take seconds to draw
        axes.vlines(places, 0, heights, colors=colours, rasterized=len(labels) > MAX_VECTOR_POINTS)
    else:
        axes.bar(places, heights, color=colours)
    texts = [plain(label) for label in labels] if len(labels) <= _MAX_BAR_LABELS else []
    is_level = len(texts) * (1 + max(map(len, texts), default=0)) <= _MAX_LEVEL_CHARACTERS
    axes.set_xticks(places[: len(texts)], texts, rotation=0 if is_level else 90, fontsize=8 if len(texts) <= 20 else 6)
    if min(heights) >= 0:
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=all(h == int(h) for h in heights)))
    axes.yaxis.set_major_formatter("{x:g}" + chart.unit if chart.unit in ("", "%") else EngFormatter(chart.unit))


class Canvas:
    def __init__(self, title: str, charts: Sequence[Chart] = (), has_map: bool = True) -> None:
        charts = [chart for chart in charts if chart.bars]
        self.figure = Figure(figsize=(8.8 if has_map else 6.0, 5.4) if charts else (6.0, 6.4), layout="constrained")
        if charts:
            grid = self.figure.add_gridspec(len(charts), 1 + has_map, width_ratios=(3, 2) if has_map else None)
            self.axes: Axes = self.figure.add_subplot(grid[:, 0])
            self.axes.set_visible(has_map)
            self.figure.suptitle(title, fontsize=11)
            for row, chart in enumerate(charts):
                _draw_chart(self.figure.add_subplot(grid[row, -1]), chart)
        else:
            self.axes = self.figure.add_subplot()
            self.axes.set_title(title, fontsize=11)
            if not has_map:
                self.axes.set_axis_off()
                self.axes.text(0.5, 0.5, "The data has no positions.", ha="center", transform=self.axes.transAxes)
        self.axes.set_aspect("equal", adjustable="datalim")
        self.axes.margins(0.07)
        _frame(self.axes)
        self._legend_columns = 4 if charts and has_map else 2
        self._legend: list[tuple[Artist, str]] = []

    def key(self, text: str, **style: Any) -> None:
        self._legend.append((Line2D([], [], **style), text))

    def area_key(self, text: str, **style: Any) -> None:
        self._legend.append((Patch(**style), text))

    def lines(self, lines: list[tuple[Point, Point]], **style: Any) -> None:
        is_many = len(lines) > MAX_VECTOR_POINTS
        self.axes.add_collection(LineCollection([np.array(line) for line in lines], rasterized=is_many, **style))

    def faint_lines(self, lines: list[tuple[Point, Point]], meaning: str) -> None:
        """Too many would only fill the picture with grey."""
        if 0 < len(lines) <= MAX_FAINT_LINES:
            self.lines(lines, colors=_FAINT, linewidths=0.6, zorder=1)
            self.key(meaning, color=_FAINT, linewidth=1)

    def marker_key(self, text: str, marker: str, **style: Any) -> None:
        self.key(text, marker=marker, **{"linestyle": "none", "color": INK, **style})

    def dots(self, points: list[Point], **style: Any) -> None:
        if points:
            x, y = zip(*points)
            self.axes.scatter(x, y, rasterized=len(points) > MAX_VECTOR_POINTS, **{"zorder": 4, **style})

    def labels(self, points: Mapping[Label, Point], prefix: str = "", **style: Any) -> None:
        for label, point in points.items() if len(points) <= MAX_LABELS else ():
            halo = [withStroke(linewidth=2, foreground="white")]
            common: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8.5, "in_layout": False, **style}
            text = prefix + plain(label)
            self.axes.annotate(text, point, (6, 5), zorder=5, color="white", path_effects=halo, **common)
            # A second copy, because text with an effect turns into outlines in SVG.
            self.axes.annotate(text, point, (6, 5), zorder=6, color=INK, **common)

    def finished(self) -> Figure:
        self.axes.autoscale_view()
        if self._legend:
            handles, texts = zip(*self._legend)
            columns = self._legend_columns // (1 if max(map(len, texts)) <= 42 else 2)
            self.figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
        return self.figure
