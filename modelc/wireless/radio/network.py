"""Finds link pairs or cells in a model by the names of its data, and reads what a solution does in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from modelc.support.labels import Label
from modelc.wireless.named_data import NamedData, Point

if TYPE_CHECKING:
    from modelc.solving.result import Result

# Variables with a value for each pair or user: what a chart calls them, and their unit.
QUANTITIES = {
    "bandwidth": ("bandwidth", "Hz"),
    "power": ("power", "W"),
    "cpu": ("server CPU", "Hz"),
    "delay": ("delay", "s"),
    "rate": ("rate", "bit/s"),
    "sinr": ("SINR", ""),
}


@dataclass(frozen=True)
class Pairs:
    """Where the data has gains and no positions, `transmitters` and `receivers` are empty."""

    pairs: list[Label]
    transmitters: dict[Label, Point]
    receivers: dict[Label, Point]
    slots: list[Label]  # empty unless the model schedules the pairs
    quantities: list[str]


@dataclass(frozen=True)
class Cells:
    """Where the data has gains and no positions, `user_points` and `station_points` are empty."""

    users: list[Label]
    stations: list[Label]
    user_points: dict[Label, Point]
    station_points: dict[Label, Point]
    subcarriers: list[Label]  # empty unless the model assigns them
    quantities: list[str]
    has_association: bool
    has_offloading: bool
    has_uav: bool


def single_hop_of(data: NamedData) -> Pairs | Cells | None:
    quantities = [name for name in QUANTITIES if data.has("var", name, 1)]
    if data.has_table("PAIRS", "tx_x", "tx_y", "rx_x", "rx_y"):
        transmitters, receivers = _points(data, "PAIRS", "tx"), _points(data, "PAIRS", "rx")
        ends = (transmitters, receivers) if transmitters and receivers else ({}, {})
        slots = _labels(data, "SLOTS") if data.has("var", "active", 2) else []
        return Pairs(_labels(data, "PAIRS"), *ends, slots, quantities)
    has_stations = data.has_table("STATIONS", "station_x", "station_y")
    has_uav = data.has("var", "uav_x", 0) and data.has("var", "uav_y", 0)
    if not data.has_table("USERS", "user_x", "user_y") or not (has_stations or has_uav):
        return None
    return Cells(
        _labels(data, "USERS"),
        _labels(data, "STATIONS"),
        _points(data, "USERS", "user"),
        _points(data, "STATIONS", "station") if has_stations else {},
        _labels(data, "SUBCARRIERS") if data.has("var", "assign", 2) else [],
        quantities,
        has_association=data.has("var", "attach", 2),
        has_offloading=data.has("var", "offload", 1),
        has_uav=has_uav,
    )


def _labels(data: NamedData, members: str) -> list[Label]:
    return [key[0] for key in data.members(members, 1)]


def _points(data: NamedData, members: str, prefix: str) -> dict[Label, Point]:
    x, y = f"{prefix}_x", f"{prefix}_y"
    return data.points(members, x, y) if data.has_values(x) or data.has_values(y) else {}


def value_of(result: Result, name: str, *key: Label) -> float:
    return result.variables.get(name, {}).get(key, 0.0)


def chosen(result: Result, name: str, rows: Sequence[Label], columns: Sequence[Label]) -> list[tuple[Label, Label]]:
    """The subscripts at which a binary variable over two sets is 1."""
    known_rows, known_columns = set(rows), set(columns)
    keys = (key for key, value in result.variables.get(name, {}).items() if len(key) == 2 and value > 0.5)
    return [(row, column) for row, column in keys if row in known_rows and column in known_columns]
