"""Progress through a known number of steps: a live line on a terminal, and now and then a line in a log."""

from __future__ import annotations

import math
import sys
import time

from modelc.cli.terminal import status_line

_LOG_INTERVAL = 15.0


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Progress:
    def __init__(self, total: int, unit: str, done: int = 0) -> None:
        self._total, self._unit, self._done, self._done_before = total, unit, done, done
        self._started, self._logged = time.monotonic(), -math.inf
        status_line.show(f"{done}/{total} {unit}")

    def step(self, detail: str = "") -> None:
        self._done += 1
        now, parts = time.monotonic(), [f"{self._done}/{self._total} {self._unit}", detail]
        if left := self._total - self._done:
            parts.append(f"about {duration((now - self._started) / (self._done - self._done_before) * left)} left")
        text = ", ".join(filter(None, parts))
        status_line.show(text)
        if not sys.stderr.isatty() and (now - self._logged > _LOG_INTERVAL or not left):
            self._logged = now
            print(text, file=sys.stderr, flush=True)
