"""Finds the network in a model by the names of its data, and reads what a solution does in it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from modelc.api.compiled import CompiledModel
from modelc.support.labels import Key, Label, as_text
from modelc.wireless.named_data import NamedData, Point
from modelc.wireless.radio.network import Cells, Pairs, chosen, single_hop_of

if TYPE_CHECKING:
    from modelc.solving.result import Result

Link = tuple[Label, Label]
_CORNERS = ("obstacle_x0", "obstacle_y0", "obstacle_x1", "obstacle_y1")
_NOISE = 1e-6


@dataclass(frozen=True)
class Multihop:
    nodes: dict[Label, Point]
    sessions: dict[Label, Link]  # source and destination
    routes: dict[Label, list[Link]]  # empty where the model chooses them
    reach: float | None
    capacity: dict[Link, float]  # of each link, where the model has that and a load to set against it


@dataclass(frozen=True)
class Wlan:
    aps: dict[Label, Point]
    users: dict[Label, Point]
    sight: list[Link]
    obstacles: list[tuple[float, ...]]
    beamwidth: float | None


Network = Multihop | Wlan | Pairs | Cells


class Schedule(NamedTuple):
    """A row for each link or access point, and a cell for each slot."""

    heading: str
    caption: str
    slots: list[str]
    rows: list[tuple[str, list[str]]]


def network_of(model: CompiledModel) -> Network | None:
    data = NamedData(model)
    if data.has_table("APS", "ap_x", "ap_y") and data.has_table("USERS", "user_x", "user_y"):
        aps, users = data.points("APS", "ap_x", "ap_y"), data.points("USERS", "user_x", "user_y")
        sight = [(ap, user) for ap, user in data.members("LOS", 2) if ap in aps and user in users]
        has_obstacles = data.has_table("OBSTACLES", *_CORNERS) and data.members("OBSTACLES", 1)
        obstacles = list(data.numbers("OBSTACLES", *_CORNERS).values()) if has_obstacles else []
        return Wlan(aps, users, sight, obstacles, data.scalar("beamwidth"))
    if not data.has_table("NODES", "px", "py"):
        return single_hop_of(data)
    nodes, routes = data.points("NODES", "px", "py"), defaultdict(list)
    ends = data.table("SESSIONS", "src", "dst") if data.has_table("SESSIONS", "src", "dst") else {}
    for session, sender, receiver in data.members("ROUTE", 3):
        if sender in nodes and receiver in nodes:
            routes[session].append((sender, receiver))
    sessions = {session: (a, b) for session, (a, b) in ends.items() if a in nodes and b in nodes}
    capacities = data.positive_values("capacity", 2) if data.has("var", "load", 2) else {}
    capacity = {(a, b): value for (a, b), value in capacities.items() if a in nodes and b in nodes}
    return Multihop(nodes, sessions, dict(routes), data.scalar("tx_range"), capacity)


def _triples(result: Result, name: str) -> dict[Key, float]:
    return {key: value for key, value in result.variables.get(name, {}).items() if len(key) == 3 and value > _NOISE}


def _activity_name(model: CompiledModel) -> str | None:
    """The variable over (sender, receiver, slot): streams in a MIMO model, otherwise on or off."""
    return next((name for name in ("z", "x") if NamedData(model).has("var", name, 3)), None)


def activity(model: CompiledModel, network: Multihop | Wlan, result: Result) -> dict[Link, dict[Label, float]]:
    """For each link that is used, its value in each slot in which it is."""
    senders, receivers = (network.aps, network.users) if isinstance(network, Wlan) else (network.nodes, network.nodes)
    links: dict[Link, dict[Label, float]] = defaultdict(dict)
    for (sender, receiver, slot), value in _triples(result, _activity_name(model) or "").items():
        if sender in senders and receiver in receivers:
            links[sender, receiver][slot] = value
    return dict(links)


def flows(network: Multihop, result: Result) -> dict[Label, dict[Link, float]]:
    """What each session sends over each link, where the model chooses the routes."""
    sessions: dict[Label, dict[Link, float]] = defaultdict(dict)
    for (session, sender, receiver), value in _triples(result, "flow").items():
        if sender in network.nodes and receiver in network.nodes:
            sessions[session][sender, receiver] = value
    return dict(sessions)


def utilization(network: Multihop, result: Result) -> dict[Link, float]:
    """The share of its capacity that each loaded link carries."""
    load = result.variables.get("load", {})
    shares = {link: load.get(link, 0.0) / capacity for link, capacity in network.capacity.items()}
    return {link: share for link, share in shares.items() if share > _NOISE}


def _pair_schedule(network: Pairs, result: Result) -> Schedule | None:
    if not network.slots or not result.has_solution:
        return None
    active = set(chosen(result, "active", network.pairs, network.slots))
    rows = [
        (as_text(pair), ["on" if (pair, slot) in active else "" for slot in network.slots]) for pair in network.pairs
    ]
    return Schedule("pair", "The pairs that send in each slot.", list(map(as_text, network.slots)), rows)


def schedule_of(model: CompiledModel, network: Network, result: Result) -> Schedule | None:
    if isinstance(network, Pairs | Cells):
        return _pair_schedule(network, result) if isinstance(network, Pairs) else None
    name = _activity_name(model)
    if name is None or not result.has_solution:
        return None
    slots, links = list(dict.fromkeys(key[2] for key in model.members(name))), activity(model, network, result)
    headings = list(map(as_text, slots))
    if isinstance(network, Wlan):
        served: dict[Link, list[str]] = defaultdict(list)
        for (ap, user), values in links.items():
            for slot in values:
                served[ap, slot].append(as_text(user))
        rows = [(as_text(ap), [", ".join(served[ap, slot]) for slot in slots]) for ap in network.aps]
        return Schedule("access point", "The user that each access point serves in each slot.", headings, rows)
    routed: dict[Link, dict[Label, float]] = {link: {} for route in network.routes.values() for link in route}
    rows = [
        (
            f"{as_text(sender)} → {as_text(receiver)}",
            ["" if slot not in values else f"{values[slot]:.3g}" if name == "z" else "on" for slot in slots],
        )
        for (sender, receiver), values in (routed | links).items()
    ]
    caption = "The streams on each link in each slot." if name == "z" else "The links that are active in each slot."
    return Schedule("link", caption, headings, rows)
