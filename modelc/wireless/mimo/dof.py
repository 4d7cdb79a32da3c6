"""Degrees of freedom (DoFs) in one slot: constraints (2.1), (2.6) and (2.7), counted directly."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from modelc.wireless.mimo.network import Link, Network

Streams = Mapping[Link, int]  # of the active links only


@dataclass(frozen=True)
class Slot:
    streams: Streams
    order: list[int]  # of all nodes


Schedule = list[Slot]


def changed(streams: Streams, link: Link, by: int) -> dict[Link, int]:
    result = {**streams, link: streams.get(link, 0) + by}
    if result[link] <= 0:
        del result[link]
    return result


class Usage:
    """`cancelling[a][b]` is what node a spends on node b if b comes before it."""

    def __init__(self, network: Network, streams: Streams) -> None:
        self._antennas = network.antennas
        near = network.near
        sent: dict[int, int] = {}
        received: dict[int, int] = {}
        for (i, j), count in streams.items():
            sent[i] = sent.get(i, 0) + count
            received[j] = received.get(j, 0) + count
        self.senders = sent.keys()
        self.multiplexing = sent | received
        self.clashes = sum(min(sent[node], received[node]) for node in sent.keys() & received.keys())
        cancelling: dict[int, dict[int, int]] = {node: {} for node in self.multiplexing}
        for i, outgoing in sent.items():
            for j, incoming in received.items():
                shared = streams.get((i, j), 0)
                if (j, i) in near:
                    cancelling[i][j] = incoming - shared
                if (i, j) in near:
                    cancelling[j][i] = outgoing - shared
        self.cancelling = cancelling

    def cancellation(self, node: int, order: list[int]) -> int:
        place = order.index(node)
        return sum(dofs for other, dofs in self.cancelling[node].items() if order.index(other) < place)

    def spare(self, node: int, order: list[int]) -> int:
        return self._antennas[node] - self.multiplexing[node] - self.cancellation(node, order)

    def fits(self, order: list[int]) -> bool:
        return not self.clashes and all(self.spare(node, order) >= 0 for node in self.multiplexing)

    def best_order(self) -> tuple[list[int], int]:
        """An order of the active nodes, and the DoFs that it lacks: 0 exactly if some order fits.

        A node that can cancel all the others may as well come last, which only relieves them. If there is none, no
        order fits, and the least overloaded node is taken.
        """
        cancelling = self.cancelling
        antennas = self._antennas
        excess = {
            node: own + sum(cancelling[node].values()) - antennas[node] for node, own in self.multiplexing.items()
        }
        backwards = []
        lacking = self.clashes
        while excess:
            last = min(excess, key=excess.__getitem__)
            lacking += max(excess.pop(last), 0)
            backwards.append(last)
            for node in excess:
                excess[node] -= cancelling[node].get(last, 0)
        return backwards[::-1], lacking


def ordered(network: Network, streams: Streams) -> Slot:
    """With an order that fits, if any does. Idle nodes come last."""
    active, _ = Usage(network, streams).best_order()
    return Slot(streams, active + [node for node in range(len(network.nodes)) if node not in active])
