"""Writing files whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from modelc.support.errors import ModelError


class FileInUse(ModelError):
    """On Windows, a file that Excel has open cannot be replaced."""


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an error."""
    try:
        if path.exists() and not path.is_file():
            # A rename would replace a device or a pipe, such as /dev/stdout.
            with path.open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.partial")
        try:
            with partial.open("wb") as stream:
                yield stream
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        if isinstance(error, PermissionError) and path.is_file():
            raise FileInUse(
                f"cannot replace this file: {error.strerror}", str(path), "is it open in a program?"
            ) from None
        raise ModelError(f"cannot write this file: {error.strerror}", str(path)) from None


def require_writable(path: Path) -> None:
    """Before long work: what can be told without touching the file."""
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if path.is_dir() or not folder.is_dir() or not (path.exists() or os.access(folder, os.W_OK)):
        cause = "it is a folder" if path.is_dir() else f"{folder} is no folder that can be written to"
        raise ModelError(f"cannot write this file: {cause}", str(path))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
