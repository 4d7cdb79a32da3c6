"""The generators that a `generate` statement can name."""

from __future__ import annotations

from modelc.expand.instance.generator import Generator
from modelc.wireless.multihop import MULTIHOP
from modelc.wireless.wlan import WLAN

GENERATORS: dict[str, Generator] = {"multihop": MULTIHOP, "wlan": WLAN}
