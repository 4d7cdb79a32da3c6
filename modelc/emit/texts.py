"""Text as arrays of fixed-width byte strings. NUL bytes are padding, wherever they stand, until the text is written."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from modelc.support.arrays import Array

Texts = Array  # dtype S
LINES_AT_A_TIME = 1 << 15


def side_by_side(*pieces: Texts | bytes) -> Texts:
    size = next(len(piece) for piece in pieces if not isinstance(piece, bytes))
    template = b"".join(piece if isinstance(piece, bytes) else bytes(piece.itemsize) for piece in pieces)
    buffer = bytearray(template) * size
    offset = 0
    for piece in pieces:
        if not isinstance(piece, bytes) and size:
            np.ndarray(size, piece.dtype, buffer, offset, (len(template),))[:] = piece
        offset += len(piece) if isinstance(piece, bytes) else piece.itemsize
    return np.frombuffer(buffer, f"S{len(template)}")


def as_bytes(texts: Texts) -> bytes:
    return texts.tobytes().translate(None, b"\0")


def lines(*pieces: Texts | bytes) -> bytes:
    return as_bytes(side_by_side(*pieces))


def as_strings(texts: Texts) -> list[str]:
    return lines(texts, b"\n").decode().splitlines()


def as_grid(texts: Texts) -> Array:
    return texts.view(np.uint8).reshape(len(texts), texts.itemsize)


def from_grid(grid: Array) -> Texts:
    return np.ascontiguousarray(grid).view(f"S{grid.shape[1]}").ravel()


def chunks(stop: int, start: int = 0) -> Iterator[slice]:
    return (slice(first, min(first + LINES_AT_A_TIME, stop)) for first in range(start, stop, LINES_AT_A_TIME))
