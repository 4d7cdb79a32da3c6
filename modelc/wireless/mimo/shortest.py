"""The baseline of Section 2.3.3: each session keeps to its shortest path, and the smaller MILP schedules those."""

from __future__ import annotations

from itertools import pairwise

from modelc.wireless.mimo.dof import ordered
from modelc.wireless.mimo.paths import cheapest_path
from modelc.wireless.mimo.problem import Run


def shortest_path(run: Run) -> None:
    network, problem, lengths = run.network, run.problem(), run.network.lengths()
    hop = 1.0 + sum(lengths.values())  # fewest hops, then least length
    hops = set()
    for session, (ends, onward) in enumerate(zip(network.ends, network.onward)):
        costs = {(i, j): hop + lengths[i, j] for i, following in enumerate(onward) for j in following}
        hops |= {(session, *link) for link in pairwise(cheapest_path(costs, *ends) or [])}
    for key in network.labels["flow"].keys() - hops:
        problem.fix("flow", key, 0)
    links = {(i, j) for _, i, j in hops}
    on_paths = {node for link in links for node in link}
    idle = [node for node in range(len(network.nodes)) if node not in on_paths]
    for slot in range(len(network.slots)):
        for link in set(network.links) - links:
            problem.fix("z", (*link, slot), 0)
        for place, node in enumerate(idle, 1):
            problem.put_before(slot, node, place, [*idle[place:], *on_paths])
    try:
        problem.solve()
    finally:  # also at the time limit and at Ctrl-C
        if problem.editable.linear_objective is not None:
            run.judge([ordered(network, streams) for streams in problem.streams()])
