"""The compiled model in the network's numbering, and one run of a method on it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

from modelc.api.compiled import CompiledModel, build_of
from modelc.api.editable import EditableModel
from modelc.solving.gap import relative_gap
from modelc.solving.result import Result
from modelc.solving.state import Progress
from modelc.support.limits import OutOfTime
from modelc.wireless.mimo.dof import Schedule, Slot
from modelc.wireless.mimo.network import Link, Network
from modelc.wireless.mimo.paths import NOISE, Route, split_flow

Numbers = tuple[int, ...]
_NODE_LIMIT = 300  # of a MILP: unlike a clock, it ends every run at the same point


class Problem:
    """An editable model whose edits can be undone. One that is outside the bounds makes it infeasible."""

    def __init__(self, model: CompiledModel, network: Network, seconds_left: Callable[[], float]) -> None:
        self.editable = EditableModel(model)
        self._network = network
        self._seconds_left = seconds_left
        self._edits: dict[tuple[str, Numbers], tuple[float, float]] = {}
        self._applied: dict[tuple[str, Numbers], tuple[float, float]] = {}
        self.limits = {
            (name, key): self.editable.bounds(name, *labels)
            for name in ("x", "y", "z", "pos", "theta", "flow")
            for key, labels in network.labels[name].items()
        }

    def fix(self, name: str, key: Numbers, value: float) -> None:
        self._edits[name, key] = value, value

    def at_least(self, name: str, key: Numbers, value: float) -> None:
        self._edits[name, key] = value, math.inf

    def saved(self) -> Callable[[], None]:
        """A function that undoes the edits from now on."""
        edits = dict(self._edits)

        def undo() -> None:
            self._edits = dict(edits)

        return undo

    def put_before(self, slot: int, node: int, place: int, later: Iterable[int]) -> None:
        self.fix("pos", (node, slot), place)
        for other in later:
            for pair, value in (((node, other), 1), ((other, node), 0)):
                if pair in self._network.near:
                    self.fix("theta", (*pair, slot), value)

    def fix_roles(self, slot: int, active: Iterable[Link]) -> None:
        links = list(active)
        for name, nodes in (("x", {i for i, _ in links}), ("y", {j for _, j in links})):
            for node in range(len(self._network.nodes)):
                self.fix(name, (node, slot), int(node in nodes))

    def fix_slot(self, number: int, slot: Slot) -> None:
        for place, node in enumerate(slot.order, 1):
            self.put_before(number, node, place, slot.order[place:])
        self.fix_roles(number, slot.streams)
        for link in self._network.links:
            self.fix("z", (*link, number), slot.streams.get(link, 0))

    def solve(self) -> bool:
        """Whether there is a point."""
        labels = self._network.labels
        for name, key in [edit for edit in self._applied if edit not in self._edits]:
            self.editable.release(name, *labels[name][key])
            del self._applied[name, key]
        for (name, key), ends in self._edits.items():
            if self._applied.get((name, key)) != ends:
                low, high = self.limits[name, key]
                if ends[0] > high or ends[1] < low:
                    return False
                self.editable.bound(name, labels[name][key], max(ends[0], low), None if ends[1] > high else ends[1])
                self._applied[name, key] = ends
        self.editable.solve(time_limit=self._seconds_left(), node_limit=_NODE_LIMIT)
        self._seconds_left()
        return self.editable.linear_objective is not None

    def values(self, name: str) -> dict[Numbers, float]:
        """Rounded, so that a solver's noise breaks no tie."""
        values = self.editable.values(name).values()
        return {key: round(value, 7) for key, value in zip(self._network.labels[name], values)}

    def streams(self) -> list[dict[Link, int]]:
        slots: list[dict[Link, int]] = [{} for _ in self._network.slots]
        for (i, j, slot), value in sorted(self.values("z").items()):
            if count := round(value):
                slots[slot][i, j] = count
        return slots

    @property
    def rate(self) -> float:
        return self.editable.value("r_min")


@dataclass(frozen=True)
class Solution:
    """A schedule with its best flows. Amounts are in streams a frame, and every session's routes sum to `level`."""

    schedule: Schedule
    result: Result
    level: float
    routes: list[list[Route]]


class Run:
    """The clock, and the best checked solution so far."""

    def __init__(self, model: CompiledModel, deadline: float, progress: Progress | None) -> None:
        self.network = Network(model)
        self.best: Solution | None = None
        self.bound: float | None = None
        self._model = model
        self._deadline = deadline
        self._progress = progress
        # A schedule that is in hand gets checked even as time runs out.
        self._judge = Problem(model, self.network, lambda: self.seconds_left(grace=1.0))

    def seconds_left(self, grace: float = 0.0) -> float:
        if (left := self._deadline + grace - time.monotonic()) <= 0:
            raise OutOfTime
        return left

    def problem(self) -> Problem:
        return Problem(self._model, self.network, self.seconds_left)

    def most_streams(self, link: Link, slot: int) -> float:
        return self._judge.limits["z", (*link, slot)][1]

    def judge(self, schedule: Schedule) -> Solution | None:
        """Fixes the schedule in the model, solves for the flows and checks the whole. None if the model refuses it."""
        for number, slot in enumerate(schedule):
            self._judge.fix_slot(number, slot)
        if not self._judge.solve() or not (result := self._judge.editable.result()).has_solution:
            return None
        found = Solution(schedule, result, *self._routes(schedule))
        if self.best is None or self.gain(found, self.best) > NOISE:
            self.best = found
            self.tick()
        return found

    def gain(self, new: Solution, old: Solution) -> float:
        return build_of(self._model).written.sense * ((new.result.objective or 0.0) - (old.result.objective or 0.0))

    @property
    def gap(self) -> float:
        if self.best is None or self.best.result.objective is None or self.bound is None:
            return math.inf
        gap = relative_gap(self.best.result.objective, self.bound)
        return 0.0 if gap < NOISE or abs(self.best.result.objective - self.bound) < 1e-9 else gap

    def tick(self) -> None:
        if self._progress:
            self._progress(self.best.result.objective if self.best else None, self.bound)

    def _routes(self, schedule: Schedule) -> tuple[float, list[list[Route]]]:
        flows: list[dict[Link, float]] = [{} for _ in self.network.sessions]
        for (session, i, j), amount in zip(self.network.labels["flow"], self._judge.editable.values("flow").values()):
            if amount > NOISE:
                flows[session][i, j] = amount
        # The rate that a stream carries is the model's affair; the fullest link shows it.
        streams = capacities(schedule)
        unit = max((sum(flow.get(link, 0.0) for flow in flows) / count for link, count in streams.items()), default=0.0)
        if unit <= NOISE:
            return 0.0, [[] for _ in flows]
        flows = [{link: amount / unit for link, amount in flow.items()} for flow in flows]
        level = round(self._judge.rate / unit, 9)
        return level, [split_flow(flow, *ends, level) for flow, ends in zip(flows, self.network.ends)]


def capacities(schedule: Schedule) -> dict[Link, int]:
    """Each link's streams in a frame."""
    total: dict[Link, int] = {}
    for slot in schedule:
        for link, count in slot.streams.items():
            total[link] = total.get(link, 0) + count
    return total


def loads(routes: list[list[Route]]) -> dict[Link, float]:
    total: dict[Link, float] = {}
    for session in routes:
        for path, amount in session:
            for link in pairwise(path):
                total[link] = total.get(link, 0.0) + amount
    return total
