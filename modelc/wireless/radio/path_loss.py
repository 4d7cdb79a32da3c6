"""Channel gains from positions, for the generators of link pairs and cells."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from modelc.expand.instance.generator import Instance
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError
from modelc.support.labels import Label, show
from modelc.wireless import layout

DEFAULTS = {"exponent": 3, "loss_at_1m_db": 40}
_MAX_GAINS = 1_000_000


class PathLoss:
    """The log-distance law. It starts at 1 m, so anything nearer has the gain of 1 m."""

    def __init__(self, instance: Instance) -> None:
        self._exponent = _argument(instance, "exponent", 10)
        self._gain_at_1m = 10 ** (-_argument(instance, "loss_at_1m_db", 200) / 10)

    def gains(self, receivers: Floats, transmitters: Floats) -> Floats:
        """A row for each receiver, and a column for each transmitter."""
        distance = np.linalg.norm(receivers[:, None] - transmitters, axis=2)
        return np.asarray(self._gain_at_1m * np.maximum(distance, 1.0) ** -self._exponent)


def _argument(instance: Instance, name: str, most: float) -> float:
    value = instance.argument(name)
    if not 0 <= value <= most:
        raise ModelError(f"'{name}' must be from 0 to {most}, not {show(value)}", instance.place())
    return value


def needs_positions(instance: Instance, positions: Sequence[str], gains: Sequence[str]) -> bool:
    """Not where the data has the gains alone: drawn positions would have nothing to do with them."""
    has_gains = any(layout.is_given(instance, name) for name in gains) and not any(map(instance.is_open, gains))
    return not has_gains or any(layout.is_given(instance, name) for name in positions)


def check_size(instance: Instance, count: int) -> None:
    if count > _MAX_GAINS:
        message = f"{count:,} channel gains are too many to generate"
        raise ModelError(message, instance.place(), f"make the network smaller: the limit is {_MAX_GAINS:,}")


def supply_gains(instance: Instance, name: str, gains: Floats, *axes: Sequence[Label]) -> None:
    if instance.is_open(name):
        instance.supply(name, [[*key, gain] for key, gain in zip(product(*axes), gains.ravel().tolist())])
