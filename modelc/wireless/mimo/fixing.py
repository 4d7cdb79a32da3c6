"""Stage 1, sequential fixing: steps 1 to 4 of Section 2.3.2. "z > 0" is read as z >= 1."""

from __future__ import annotations

import math

from modelc.wireless.mimo.dof import Slot, Usage
from modelc.wireless.mimo.network import Link, Network
from modelc.wireless.mimo.paths import NOISE
from modelc.wireless.mimo.problem import Problem, Run, Solution


class _Refused(Exception):
    """The LP has become infeasible, which only constraints beyond OPT's can bring about."""


def sequential_fixing(run: Run, relaxed: Problem) -> Solution | None:
    """`relaxed` holds the solved linear relaxation."""
    stage = _Stage(run.network, relaxed)
    try:
        stage.fix_orders()
        stage.fix_active_links()
        stage.release_idle_links()
        stage.fix_streams()
    except _Refused:
        return None
    return run.judge([Slot(streams, order) for streams, order in zip(relaxed.streams(), stage.orders)])


class _Stage:
    def __init__(self, network: Network, problem: Problem) -> None:
        self._network = network
        self._problem = problem
        self._slots = range(len(network.slots))
        self.orders: list[list[int]] = [[] for _ in self._slots]
        self._active: list[list[Link]] = [[] for _ in self._slots]
        self._open = [list(network.links) for _ in self._slots]

    def _solve(self) -> None:
        if not self._problem.solve():
            raise _Refused

    def fix_orders(self) -> None:
        """Step 1: in every slot, the node with the smallest position takes the next place."""
        waiting = [list(range(len(self._network.nodes))) for _ in self._slots]
        for place in range(1, len(self._network.nodes) + 1):
            pos = self._problem.values("pos")
            for slot in self._slots:
                _, node = min((pos[node, slot], node) for node in waiting[slot])
                waiting[slot].remove(node)
                self.orders[slot].append(node)
                self._problem.put_before(slot, node, place, waiting[slot])
            self._solve()

    def fix_active_links(self) -> None:
        """Step 2: in every slot, the open link with the most streams becomes active."""
        while True:
            z = self._problem.values("z")
            largest = [min(((-z[*link, t], link) for link in self._open[t]), default=None) for t in self._slots]
            chosen = [(slot, best[1]) for slot, best in enumerate(largest) if best and -best[0] > NOISE]
            if not chosen:
                break
            if not self._activate(chosen):
                for slot, link in chosen:
                    if not self._activate([(slot, link)]):
                        self._open[slot].remove(link)
                        self._problem.fix("z", (*link, slot), 0)
                        self._solve()
        for slot in self._slots:
            for link in self._open[slot]:
                self._problem.fix("z", (*link, slot), 0)
            self._problem.fix_roles(slot, self._active[slot])
        self._solve()

    def _activate(self, chosen: list[tuple[int, Link]]) -> bool:
        """Also closes the links that no longer fit. Undone if it leaves the LP infeasible, or a session cut off."""
        problem = self._problem
        undo = self._problem.saved()
        had_rate = self._problem.rate > NOISE
        still_open: dict[int, list[Link]] = {}
        for slot, link in chosen:
            problem.at_least("z", (*link, slot), 1)
            problem.fix("x", (link[0], slot), 1)
            problem.fix("y", (link[1], slot), 1)
            streams = dict.fromkeys([*self._active[slot], link], 1)
            still_open[slot] = []
            for other in self._open[slot]:
                if other == link:
                    continue
                if Usage(self._network, {**streams, other: 1}).fits(self.orders[slot]):
                    still_open[slot].append(other)
                else:
                    problem.fix("z", (*other, slot), 0)
        if not problem.solve() or (had_rate and problem.rate <= NOISE):
            undo()
            self._solve()
            return False
        for slot, link in chosen:
            self._active[slot].append(link)
            self._open[slot] = still_open[slot]
        return True

    def release_idle_links(self) -> None:
        """Step 3: an active link that carries no flow gives its DoFs back."""
        while True:
            used = {(i, j) for (_, i, j), amount in self._problem.values("flow").items() if amount > NOISE}
            idle = [(slot, link) for slot in self._slots for link in self._active[slot] if link not in used]
            if not idle:
                return
            for slot, link in idle:
                self._active[slot].remove(link)
                self._problem.fix("z", (*link, slot), 0)
                self._problem.fix_roles(slot, self._active[slot])
            self._solve()

    def fix_streams(self) -> None:
        """Step 4: in every slot, the link whose streams are closest to their floor is fixed there."""
        unfixed = [list(links) for links in self._active]
        while any(unfixed):
            z = self._problem.values("z")
            for slot, links in enumerate(unfixed):
                if links:
                    _, link = min((z[*link, slot] % 1, link) for link in links)
                    links.remove(link)
                    self._problem.fix("z", (*link, slot), math.floor(z[*link, slot]))
            self._solve()
