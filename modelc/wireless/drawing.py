"""Draws a network: routes or flows between nodes, or the beams from access points to users."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle, Wedge

from modelc.support.labels import Label
from modelc.wireless.canvas import (
    COLOURS,
    INK,
    MAX_ARROWS,
    MAX_FAINT_LINES,
    MAX_LABELS,
    MAX_VECTOR_POINTS,
    WALL,
    Bar,
    Canvas,
    Chart,
    colours_of,
    plain,
)
from modelc.wireless.named_data import Point
from modelc.wireless.network import Link, Multihop, Wlan


def _in_reach(network: Multihop) -> list[tuple[Point, Point]]:
    points = list(network.nodes.values())
    if network.reach is None or len(points) > MAX_VECTOR_POINTS:
        return []
    grid = np.array(points).reshape(-1, 2)
    near = np.triu(np.linalg.norm(grid[:, None] - grid, axis=2) <= network.reach, 1)
    return [(points[a], points[b]) for a, b in np.argwhere(near)[: MAX_FAINT_LINES + 1]]


def draw_multihop(
    title: str,
    network: Multihop,
    flows: dict[Label, dict[Link, float]],
    active: list[Link],
    rates: Mapping[Label, float],
    utilization: Mapping[Link, float],
) -> Figure:
    """Flows are drawn as wide as they are large; without any, the given routes; without those, the active links."""
    loads = [Bar(f"{plain(a, 8)}→{plain(b, 8)}", 100 * share, WALL) for (a, b), share in utilization.items()]
    canvas, nodes = Canvas(title, [Chart("share of capacity in use on each link", "%", loads)]), network.nodes
    paths = flows or {session: dict.fromkeys(route, 1.0) for session, route in network.routes.items()}
    largest = max((value for path in paths.values() for value in path.values()), default=1.0)
    is_crowded = (sum(map(len, paths.values())) or len(active)) > MAX_ARROWS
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
        colour, text = COLOURS[k] if k < len(COLOURS) else WALL, f"session {plain(session)}"
        arrows(paths.get(session, {}), colour)
        if session in network.sessions:
            source, destination = network.sessions[session]
            text += f": {plain(source)} → {plain(destination)}"
            for node, marker in ((source, "s"), (destination, "o")) if len(sessions) <= MAX_LABELS else ():
                canvas.dots([nodes[node]], s=110, marker=marker, facecolors="none", edgecolors=colour, linewidths=1.6)
        if k < len(COLOURS):
            canvas.key(text + (f", rate {rates[session]:.3g}" if session in rates else ""), color=colour, linewidth=2)
    if len(sessions) > len(COLOURS):
        canvas.key(f"other sessions ({len(sessions) - len(COLOURS):,})", color=WALL, linewidth=2)
    if not paths and active:
        arrows(dict.fromkeys(active, 1.0), INK)
        canvas.key("active link", color=INK, linewidth=2)
    for marker, meaning in (("s", "source"), ("o", "destination")) if network.sessions else ():
        canvas.key(meaning, marker=marker, linestyle="none", color=INK, markerfacecolor="none", markersize=8)
    if network.capacity:
        canvas.faint_lines([(nodes[a], nodes[b]) for a, b in network.capacity], "link")
    else:
        canvas.faint_lines(_in_reach(network), "within transmission range")
    canvas.dots(list(nodes.values()), s=16 if len(nodes) <= MAX_LABELS else 5, color=INK)
    used = {node for path in paths.values() for link in path for node in link}
    canvas.labels(nodes if len(nodes) <= MAX_LABELS else {node: nodes[node] for node in nodes if node in used})
    return canvas.finished()


def draw_wlan(title: str, network: Wlan, slots_of: dict[Link, int]) -> Figure:
    """A beam for each pair that is served in some slot, in the colour of its access point."""
    canvas, aps, users = Canvas(title), network.aps, network.users
    colours = colours_of(list(aps))
    canvas.dots(list(aps.values()), s=130, marker="^", c=list(colours.values()), edgecolors="white", zorder=4.5)
    canvas.key("access point", marker="^", linestyle="none", color=INK, markersize=9)
    favourite = {user: ap for ap, user in sorted(slots_of, key=slots_of.__getitem__)}
    if favourite:
        canvas.dots([users[user] for user in favourite], s=30, c=[colours[ap] for ap in favourite.values()])
        canvas.key("user, in its access point's colour", marker="o", linestyle="none", color=COLOURS[0])
    if idle := [point for user, point in users.items() if user not in favourite]:
        canvas.dots(idle, s=30, facecolors="white", edgecolors=INK)
        canvas.key("user, not served" if favourite else "user", marker="o", linestyle="none", color=INK, mfc="white")
    if slots_of:
        most = max(slots_of.values())
        widths = [0.6 + 1.8 * count / most for count in slots_of.values()]
        beam_colours = [colours[ap] for ap, _ in slots_of]
        canvas.lines(
            [(aps[ap], users[user]) for ap, user in slots_of], colors=beam_colours, linewidths=widths, zorder=3
        )
        canvas.key("link, thicker with more slots", color=COLOURS[0], linewidth=1.8)
        if network.beamwidth and len(slots_of) <= MAX_ARROWS:
            beams = [_beam(aps[ap], users[user], network.beamwidth) for ap, user in slots_of]
            alpha = 0.12 if len(beams) <= 20 else 0.05
            cones = PatchCollection(beams, facecolors=beam_colours, alpha=alpha, linewidths=0, zorder=2)
            canvas.axes.add_collection(cones, autolim=False)
            canvas.area_key(f"beam, {network.beamwidth:g}° wide", color=COLOURS[0], alpha=0.18, linewidth=0)
    canvas.faint_lines([(aps[ap], users[user]) for ap, user in network.sight], "line of sight")
    if network.obstacles:
        walls = [Rectangle((x0, y0), x1 - x0, y1 - y0) for x0, y0, x1, y1 in network.obstacles]
        is_many = len(walls) > MAX_VECTOR_POINTS
        canvas.axes.add_collection(PatchCollection(walls, color=WALL, zorder=2.5, rasterized=is_many))
        canvas.area_key("obstacle", color=WALL)
    canvas.labels(users)
    canvas.labels(aps, "AP ", fontweight="bold")
    return canvas.finished()


def _beam(ap: Point, user: Point, width: float) -> Wedge:
    direction, half = math.degrees(math.atan2(user[1] - ap[1], user[0] - ap[0])), min(width, 360.0) / 2
    return Wedge(ap, math.dist(ap, user), direction - half, direction + half)
