"""Draws a network: routes or flows between nodes, or the beams from access points to users."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle, Wedge
from matplotlib.patheffects import withStroke

from modelc.support.labels import Label, as_text
from modelc.wireless.network import Link, Multihop, Point, Wlan

# The first six stay distinct for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b")
_INK, _FAINT, _WALL = "#333333", "#d5d5d5", "#8a8a8a"
_MAX_LABELS, _MAX_LABEL_LENGTH = 120, 18
_MAX_FAINT_LINES, _MAX_ARROWS, _MAX_VECTOR_POINTS = 2000, 400, 1000


def plain(label: Label, length: int = _MAX_LABEL_LENGTH) -> str:
    text = "".join(c if c.isprintable() else " " for c in as_text(label))
    return text if len(text) <= length else text[: length - 1] + "…"


class _Canvas:
    def __init__(self, title: str) -> None:
        self.figure = Figure(figsize=(6.0, 6.4), layout="constrained")
        self.axes: Axes = self.figure.add_subplot()
        self.axes.set_title(title, fontsize=11)
        self.axes.set_aspect("equal", adjustable="datalim")
        self.axes.margins(0.07)
        self.axes.tick_params(labelsize=8, colors="#666666")
        self.axes.spines[:].set_color("#bbbbbb")
        self._legend: list[tuple[Artist, str]] = []

    def key(self, text: str, **style: Any) -> None:
        self._legend.append((Line2D([], [], **style), text))

    def area_key(self, text: str, **style: Any) -> None:
        self._legend.append((Patch(**style), text))

    def lines(self, lines: list[tuple[Point, Point]], **style: Any) -> None:
        is_many = len(lines) > _MAX_VECTOR_POINTS
        self.axes.add_collection(LineCollection([np.array(line) for line in lines], rasterized=is_many, **style))

    def faint_lines(self, lines: list[tuple[Point, Point]], meaning: str) -> None:
        """Too many would only fill the picture with grey."""
        if 0 < len(lines) <= _MAX_FAINT_LINES:
            self.lines(lines, colors=_FAINT, linewidths=0.6, zorder=1)
            self.key(meaning, color=_FAINT, linewidth=1)

    def dots(self, points: list[Point], **style: Any) -> None:
        if points:
            x, y = zip(*points)
            self.axes.scatter(x, y, rasterized=len(points) > _MAX_VECTOR_POINTS, **{"zorder": 4, **style})

    def labels(self, points: Mapping[Label, Point], prefix: str = "", **style: Any) -> None:
        for label, point in points.items() if len(points) <= _MAX_LABELS else ():
            halo = [withStroke(linewidth=2, foreground="white")]
            common: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8.5, "in_layout": False, **style}
            text = prefix + plain(label)
            self.axes.annotate(text, point, (6, 5), zorder=5, color="white", path_effects=halo, **common)
            # A second copy, because text with an effect turns into outlines in SVG.
            self.axes.annotate(text, point, (6, 5), zorder=6, color=_INK, **common)

    def finished(self) -> Figure:
        self.axes.autoscale_view()
        if self._legend:
            handles, texts = zip(*self._legend)
            columns = 2 if max(map(len, texts)) <= 42 else 1
            self.figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
        return self.figure


def _in_reach(network: Multihop) -> list[tuple[Point, Point]]:
    points = list(network.nodes.values())
    if network.reach is None or len(points) > _MAX_VECTOR_POINTS:
        return []
    grid = np.array(points).reshape(-1, 2)
    near = np.triu(np.linalg.norm(grid[:, None] - grid, axis=2) <= network.reach, 1)
    return [(points[a], points[b]) for a, b in np.argwhere(near)[: _MAX_FAINT_LINES + 1]]


def draw_multihop(
    title: str,
    network: Multihop,
    flows: dict[Label, dict[Link, float]],
    active: list[Link],
    rates: Mapping[Label, float],
) -> Figure:
    """Flows are drawn as wide as they are large; without any, the given routes; without those, the active links."""
    canvas, nodes = _Canvas(title), network.nodes
    paths = flows or {session: dict.fromkeys(route, 1.0) for session, route in network.routes.items()}
    largest = max((value for path in paths.values() for value in path.values()), default=1.0)
    is_crowded = (sum(map(len, paths.values())) or len(active)) > _MAX_ARROWS
    sharers: Counter[Link] = Counter()

    def arrows(path: Mapping[Link, float], colour: str) -> None:
        widths = [0.7 + 2.3 * value / largest if flows else 1.8 for value in path.values()]
        if is_crowded:
            canvas.lines([(nodes[a], nodes[b]) for a, b in path], colors=colour, linewidths=1.0, zorder=3)
            return
        for (a, b), width in zip(path, widths):
            # Sessions that share a link bow further out; the two directions bow to opposite sides.
            bow = 0.07 + 0.13 * min(sharers[a, b], 6)
            sharers[a, b] += 1
            style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 4, "shrinkB": 4, "zorder": 3}
            arrow = FancyArrowPatch(
                nodes[a], nodes[b], connectionstyle=f"arc3,rad={bow}", lw=width, color=colour, **style
            )
            canvas.axes.add_artist(arrow)

    sessions = list(dict.fromkeys([*network.sessions, *paths]))
    for k, session in enumerate(sessions):
        colour, text = _COLOURS[k] if k < len(_COLOURS) else _WALL, f"session {plain(session)}"
        arrows(paths.get(session, {}), colour)
        if session in network.sessions:
            source, destination = network.sessions[session]
            text += f": {plain(source)} → {plain(destination)}"
            for node, marker in ((source, "s"), (destination, "o")) if len(sessions) <= _MAX_LABELS else ():
                canvas.dots([nodes[node]], s=110, marker=marker, facecolors="none", edgecolors=colour, linewidths=1.6)
        if k < len(_COLOURS):
            canvas.key(text + (f", rate {rates[session]:.3g}" if session in rates else ""), color=colour, linewidth=2)
    if len(sessions) > len(_COLOURS):
        canvas.key(f"other sessions ({len(sessions) - len(_COLOURS):,})", color=_WALL, linewidth=2)
    if not paths and active:
        arrows(dict.fromkeys(active, 1.0), _INK)
        canvas.key("active link", color=_INK, linewidth=2)
    for marker, meaning in (("s", "source"), ("o", "destination")) if network.sessions else ():
        canvas.key(meaning, marker=marker, linestyle="none", color=_INK, markerfacecolor="none", markersize=8)
    canvas.faint_lines(_in_reach(network), "within transmission range")
    canvas.dots(list(nodes.values()), s=16 if len(nodes) <= _MAX_LABELS else 5, color=_INK)
    used = {node for path in paths.values() for link in path for node in link}
    canvas.labels(nodes if len(nodes) <= _MAX_LABELS else {node: nodes[node] for node in nodes if node in used})
    return canvas.finished()


def draw_wlan(title: str, network: Wlan, slots_of: dict[Link, int]) -> Figure:
    """A beam for each pair that is served in some slot, in the colour of its access point."""
    canvas, aps, users = _Canvas(title), network.aps, network.users
    colours = {ap: _COLOURS[k % len(_COLOURS)] for k, ap in enumerate(aps)}
    canvas.dots(list(aps.values()), s=130, marker="^", c=list(colours.values()), edgecolors="white", zorder=4.5)
    canvas.key("access point", marker="^", linestyle="none", color=_INK, markersize=9)
    favourite = {user: ap for ap, user in sorted(slots_of, key=slots_of.__getitem__)}
    if favourite:
        canvas.dots([users[user] for user in favourite], s=30, c=[colours[ap] for ap in favourite.values()])
        canvas.key("user, in its access point's colour", marker="o", linestyle="none", color=_COLOURS[0])
    if idle := [point for user, point in users.items() if user not in favourite]:
        canvas.dots(idle, s=30, facecolors="white", edgecolors=_INK)
        canvas.key("user, not served" if favourite else "user", marker="o", linestyle="none", color=_INK, mfc="white")
    if slots_of:
        most = max(slots_of.values())
        widths = [0.6 + 1.8 * count / most for count in slots_of.values()]
        beam_colours = [colours[ap] for ap, _ in slots_of]
        canvas.lines(
            [(aps[ap], users[user]) for ap, user in slots_of], colors=beam_colours, linewidths=widths, zorder=3
        )
        canvas.key("link, thicker with more slots", color=_COLOURS[0], linewidth=1.8)
        if network.beamwidth and len(slots_of) <= _MAX_ARROWS:
            beams = [_beam(aps[ap], users[user], network.beamwidth) for ap, user in slots_of]
            alpha = 0.12 if len(beams) <= 20 else 0.05
            cones = PatchCollection(beams, facecolors=beam_colours, alpha=alpha, linewidths=0, zorder=2)
            canvas.axes.add_collection(cones, autolim=False)
            canvas.area_key(f"beam, {network.beamwidth:g}° wide", color=_COLOURS[0], alpha=0.18, linewidth=0)
    canvas.faint_lines([(aps[ap], users[user]) for ap, user in network.sight], "line of sight")
    if network.obstacles:
        walls = [Rectangle((x0, y0), x1 - x0, y1 - y0) for x0, y0, x1, y1 in network.obstacles]
        is_many = len(walls) > _MAX_VECTOR_POINTS
        canvas.axes.add_collection(PatchCollection(walls, color=_WALL, zorder=2.5, rasterized=is_many))
        canvas.area_key("obstacle", color=_WALL)
    canvas.labels(users)
    canvas.labels(aps, "AP ", fontweight="bold")
    return canvas.finished()


def _beam(ap: Point, user: Point, width: float) -> Wedge:
    direction, half = math.degrees(math.atan2(user[1] - ap[1], user[0] - ap[0])), min(width, 360.0) / 2
    return Wedge(ap, math.dist(ap, user), direction - half, direction + half)
