"""What commands print: tables on stdout; notices, and one line of live progress, on stderr."""

from __future__ import annotations

import io
import json
import os
import shutil
import sys
import threading
import time
from collections.abc import Sequence

from modelc.support.errors import ModelError

_INTERVAL = 0.2


class StatusLine:
    """Redrawn by a thread, so that it ticks during a long step. It appears only on a terminal, after a second."""

    def __init__(self) -> None:
        self._text, self._shown = "", False
        self._lock, self._stop = threading.Lock(), threading.Event()

    def __enter__(self) -> StatusLine:
        self.started, self._stop = time.monotonic(), threading.Event()
        if sys.stderr.isatty():
            threading.Thread(target=self._redraw, args=(self._stop,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self.clear()

    def _redraw(self, stop: threading.Event) -> None:
        while not stop.wait(_INTERVAL):
            with self._lock:
                if self._text and (elapsed := time.monotonic() - self.started) > 1:
                    line = f"{elapsed:5.0f} s  {self._text}"[: shutil.get_terminal_size().columns - 1]
                    print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
                    self._shown = True

    def show(self, text: str) -> None:
        self._text = text

    def clear(self) -> None:
        with self._lock:
            if self._shown:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._text, self._shown = "", False


status_line = StatusLine()


def log(line: str) -> None:
    status_line.clear()
    print(line, file=sys.stderr)


def notify(message: str) -> None:
    log(f"note: {message}")


def say(*lines: str) -> None:
    status_line.clear()
    try:
        sys.stdout.write("\n".join([*lines, ""]))
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if isinstance(error, BrokenPipeError):
            raise
        raise ModelError(f"cannot write to standard output: {error.strerror}") from None


def say_document(text: str) -> None:
    """The content of a file. Where it is redirected to one, it is UTF-8, whatever the system's code page."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    say(text.removesuffix("\n"))


def say_json(value: object) -> None:
    say(json.dumps(value, allow_nan=False))


def table(rows: Sequence[Sequence[object]], align: str, indent: str = "") -> list[str]:
    """`align` has a < or > for each column."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return [(indent + "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, align, widths))).rstrip() for row in cells]
