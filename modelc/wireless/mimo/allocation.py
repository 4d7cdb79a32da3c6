"""A method's result, with the DoF allocation of Table 2.3."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass, field, fields
from typing import Literal

from modelc.solving.result import Result
from modelc.support.labels import Label, as_text
from modelc.wireless.mimo.dof import Schedule, Usage
from modelc.wireless.mimo.network import Network


@dataclass(frozen=True)
class Allocation:
    """What one active node spends in one slot."""

    slot: Label
    position: int
    node: Label
    role: Literal["transmit", "receive"]
    multiplexing: int
    cancellation: int


@dataclass(frozen=True)
class ScheduledResult(Result):
    schedule: tuple[Allocation, ...] = field(default=(), repr=False)

    def appendix(self) -> tuple[str, str, list[list[str]]]:
        rows = [[as_text(cell) for cell in astuple(row)] for row in self.schedule]
        return "degrees of freedom of the active nodes", "<><<>>", [[item.name for item in fields(Allocation)], *rows]

    def to_json(self) -> dict[str, object]:
        return super().to_json() | {"schedule": [dict(vars(row)) for row in self.schedule]}


def allocations(network: Network, schedule: Schedule) -> Iterator[Allocation]:
    for label, slot in zip(network.slots, schedule):
        usage = Usage(network, slot.streams)
        for position, node in enumerate(slot.order, 1):
            if node in usage.multiplexing:
                spent = usage.multiplexing[node], usage.cancellation(node, slot.order)
                role: Literal["transmit", "receive"] = "transmit" if node in usage.senders else "receive"
                yield Allocation(label, position, network.nodes[node], role, *spent)
