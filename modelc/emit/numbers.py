"""The shortest text that reads back as the same number."""

from __future__ import annotations

import numpy as np
import orjson
from numpy.lib.stride_tricks import sliding_window_view

from modelc.emit.texts import Texts, from_grid
from modelc.support.arrays import Array

_SAMPLE = 256


def spell(values: Array) -> Texts:
    """Finite floats or integers. Repeated values are formatted once."""
    if not len(values):
        return np.zeros(0, "S1")
    low = values.min()
    high = values.max()
    if low > -1e15 and high < 1e15 and high - low <= len(values):
        whole = values.astype(np.int64, copy=False)
        if values.dtype.kind == "i" or (whole == values).all():
            return _each(np.arange(int(low), int(high) + 1)).take(whole - int(low))
    if len(set(values[:: 1 + len(values) // _SAMPLE].tolist())) > _SAMPLE // 3:
        return _each(values + 0)
    ordered = np.sort(values)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    return _each(distinct + 0).take(np.searchsorted(distinct, values))  # adding 0 turns -0.0 into 0.0


def _each(values: Array) -> Texts:
    # orjson formats a whole array in native code, some twenty times as fast as repr.
    text = np.frombuffer(orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b"," + bytes(32), np.uint8)
    ends = np.flatnonzero(text == ord(","))
    starts = np.append(0, ends[:-1] + 1)
    lengths = ends - starts - 2 * ((text[ends - 2] == ord(".")) & (text[ends - 1] == ord("0")))
    width = int(lengths.max())
    grid = sliding_window_view(text, width)[starts]
    grid *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
    return from_grid(grid)
