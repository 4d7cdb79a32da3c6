"""Waits that Ctrl-C can end.

Some libraries, such as polars, tell the system to resume a wait after a signal. Python then sees Ctrl-C only once the
wait is over, so these wait in short steps.
"""

from __future__ import annotations

import queue
import threading
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
_STEP = 0.1  # seconds


def wait_for(event: threading.Event) -> None:
    while not event.wait(_STEP):
        pass


def next_of(items: queue.SimpleQueue[Item]) -> Item:
    while True:
        with suppress(queue.Empty):
            return items.get(timeout=_STEP)
