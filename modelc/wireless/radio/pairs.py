"""Transmitters in a square, each with its own receiver nearby, and the gains between them all."""

from __future__ import annotations

import numpy as np

from modelc.expand.instance.generator import Generator, Instance
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError
from modelc.wireless import layout
from modelc.wireless.radio import path_loss

_POSITIONS = ("tx_x", "tx_y", "rx_x", "rx_y")


def _run(instance: Instance) -> None:
    pairs = layout.settle_set(instance, "PAIRS", (*_POSITIONS, "gain"), "pairs", 1)
    if not path_loss.needs_positions(instance, _POSITIONS, ("gain",)):
        return
    coordinates = layout.Coordinates(instance, pairs, _POSITIONS)
    ends = coordinates.merged() if coordinates.complete else _draw(instance, coordinates, len(pairs))
    coordinates.supply(ends)
    if instance.is_open("gain"):
        path_loss.check_size(instance, len(pairs) ** 2)
        gains = path_loss.PathLoss(instance).gains(ends[:, 2:], ends[:, :2])
        path_loss.supply_gains(instance, "gain", gains, pairs, pairs)


def _draw(instance: Instance, coordinates: layout.Coordinates, count: int) -> Floats:
    """A row of `_POSITIONS` for each pair. Where the data has one end, the other is drawn around it."""
    area, shortest, longest = (layout.length_argument(instance, name) for name in ("area", "shortest", "longest"))
    if shortest > longest:
        raise ModelError(f"'shortest' is {shortest:g}, more than 'longest', {longest:g}", instance.place())
    draws = layout.stream(instance, "pairs").uniform((0, 0, shortest, 0), (area, area, longest, 2 * np.pi), (count, 4))
    length, angle = draws[:, 2:3], draws[:, 3:]
    step = length * np.hstack([np.cos(angle), np.sin(angle)])
    ends = coordinates.merged(draws)
    for axis in (0, 1):
        if not layout.is_given(instance, _POSITIONS[axis + 2]):
            ends[:, axis + 2] = ends[:, axis] + step[:, axis]
        elif not layout.is_given(instance, _POSITIONS[axis]):
            ends[:, axis] = ends[:, axis + 2] - step[:, axis]
    return ends


PAIRS = Generator(
    defaults={"pairs": 4, "area": 300, "shortest": 10, "longest": 60, **path_loss.DEFAULTS},
    shapes={"PAIRS": ("set", 1), **dict.fromkeys(_POSITIONS, ("param", 1)), "gain": ("param", 2)},
    run=_run,
)
