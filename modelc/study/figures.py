"""Draws a study's figures, one column of a paper wide, as PNG and PDF."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from modelc.study.analysis import Analysis
from modelc.study.curves import Curve, Mark, panels_of
from modelc.study.document import Scalar
from modelc.study.views import Figure, Quantity
from modelc.support.labels import as_text

_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 300,
}
# Okabe and Ito's palette; dashes and markers keep the curves apart in grey print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#808080")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>P"
_COLUMN, _PAGE, _HEIGHT = 3.5, 7.16, 2.4  # inches
_ACROSS = 3
_LEGEND_CHARACTERS = 17  # an inch

_Style = dict[str, Any]


def draw(figure: Figure, analysis: Analysis) -> dict[str, bytes]:
    """The content of each file, by its name."""
    files = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about empty axes and missing glyphs, which the figure shows
        canvas = _canvas(figure, panels_of(figure, analysis))
        for suffix, stamp in (("png", {}), ("pdf", {"CreationDate": None})):
            canvas.savefig(stream := io.BytesIO(), format=suffix, metadata=stamp)
            files[f"{figure.name}.{suffix}"] = stream.getvalue()
    return files


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _canvas(figure: Figure, panels: Mapping[str, Mapping[str, Curve]]) -> Canvas:
    labels = list(dict.fromkeys(label for curves in panels.values() for label in curves))
    styles: dict[str, _Style] = {
        label: {"color": _COLOURS[k % len(_COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}
        | ({} if figure.kind == "cdf" else {"marker": _MARKERS[k % len(_MARKERS)]})
        for k, label in enumerate(labels)
    }
    across = 2 if len(panels) == 4 else min(len(panels), _ACROSS)
    down, width = math.ceil(len(panels) / across), _COLUMN if across == 1 else _PAGE
    columns = max(1, min(len(labels), int(width * _LEGEND_CHARACTERS / (max(map(len, labels)) + 6))))
    legend_rows = math.ceil(len(labels) / columns) if len(labels) > 1 else 0
    canvas = Canvas((width, down * _HEIGHT + 0.17 * legend_rows + 0.25), layout="constrained")
    grid = list(canvas.subplots(down, across, sharex=figure.kind == "cdf", sharey=True, squeeze=False).flat)
    marks = [mark for curves in panels.values() for curve in curves.values() for mark in curve]
    largest = max((value for mark in marks for value in mark.sample.finite), default=0.0)
    xlabel, ylabel = _axis_labels(figure)
    for k, (axes, (title, curves)) in enumerate(zip(grid, panels.items())):
        if figure.kind == "cdf":
            _draw_distributions(axes, curves, styles, largest, figure.log)
        else:
            _draw_estimates(axes, figure, curves, styles)
        axes.tick_params(labelbottom=True)
        axes.set(
            title=_literal(title),
            xlabel=_literal(xlabel),
            ylabel="" if k % across else _literal(textwrap.fill(ylabel, 32)),
        )
    for axes in grid[len(panels) :]:
        axes.remove()
    if legend_rows:
        handles = [Line2D([], [], **style) for style in styles.values()]
        ncols = math.ceil(len(labels) / legend_rows)
        canvas.legend(handles, list(map(_literal, labels)), loc="outside upper center", ncols=ncols, columnspacing=1.2)
    canvas.supxlabel(textwrap.fill(_footnote(figure, marks), int(width * 22)), fontsize=7, color="0.35")
    return canvas


def _axis_labels(figure: Figure) -> tuple[str, str]:
    measures = {item.measure if isinstance(item, Quantity) else item.kind for item in figure.series}
    if measures <= {"time", "time_spent"}:
        shown = "time (s)"
    elif len(figure.series) == 1:
        shown = figure.series[0].label + (" objective" if measures == {"objective"} else "")
    else:
        shown = measures.pop() if len(measures) == 1 else "value"
    x, y = {
        "cdf": (shown, "share of instances"),
        "share": (figure.x, f"instances, by {shown}"),
        "ratio": (figure.x, "ratio of means" + (f", {shown}" if len(figure.series) == 1 else "")),
        "line": (figure.x, f"mean {shown}"),
    }[figure.kind]
    return figure.xlabel or x or "", figure.ylabel or y


def _footnote(figure: Figure, marks: Sequence[Mark]) -> str:
    samples = [mark.sample for mark in marks]
    counts = [mark.count for mark in marks]
    span = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
    notes = [f"{span} instance{'' if span == '1' else 's'} a {'curve' if figure.kind == 'cdf' else 'point'}"]
    if figure.kind == "cdf":
        if left_out := sum(sample.left_out for sample in samples):
            notes.append(f"{left_out} unsolved left out")
        if any(math.inf in sample.values for sample in samples):
            notes.append("infinite ratios keep a curve below 100%")
    else:
        if any(mark.estimate.low is not None for mark in marks):
            notes.append("95% confidence intervals")
        if any(mark.is_partial for mark in marks):
            drops_infinite = figure.kind == "line" and any(sample.finite != sample.values for sample in samples)
            notes.append(f"open marks: unsolved{' or infinite' * drops_infinite} ones left out")
    return "; ".join(notes)


def _draw_estimates(axes: Axes, figure: Figure, curves: Mapping[str, Curve], styles: Mapping[str, _Style]) -> None:
    xs: list[Scalar] = list(dict.fromkeys(mark.x for curve in curves.values() for mark in curve))
    named = any(isinstance(x, str) for x in xs)
    position = {x: float(k if named else x) for k, x in enumerate(xs)}
    for k, (label, curve) in enumerate(curves.items()):
        marks, style = sorted(curve, key=lambda mark: position[mark.x]), styles[label]
        x = np.array([position[mark.x] for mark in marks])
        y, low, high = np.array([mark.estimate for mark in marks], float).T
        if named or len(xs) == 1:
            x += 0.5 / len(curves) * (k - (len(curves) - 1) / 2) * named
            axes.errorbar(x, y, (y - low, high - y), fmt="none", color=style["color"], capsize=2, linewidth=0.9)
        else:
            if figure.log:  # an interval that reaches 0 ends at the foot of the axis
                low = np.where(low <= 0, np.nanmin(np.where(y > 0, y, np.nan), initial=math.inf) / 2, low)
            axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
            axes.plot(x, y, color=style["color"], linestyle=style["linestyle"])
        partial = np.array([mark.is_partial for mark in marks])
        for chosen, face in ((~partial, style["color"]), (partial, "white")):
            axes.plot(x[chosen], y[chosen], color=style["color"], marker=style["marker"], ls="", markerfacecolor=face)
    if named:
        axes.set_xticks(range(len(xs)), [_literal(textwrap.fill(as_text(x), max(8, 52 // len(xs)))) for x in xs])
        axes.set_xlim(-0.5, len(xs) - 0.5)
        axes.grid(False, axis="x")
    elif len(xs) <= 10 and all(np.diff(sorted(position.values())) >= np.ptp(list(position.values())) / 25):
        axes.set_xticks(list(position.values()))
    elif all(isinstance(x, int) for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if figure.kind == "ratio":
        axes.axhline(1, color="0.5", linewidth=0.6, zorder=1)
    if figure.kind == "share":
        _as_percent(axes)
    elif figure.log:
        axes.set_yscale("log")


def _draw_distributions(
    axes: Axes, curves: Mapping[str, Curve], styles: Mapping[str, _Style], end: float, log: bool
) -> None:
    for label, curve in curves.items():
        sample = curve[0].sample
        if finite := sorted(sample.finite):
            shares = (sample.values.count(-math.inf) + np.arange(len(finite) + 1)) / len(sample.values)
            axes.step([finite[0], *finite, end], [*shares, shares[-1]], where="post", **styles[label])
    _as_percent(axes)
    if log:
        axes.set_xscale("log")


def _as_percent(axes: Axes) -> None:
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
