"""The baselines of Section 2.3.3: each session keeps to its shortest path, and only the schedule is chosen."""

from __future__ import annotations

from itertools import pairwise

from modelc.wireless.mimo.dof import ordered
from modelc.wireless.mimo.fixing import sequential_fixing
from modelc.wireless.mimo.network import Link, Network
from modelc.wireless.mimo.paths import cheapest_path
from modelc.wireless.mimo.problem import Problem, Run


def _keep_to_shortest_paths(network: Network, problem: Problem) -> set[Link]:
    """Closes all other links, and returns those of the paths."""
    lengths = network.lengths()
    hop = 1.0 + sum(lengths.values())  # fewest hops, then least length
    hops = set()
    for session, ends in enumerate(network.ends):
        costs = {link: hop + lengths[link] for link in network.links_of(session)}
        hops |= {(session, *link) for link in pairwise(cheapest_path(costs, *ends) or [])}
    for key in network.labels["flow"].keys() - hops:
        problem.fix("flow", key, 0)
    links = {(i, j) for _, i, j in hops}
    for slot in range(len(network.slots)):
        for link in set(network.links) - links:
            problem.fix("z", (*link, slot), 0)
    return links


def shortest_path_by_fixing(run: Run) -> None:
    problem = run.problem()
    _keep_to_shortest_paths(run.network, problem)
    problem.editable.relax()
    if problem.solve():
        sequential_fixing(run, problem)


def shortest_path_by_milp(run: Run) -> None:
    network = run.network
    problem = run.problem()
    on_paths = {node for link in _keep_to_shortest_paths(network, problem) for node in link}
    idle = [node for node in range(len(network.nodes)) if node not in on_paths]
    for slot in range(len(network.slots)):
        for place, node in enumerate(idle, 1):
            problem.put_before(slot, node, place, [*idle[place:], *on_paths])
    try:
        problem.solve()
    finally:  # also at the time limit and at Ctrl-C
        if problem.editable.linear_objective is not None:
            run.judge([ordered(network, streams) for streams in problem.streams()])
