"""The search of `improved`: simulated annealing over routes and slots, with the exact order test as its cost.

Every session gets paths that carry one stream each, and every hop a slot. The cost is the DoFs that the slots lack
under their best orders, so a state of cost 0 is a valid schedule. To aim at a fraction of a stream, each session gets
one thinner path, and thin hops on the same link and slot share a stream.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, replace
from itertools import pairwise

from modelc.wireless.mimo.dof import Schedule, Usage, changed, ordered
from modelc.wireless.mimo.network import Link
from modelc.wireless.mimo.paths import NOISE, Path
from modelc.wireless.mimo.problem import Run, Solution

Hop = tuple[Link, int]  # with its slot

_MOVES = 2_500  # of one attempt
_HOT = 0.45
_COLD = 0.2
# One attempt each. A high cost keeps the paths short, which leaves room; a low one finds long detours.
_HOP_COSTS = (0.2, 0.02, 0.4, 0.02, 0.2, 0.02)


def raise_levels(run: Run, solution: Solution, quick: bool = False) -> Solution:
    """Asks for one more stream a session until that fails, and then for a half or a third of one."""
    for parts in range(1, min(len(run.network.sessions), 3) + 1):
        while run.gap > 0:
            level = math.floor(solution.level * parts + NOISE) + 1
            for attempt in range(1 if quick else len(_HOP_COSTS) // parts):
                start = replace(solution, routes=[[] for _ in solution.routes]) if attempt else solution
                schedule = _Search(run, parts, attempt).reach(start, level, _MOVES // 8 if quick else _MOVES)
                found = run.judge(schedule) if schedule else None
                if found and run.gain(found, solution) > NOISE:
                    solution = found
                    break
            else:
                break
    return solution


@dataclass
class _Strand:
    session: int
    width: int  # in parts of a stream
    hops: list[Hop]


class _Search:
    def __init__(self, run: Run, parts: int, attempt: int) -> None:
        self._run = run
        self._network = run.network
        self._parts = parts
        self._hop_cost = _HOP_COSTS[attempt]
        self._random = random.Random(attempt).random  # the one method whose sequence Python keeps between versions
        self._slots = range(len(self._network.slots))
        self._loads: list[dict[Link, int]] = [{} for _ in self._slots]
        self._lacks = [0 for _ in self._slots]
        self._known: dict[frozenset[tuple[Link, int]], int] = {}
        self._most = [{link: run.most_streams(link, slot) for link in self._network.links} for slot in self._slots]
        usable = {link for most in self._most for link, count in most.items() if count >= 1}
        self._onward = [
            [[j for j in following if (i, j) in usable] for i, following in enumerate(onward)]
            for onward in self._network.onward
        ]
        self._distances: dict[tuple[int, int], dict[int, int]] = {}
        self._strands: list[_Strand] = []

    def reach(self, start: Solution, level: int, moves: int) -> Schedule | None:
        """A schedule in which every session carries `level` parts of a stream."""
        if not self._lay_strands(start, level):
            return None
        for move in range(moves):
            if not any(self._lacks):
                break
            self._run.seconds_left()
            self._move(_HOT * (_COLD / _HOT) ** (move / moves))
        if any(self._lacks):
            return None
        return [ordered(self._network, self._streams(load)) for load in self._loads]

    def _lay_strands(self, start: Solution, level: int) -> bool:
        """On the routes and in the slots of `start`, as far as they go."""
        whole, rest = divmod(level, self._parts)
        free = [dict(slot.streams) for slot in start.schedule]
        pending = []
        for session, (source, target) in enumerate(self._network.ends):
            if source == target or source not in self._distances_to(session, target):
                return False
            paths = [path for path, amount in start.routes[session] for _ in range(int(amount + NOISE))]
            for number, width in enumerate([self._parts] * whole + [rest] * (rest > 0)):
                self._strands.append(strand := _Strand(session, width, []))
                if number >= len(paths):
                    pending.append(strand)
                    continue
                for link in pairwise(paths[number]):
                    slot = max(self._slots, key=[streams.get(link, 0) for streams in free].__getitem__)
                    free[slot] = changed(free[slot], link, -1)
                    strand.hops.append((link, slot))
                    self._set(slot, changed(self._loads[slot], link, width))
        for strand in pending:
            path = self._tabu(strand.session, *self._network.ends[strand.session], 0)
            strand.hops = [self._place(link, strand.width) for link in pairwise(path)]
        return True

    def _move(self, temperature: float) -> None:
        """Changes the schedule near a slot that lacks DoFs, and keeps that by the Metropolis rule."""
        loads = list(self._loads)
        lacks = list(self._lacks)
        everywhere = self._random() < 0.3
        spots = [
            (strand, k)
            for strand in self._strands
            for k, (_, slot) in enumerate(strand.hops)
            if everywhere or lacks[slot]
        ]
        strand, k = spots[self._below(len(spots))]
        kind = self._random()
        changes = self._reroute(strand, k) if kind < 0.5 else self._exchange(strand.hops[k], kind < 0.75)
        rise = sum(self._lacks) - sum(lacks) + self._hop_cost * sum(len(hops) - len(old.hops) for old, hops in changes)
        if rise <= 0 or not any(self._lacks) or self._random() < math.exp(-rise / temperature):
            for strand, hops in changes:
                strand.hops = hops
        else:
            self._loads = loads
            self._lacks = lacks

    def _reroute(self, strand: _Strand, k: int) -> list[tuple[_Strand, list[Hop]]]:
        """Replaces a stretch around hop k, up to the whole path, by a random one that is up to two hops longer than
        it need be."""
        hops = strand.hops
        reach = (1, 2, 2, 3, len(hops))[self._below(5)]
        first = max(k - self._below(reach), 0)
        last = min(k + self._below(reach), len(hops) - 1)
        nodes = [hops[0][0][0], *(link[1] for link, _ in hops)]
        detour = self._tabu(strand.session, nodes[first], nodes[last + 1], (0, 0, 1, 1, 2)[self._below(5)])
        path = _without_loops([*nodes[:first], *detour, *nodes[last + 2 :]])
        links = list(pairwise(path))
        kept = {link: slot for link, slot in hops[:first] + hops[last + 1 :] if link in links}
        for link, slot in hops:
            if link not in kept:
                self._set(slot, changed(self._loads[slot], link, -strand.width))
        new = [link for link in links if link not in kept]
        while new:
            link, slot = self._place(new.pop(self._below(len(new))), strand.width)
            kept[link] = slot
        return [(strand, [(link, kept[link]) for link in links])]

    def _exchange(self, hop: Hop, single: bool) -> list[tuple[_Strand, list[Hop]]]:
        """Moves a hop, or all those on its link, to another slot. Others may come back in exchange."""
        link, here = hop
        there = (here + 1 + self._below(len(self._slots) - 1)) % len(self._slots)
        others = list(self._loads[there])
        moving = {hop: there}
        if others and self._random() < 0.7:
            moving[others[self._below(len(others))], there] = here
        if not single and self._random() < 0.5:  # a node cannot send and receive at once, so whole chains swap
            chain = [hop]
            for (i, j), slot in chain:
                moving[(i, j), slot] = other = here + there - slot
                chain += [
                    (next_link, other)
                    for next_link in self._loads[other]
                    if (next_link[0] == j or next_link[1] == i) and (next_link, other) not in chain
                ]
        loads = {slot: self._loads[slot] for slot in (here, there)}
        changes = []
        turn = self._below(len(self._strands))
        for strand in self._strands[turn:] + self._strands[:turn]:
            hops = list(strand.hops)
            for k, (link, slot) in enumerate(hops):
                if (link, slot) in moving:
                    target = moving.pop((link, slot)) if single else moving[link, slot]
                    loads[slot] = changed(loads[slot], link, -strand.width)
                    loads[target] = changed(loads[target], link, strand.width)
                    hops[k] = link, target
            if hops != strand.hops:
                changes.append((strand, hops))
        for slot, load in loads.items():
            self._set(slot, load)
        return changes

    def _place(self, link: Link, width: int) -> Hop:
        """In the slot where it costs least."""
        trials = [changed(load, link, width) for load in self._loads]
        _, slot = min((self._lack(t, trials[t]) - self._lacks[t] + self._random(), t) for t in self._slots)
        self._set(slot, trials[slot])
        return link, slot

    def _set(self, slot: int, load: dict[Link, int]) -> None:
        self._loads[slot] = load
        self._lacks[slot] = self._lack(slot, load)

    def _streams(self, load: dict[Link, int]) -> dict[Link, int]:
        return {link: -(-amount // self._parts) for link, amount in sorted(load.items())}

    def _lack(self, slot: int, load: dict[Link, int]) -> int:
        key = frozenset(load.items())
        if (lack := self._known.get(key)) is None:
            lack = self._known[key] = Usage(self._network, self._streams(load)).best_order()[1]
        most = self._most[slot]
        parts = self._parts
        return lack + sum(amount > most[link] * parts for link, amount in load.items())

    def _tabu(self, session: int, source: int, target: int, slack: int) -> Path:
        """A random path with at most `slack` hops more than the fewest."""
        distances = self._distances_to(session, target)
        path = [source]
        left = distances[source] + slack
        while path[-1] != target:
            left -= 1
            choices = [node for node in self._onward[session][path[-1]] if distances.get(node, math.inf) <= left]
            path.append(choices[self._below(len(choices))])
        return path

    def _distances_to(self, session: int, target: int) -> dict[int, int]:
        if (session, target) not in self._distances:
            distances = {target: 0}
            layer = {target}
            while layer:
                depth = 1 + max(distances.values())
                nodes = enumerate(self._onward[session])
                layer = {node for node, onward in nodes if node not in distances and not layer.isdisjoint(onward)}
                distances |= dict.fromkeys(layer, depth)
            self._distances[session, target] = distances
        return self._distances[session, target]

    def _below(self, count: int) -> int:
        return int(self._random() * count)


def _without_loops(walk: Path) -> Path:
    path: Path = []
    for node in walk:
        path = [*path[: path.index(node)], node] if node in path else [*path, node]
    return path
