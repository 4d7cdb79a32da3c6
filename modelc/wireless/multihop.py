"""Nodes in a square, sessions between them, and a route for each session."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from modelc.expand.instance.generator import Generator, Instance, Key
from modelc.support.arrays import Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.labels import Label, show
from modelc.wireless import layout, routing

_MAX_DRAWS = 10_000
_MAX_DISTANCES = 10**8  # over all draws, so that a hopeless large network fails in seconds


class _Network:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.nodes = layout.settle_set(instance, "NODES", ("px", "py"), "nodes", 2)
        self.reach = layout.length_argument(instance, "range")
        self._numbers = {node: k for k, node in enumerate(self.nodes)}
        coordinates = layout.Coordinates(instance, self.nodes, ("px", "py"))
        self.points = coordinates.merged() if coordinates.complete else self._draw(coordinates)
        if pair := layout.shared_position(self.points):
            first, second = (self.nodes[k] for k in pair)
            raise ModelError(
                f"nodes {show(first)} and {show(second)} are at the same position, "
                + layout.show_point(self.points[pair[0]]),
                instance.place("px", (second,)),
                "move or remove one: path loss is undefined at distance 0",
            )
        coordinates.supply(self.points)

    def _draw(self, coordinates: layout.Coordinates) -> Floats:
        count, area = len(self.nodes), layout.length_argument(self.instance, "area")
        random = layout.stream(self.instance, "nodes")
        draws = min(_MAX_DRAWS, 3 + _MAX_DISTANCES // (count**2 + 1))
        for _ in range(draws):
            points = coordinates.merged(random.uniform(0, area, (count, 2)))
            if routing.is_connected(points, self.reach):
                return points
        raise ModelError(
            f"{draws} draws of {count} nodes in a square of side {area:g} gave no network "
            f"that is connected at range {self.reach:g}",
            self.instance.place(),
            "raise the range or the number of nodes, or shrink the area",
        )

    @cached_property
    def component(self) -> Ints:
        return routing.components(self.points, self.reach)

    def number(self, node: Label, name: str, key: Key) -> int:
        """The position in `nodes` of a node that `name` mentions at `key`."""
        if node not in self._numbers:
            raise ModelError(
                f"{name} names node {show(node)} for session {show(key[0])}, but it is not in NODES",
                self.instance.place(name, key),
            )
        return self._numbers[node]

    def draw_end(self, session: Label, other: int | None, uniform: float) -> int:
        """One end of a session, such that all connected pairs are equally likely."""
        if other is None:
            weights = np.bincount(self.component)[self.component] - 1
        else:
            weights = (self.component == self.component[other]).astype(np.int64)
            weights[other] = 0
        if not weights.any():
            cause = "no two nodes are" if other is None else f"node {show(self.nodes[other])} has no other node"
            raise ModelError(
                f"session {show(session)} has no route: {cause} within range {self.reach:g}",
                self.instance.place() if other is None else self.instance.place("px", (self.nodes[other],)),
                "raise the range, or check the unit of the positions",
            )
        return int(np.searchsorted(np.cumsum(weights), uniform * weights.sum(), side="right"))


def _run(instance: Instance) -> None:
    network = _Network(instance)
    if not any(map(instance.declares, ("SESSIONS", "src", "dst", "ROUTE"))):
        return
    routes: dict[Label, list[Key]] | None = None
    if layout.is_given(instance, "ROUTE"):
        routes = {}
        for link in instance.members("ROUTE"):
            routes.setdefault(link[0], []).append(link)
    sessions = layout.settle_set(instance, "SESSIONS", ("src", "dst"), "sessions", 1, routes or ())
    sources, destinations = (_given_ends(network, name, sessions, routes) for name in ("src", "dst"))
    uniforms = layout.stream(instance, "sessions").random((len(sessions), 2)).tolist()
    ends: dict[Label, tuple[int, int]] = {}
    for session, (first, second) in zip(sessions, uniforms):
        source, destination = sources.get(session), destinations.get(session)
        if source is None:
            source = network.draw_end(session, destination, first)
        if destination is None:
            destination = network.draw_end(session, source, second)
        if source == destination:
            message = f"session {show(session)} has the same source and destination, node {show(network.nodes[source])}"
            raise ModelError(message, instance.place("dst", (session,)))
        ends[session] = source, destination
    for side, name in enumerate(("src", "dst")):
        layout.supply_if_open(instance, name, [[session, network.nodes[pair[side]]] for session, pair in ends.items()])
    if routes is None:
        _find_routes(network, ends)
    else:
        _check_routes(network, ends, routes)


def _given_ends(
    network: _Network, name: str, sessions: list[Label], routes: dict[Label, list[Key]] | None
) -> dict[Label, int]:
    """The sessions' `src` or `dst`, as far as the data gives or implies them."""
    keys: list[Key] = [(session,) for session in sessions]
    if keys and layout.is_given(network.instance, name):
        return {key[0]: network.number(node, name, key) for key, node in zip(keys, network.instance.values(name, keys))}
    ends = {}
    near, far = (1, 2) if name == "src" else (2, 1)
    for session, links in (routes or {}).items():
        inner = {link[far] for link in links}
        outermost = next((link for link in links if link[near] not in inner), links[0])
        ends[session] = network.number(outermost[near], "ROUTE", outermost)
    return ends


def _find_routes(network: _Network, ends: dict[Label, tuple[int, int]]) -> None:
    nodes = network.nodes
    for session, (source, destination) in ends.items():
        if network.component[source] != network.component[destination]:
            raise ModelError(
                f"session {show(session)} has no route: no chain of links of length at most {network.reach:g} "
                f"joins node {show(nodes[source])} to node {show(nodes[destination])}",
                network.instance.place("dst", (session,)),
                "raise the range, add a relay node, or choose other ends",
            )
    if network.instance.is_open("ROUTE"):
        tree_from = cache(lambda root: routing.path_tree(network.points, network.reach, root))
        links = [
            [session, nodes[sender], nodes[receiver]]
            for session, (source, destination) in ends.items()
            for sender, receiver in routing.hops(tree_from(source), destination)
        ]
        network.instance.supply("ROUTE", links)


def _check_routes(network: _Network, ends: dict[Label, tuple[int, int]], routes: dict[Label, list[Key]]) -> None:
    place = network.instance.place
    for session, links in routes.items():
        if session not in ends:
            raise ModelError(f"ROUTE names session {show(session)}, which is not in SESSIONS", place("ROUTE", links[0]))
        for link in links:
            for node in link[1:]:
                network.number(node, "ROUTE", link)
    for session, pair in ends.items():
        source, destination = (network.nodes[k] for k in pair)
        if session not in routes:
            raise ModelError(
                f"session {show(session)} has no route: ROUTE has no link for it",
                place("SESSIONS", (session,)),
                "list its links, or leave ROUTE out to have all routes computed",
            )
        if fault := _path_fault(routes[session], source, destination):
            raise ModelError(
                f"the route of session {show(session)} is not a path from node {show(source)} "
                f"to node {show(destination)}: {fault[0]}",
                place("ROUTE", fault[1]),
                "mend ROUTE, or leave it out to have all routes computed",
            )


def _path_fault(links: list[Key], source: Label, destination: Label) -> tuple[str, Key] | None:
    """Why the links are not one simple path between the two nodes, and the link that shows it."""
    leaving: dict[Label, Key] = {}
    for link in links:
        if leaving.setdefault(link[1], link) != link:
            return f"two links leave node {show(link[1])}", link
    node, last, visited = source, links[0], {source}
    while node != destination:
        if node not in leaving:
            return f"no link leaves node {show(node)}", last
        last = leaving.pop(node)
        node = last[2]
        if node in visited:
            return f"it returns to node {show(node)}", last
        visited.add(node)
    spare = next(iter(leaving.values()), None)
    return (f"the link from {show(spare[1])} to {show(spare[2])} is off the path", spare) if spare else None


MULTIHOP = Generator(
    defaults={"nodes": 30, "sessions": 2, "area": 100, "range": 30},
    shapes={
        **dict.fromkeys(("NODES", "SESSIONS"), ("set", 1)),
        **dict.fromkeys(("px", "py", "src", "dst"), ("param", 1)),
        "ROUTE": ("set", 3),
    },
    run=_run,
)
