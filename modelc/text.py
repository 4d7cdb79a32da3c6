"""The one place where the bytes of a user's file become text."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from modelc.errors import ModelError, Place, Source

Notify = Callable[[str], None]


def read_source(path: Path, notify: Notify, asked_at: Place = None) -> Source:
    """The file's text, with `\\n` line ends."""
    try:
        return Source(str(path), path.read_text("utf-8-sig"))
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}", asked_at) from None
