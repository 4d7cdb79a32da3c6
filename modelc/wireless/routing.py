"""Fewest-hop paths between points that hear each other within a range."""

from __future__ import annotations

import numpy as np

from modelc.support.arrays import Floats, Ints

UNREACHED = -1
_BLOCK = 1 << 20  # distances held at a time


def path_tree(points: Floats, reach: float, root: int) -> Ints:
    """Each node's predecessor on its path from `root`: fewest hops, then least length. The root is its own."""
    x, y = points.T
    parent = np.full(len(points), UNREACHED)
    length = np.full(len(points), np.inf)
    parent[root], length[root] = root, 0.0
    layer, waiting = np.array([root]), np.flatnonzero(parent == UNREACHED)
    while len(layer) and len(waiting):
        step = max(1, _BLOCK // len(layer))
        for start in range(0, len(waiting), step):
            block = waiting[start : start + step]
            # Spelt as models spell it, not with hypot, so that both agree on a link exactly at the range.
            distance = np.sqrt((x[block, None] - x[layer]) ** 2 + (y[block, None] - y[layer]) ** 2)
            total = np.where(distance <= reach, distance + length[layer], np.inf)
            length[block] = total.min(axis=1)
            parent[block] = np.where(length[block] < np.inf, layer[total.argmin(axis=1)], UNREACHED)
        reached = parent[waiting] != UNREACHED
        layer, waiting = waiting[reached], waiting[~reached]
    return parent


def hops(tree: Ints, target: int) -> list[tuple[int, int]]:
    """The links from the root of `tree` to a node that it reaches."""
    links = []
    while tree[target] != target:
        links.append((int(tree[target]), target))
        target = int(tree[target])
    return links[::-1]


def is_connected(points: Floats, reach: float) -> bool:
    return len(points) == 0 or bool((path_tree(points, reach, 0) != UNREACHED).all())


def components(points: Floats, reach: float) -> Ints:
    """For each node, the first node that it is connected to."""
    component = np.full(len(points), UNREACHED)
    while len(waiting := np.flatnonzero(component == UNREACHED)):
        component[waiting[path_tree(points[waiting], reach, 0) != UNREACHED]] = waiting[0]
    return component
