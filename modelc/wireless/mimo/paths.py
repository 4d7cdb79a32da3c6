"""Paths through a directed graph of numbered nodes."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from itertools import pairwise

from modelc.wireless.mimo.network import Link

Path = list[int]
Route = tuple[Path, float]  # with the amount that it carries
NOISE = 1e-6


def cheapest_path(costs: Mapping[Link, float], source: int, target: int) -> Path | None:
    """Ties go to the lower node numbers."""
    onward: dict[int, list[int]] = {}
    for i, j in costs:
        onward.setdefault(i, []).append(j)
    queue = [(0.0, [source])]
    reached = set()
    while queue:
        cost, path = heapq.heappop(queue)
        if (node := path[-1]) == target:
            return path
        if node not in reached:
            reached.add(node)
            for following in onward.get(node, ()):
                heapq.heappush(queue, (cost + costs[node, following], [*path, following]))
    return None


def split_flow(flow: Mapping[Link, float], source: int, target: int, wanted: float) -> list[Route]:
    """Paths that carry `wanted` between them, the shortest first. Cycles and the surplus are dropped."""
    left = dict(flow)
    routes = []
    while wanted > NOISE and source != target:
        path = cheapest_path({link: 1.0 for link, amount in left.items() if amount > NOISE}, source, target)
        if path is None:
            break
        amount = min(wanted, *(left[link] for link in pairwise(path)))
        for link in pairwise(path):
            left[link] -= amount
        wanted -= amount
        routes.append((path, amount))
    return routes
