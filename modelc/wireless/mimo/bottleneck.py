"""Stage 2: steps 5 to 8 of Section 2.4.2, which widen one bottleneck link after another."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from modelc.wireless.mimo.dof import Schedule, Slot, Usage, changed
from modelc.wireless.mimo.network import Link
from modelc.wireless.mimo.paths import NOISE, cheapest_path
from modelc.wireless.mimo.problem import Run, Solution, capacities, loads

_NARROW = 1000.0  # the cost of a bottleneck on a path, against 1 for a link with room
_TRIES = 40  # failed rounds in a row that end the stage
T = TypeVar("T")


def widen_bottlenecks(run: Run, solution: Solution) -> Solution:
    """Where the steps leave a choice, of session, link, slot or relay, it is drawn.

    A round that fails keeps the streams that it added. The next releases others in their place, and so streams move
    between slots.
    """
    draw = random.Random(0).random
    while True:
        schedule = solution.schedule
        for _ in range(_TRIES):
            widening = _Round(run, replace(solution, schedule=schedule), draw)
            is_raised = widening.raise_rates()
            schedule = widening.schedule
            if is_raised:
                break
        found = run.judge(schedule)
        if found is None or run.gain(found, solution) <= NOISE:
            return solution
        solution = found


class _Round:
    """Takes every session to the next whole number of streams a frame. Only then does the smallest rate rise."""

    def __init__(self, run: Run, solution: Solution, draw: Callable[[], float]) -> None:
        self._run = run
        self._network = run.network
        self._routes = solution.routes
        self._draw = draw
        self.schedule = list(solution.schedule)
        self._loads = loads(solution.routes)
        self._amount = math.floor(solution.level + NOISE) + 1 - solution.level
        self._scheduled = set(capacities(self.schedule))
        self._release_surplus()

    def _shuffled(self, items: Iterable[T]) -> list[T]:
        return sorted(items, key=lambda _: self._draw())

    def _room(self, link: Link) -> float:
        return sum(slot.streams.get(link, 0) for slot in self.schedule) - self._loads.get(link, 0.0) + NOISE

    def _is_narrow(self, link: Link) -> bool:
        return self._room(link) < self._amount

    def _release_surplus(self) -> None:
        """Step 3 again, stream by stream."""
        for link in capacities(self.schedule):
            while self._room(link) >= 1:
                number, slot = self._shuffled(item for item in enumerate(self.schedule) if link in item[1].streams)[0]
                self.schedule[number] = Slot(changed(slot.streams, link, -1), slot.order)

    def raise_rates(self) -> bool:
        return all(map(self._raise_rate, self._shuffled(range(len(self._routes)))))

    def _raise_rate(self, session: int) -> bool:
        """Step 5: the bottlenecks are the full links of a path of the session that has few of them."""
        onward = self._network.onward[session]
        links = self._network.links_of(session)
        if self._routes[session]:
            links = [link for link in links if link in self._scheduled]
        while True:
            self._run.seconds_left()
            costs = {link: (_NARROW if self._is_narrow(link) else 1.0) * (1 + self._draw()) for link in links}
            path = cheapest_path(costs, *self._network.ends[session])
            if path is None:
                return False
            before = dict(self._loads)
            hops = self._shuffled(pairwise(path))
            stuck = next((link for link in hops if not (self._carry(link) or self._relay(link, onward))), None)
            if stuck is None:
                return True
            self._loads = before
            links.remove(stuck)

    def _carry(self, link: Link) -> bool:
        if self._is_narrow(link) and not add_stream(self._run, self.schedule, link, self._shuffled):
            return False
        self._loads[link] = self._loads.get(link, 0.0) + self._amount
        return True

    def _relay(self, link: Link, onward: list[list[int]]) -> bool:
        """Step 8: a second path through one more node."""
        i, j = link
        for relay in self._shuffled(node for node in onward[i] if j in onward[node]):
            before: tuple[Schedule, dict[Link, float]] = list(self.schedule), dict(self._loads)
            if self._carry((i, relay)) and self._carry((relay, j)):
                return True
            self.schedule, self._loads = before
        return False


def add_stream(
    run: Run, schedule: Schedule, link: Link, arrange: Callable[[range], Iterable[int]] = list, moves: int | None = None
) -> bool:
    """Step 6 in every slot, then step 7 in every slot. The first slot where one succeeds is replaced in `schedule`.

    Each step tries the slots in the order that `arrange` gives their numbers. Step 7 has `moves` for each node, or
    else as many as the slot has nodes.
    """
    for most in (0, moves):
        for number in arrange(range(len(schedule))):
            slot = schedule[number]
            if widened := _with_stream(run, number, slot, link, len(slot.order) if most is None else most):
                schedule[number] = widened
                return True
    return False


def _with_stream(run: Run, number: int, slot: Slot, link: Link, moves: int) -> Slot | None:
    """The slot with one more stream on the link, if that fits after so many moves for each node."""
    streams = changed(slot.streams, link, 1)
    usage = Usage(run.network, streams)
    if usage.clashes or streams[link] > run.most_streams(link, number):
        return None
    order = make_room(usage, slot.order, link, moves)
    return Slot(streams, order) if usage.fits(order) else None


def make_room(usage: Usage, order: list[int], link: Link, moves: int) -> list[int]:
    """Step 7: (A-1) for the link's ends, then (A-2) for the other overloaded nodes, as far as they succeed."""
    for node in dict.fromkeys([*link, *(node for node in order if node in usage.multiplexing)]):
        for _ in range(moves):
            if usage.spare(node, order) >= 0:
                break
            if (relieved := _relieve(usage, order, node)) is None:
                return order
            order = relieved
    return order


def _relieve(usage: Usage, order: list[int], node: int) -> list[int] | None:
    """Figure 2.6: the node moves up behind the last one that it cancels. Of those, the one with most to spare then
    goes behind it."""
    earlier = [other for other in order[: order.index(node)] if other in usage.cancelling[node]]
    if not earlier:
        return None
    order = _moved_behind(order, node, earlier[-1])
    moves = {other: _moved_behind(order, other, node) for other in sorted(earlier) if usage.cancelling[node][other]}
    spare = {other: usage.spare(other, moved) for other, moved in moves.items()}
    best = max(spare, key=spare.__getitem__, default=None)
    return None if best is None or spare[best] < 0 else moves[best]


def _moved_behind(order: list[int], node: int, anchor: int) -> list[int]:
    rest = [other for other in order if other != node]
    rest.insert(rest.index(anchor) + 1, node)
    return rest
