"""Draws link pairs and cells: a map of who sends to whom, and charts of what each one gets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from modelc.solving.result import Result
from modelc.support.labels import Label
from modelc.wireless.canvas import COLOURS, INK, WALL, Bar, Canvas, Chart, colours_of, plain
from modelc.wireless.named_data import Point
from modelc.wireless.radio.network import QUANTITIES, Cells, Pairs, chosen, value_of

_MAX_CHARTS = 3
_NEGLIGIBLE = 1e-6  # of the largest power
_IDLE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2}


def _charts(names: list[str], kind: str, colours: Mapping[Label, str], result: Result) -> list[Chart]:
    charts = []
    for name in names if result.has_solution else ():
        title, unit = QUANTITIES[name]
        bars = [Bar(member, value_of(result, name, member), colour) for member, colour in colours.items()]
        charts.append(Chart(f"{title} of each {kind}", unit, bars))
    return charts


def _widths(power: Mapping[Label, float]) -> dict[Label, float]:
    """A line width for each one that sends."""
    most = max(power.values(), default=0.0)
    return {member: 1.2 + 3.3 * value / most for member, value in power.items() if value > _NEGLIGIBLE * most > 0}


def _colour_keys(canvas: Canvas, kind: str, colours: Mapping[Label, str]) -> None:
    """Beyond the palette, a colour stands for several, and no key could say which."""
    for label, colour in colours.items() if len(colours) <= len(COLOURS) else ():
        canvas.area_key(f"{kind} {plain(label)}", color=colour)


def draw_pairs(title: str, network: Pairs, result: Result) -> Figure:
    """A line for each pair: in the colour of its first slot, or else thicker with more power."""
    pairs, slot_colours = network.pairs, {}
    if network.slots:
        active = chosen(result, "active", pairs, network.slots)
        used = {slot for _, slot in active}
        slot_colours = colours_of([slot for slot in network.slots if slot in used])
        active = [(pair, slot) for slot in slot_colours for pair, own in active if own == slot]
        colours = dict.fromkeys(pairs, WALL) | {pair: slot_colours[slot] for pair, slot in reversed(active)}
        widths = {pair: 3.0 for pair, _ in active}
        bars = [Bar(pair, value_of(result, "power", pair, slot), slot_colours[slot]) for pair, slot in active]
        charts = [Chart("power of each pair, slot by slot", "W", bars)] if "power" in result.variables else []
    else:
        colours, widths = colours_of(pairs), _widths({pair: value_of(result, "power", pair) for pair in pairs})
        charts = _charts(network.quantities, "pair", colours, result)
    canvas = Canvas(title, charts[:_MAX_CHARTS], has_map=bool(network.transmitters))
    _colour_keys(canvas, "slot", slot_colours)
    if not network.transmitters:
        return canvas.finished()
    for points, marker, meaning in ((network.transmitters, "^", "transmitter"), (network.receivers, "o", "receiver")):
        canvas.dots(list(points.values()), s=60, marker=marker, c=list(colours.values()), edgecolors="white", lw=0.6)
        canvas.marker_key(meaning, marker)
    lines = {pair: (network.transmitters[pair], network.receivers[pair]) for pair in pairs}
    if widths:
        own = [colours[pair] for pair in widths]
        canvas.lines([lines[pair] for pair in widths], colors=own, linewidths=list(widths.values()), zorder=3)
        if not network.slots:
            canvas.key("link, thicker with more power", color=INK, linewidth=2.5)
    if idle := [line for pair, line in lines.items() if pair not in widths]:
        canvas.lines(idle, colors=WALL, zorder=2, **_IDLE)
        canvas.key("silent link" if widths else "link", color=WALL, **_IDLE)
    # Labels stand up and to the right, so at that end they cover no line.
    canvas.labels({pair: max(line, key=sum) for pair, line in lines.items()})
    return canvas.finished()


def draw_cells(title: str, network: Cells, result: Result) -> Figure:
    """A line from each user to what serves it: in that station's colour where the model chooses it."""
    attached = dict(chosen(result, "attach", network.users, network.stations))
    station_colours = colours_of(network.stations) if network.has_association else dict.fromkeys(network.stations, INK)
    colours, charts = colours_of(network.users), []
    if attached:
        colours = {user: station_colours[attached[user]] if user in attached else WALL for user in network.users}
        counts = Counter(attached.values())
        bars = [Bar(station, counts[station], colour) for station, colour in station_colours.items()]
        charts.append(Chart("users of each base station", "", bars))
    elif network.has_offloading and result.has_solution:
        colours = {user: COLOURS[0] if _offloads(result, user) else WALL for user in network.users}
    power = {user: value_of(result, "power", user) for user in network.users}
    owners = {subcarrier: user for user, subcarrier in chosen(result, "assign", network.users, network.subcarriers)}
    if owners and "power" in result.variables:
        bars = [Bar(subcarrier, 0.0, WALL) for subcarrier in network.subcarriers]
        for k, subcarrier in enumerate(network.subcarriers):
            if (user := owners.get(subcarrier)) is not None:
                bars[k] = Bar(subcarrier, value_of(result, "power", user, subcarrier), colours[user])
                power[user] += bars[k].height
        charts.append(Chart("power on each subcarrier, in its user's colour", "W", bars))
    charts += _charts(network.quantities, "user", colours, result)
    canvas = Canvas(title, charts[:_MAX_CHARTS], has_map=bool(network.user_points))
    if network.has_offloading and result.has_solution:
        canvas.area_key("offloads", color=COLOURS[0])
        canvas.area_key("computes locally", color=WALL)
    if network.user_points:
        _draw_stations(canvas, network, station_colours, result)
        _draw_users(canvas, network, colours, _servers(network, attached, result), power)
    return canvas.finished()


def _offloads(result: Result, user: Label) -> bool:
    return value_of(result, "offload", user) > 0.5


def _uav(network: Cells, result: Result) -> list[Point]:
    is_placed = network.has_uav and result.has_solution
    return [(value_of(result, "uav_x"), value_of(result, "uav_y"))] if is_placed else []


def _servers(network: Cells, attached: Mapping[Label, Label], result: Result) -> dict[Label, Point]:
    """Where each user is served from: its chosen station, else the UAV, else the nearest station."""
    stations = network.station_points
    if network.has_association:
        return {user: stations[station] for user, station in attached.items() if station in stations}
    if not result.has_solution or not (places := _uav(network, result) or list(stations.values())):
        return {}
    return {
        user: min(places, key=lambda place: math.dist(place, point))
        for user, point in network.user_points.items()
        if not network.has_offloading or _offloads(result, user)
    }


def _draw_stations(canvas: Canvas, network: Cells, colours: Mapping[Label, str], result: Result) -> None:
    if stations := network.station_points:
        own = [colours[station] for station in stations]
        canvas.dots(list(stations.values()), s=150, marker="^", c=own, edgecolors="white", zorder=4.5)
        canvas.marker_key("base station", "^", markersize=9)
        canvas.labels(stations if len(stations) > 1 else {}, "BS ", fontweight="bold")
    for x, y in _uav(network, result):
        canvas.dots([(x, y)], s=330, marker="X", facecolors="white", edgecolors=INK, linewidths=1.4, zorder=3.5)
        canvas.marker_key(f"UAV, at ({x:.4g}, {y:.4g})", "X", markersize=11, markerfacecolor="white")


def _draw_users(
    canvas: Canvas,
    network: Cells,
    colours: Mapping[Label, str],
    servers: Mapping[Label, Point],
    power: Mapping[Label, float],
) -> None:
    points, by_power = network.user_points, _widths(power)
    canvas.dots(list(points.values()), s=36, c=[colours[user] for user in points])
    canvas.marker_key("user", "o")
    if served := [user for user in servers if user in by_power or not by_power]:
        lines, widths = [(servers[user], points[user]) for user in served], [by_power.get(user, 1.4) for user in served]
        canvas.lines(lines, colors=[colours[user] for user in served], linewidths=widths, zorder=3)
        canvas.key("link, thicker with more power" if by_power else "link", color=INK, linewidth=2)
    canvas.labels(points)
