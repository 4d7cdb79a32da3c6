"""64-bit fingerprints of whole arrays, for telling equal forms from different ones."""

from __future__ import annotations

import math
import zlib

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.support.arrays import Array, Floats, Ints
from modelc.support.joins import distinct
from modelc.support.tolerances import ROUNDING

SALTS = (0, 1 << 40)  # for two fingerprints, so that a false match has odds of 2^-124
_KEPT_BITS = math.ceil(-math.log2(ROUNDING))


def mix(*parts: Array | int) -> Ints:
    """A fingerprint of each position of some equally long arrays. The order of the arrays counts."""
    state = np.zeros(np.broadcast_shapes(*(np.shape(part) for part in parts)), np.uint64)
    for part in parts:
        values = np.asarray(part)
        # Adding 0.0 turns -0.0 into 0.0.
        state += (values + 0.0 if values.dtype == np.float64 else values.astype(np.int64, copy=False)).view(np.uint64)
        state += np.uint64(0x9E3779B97F4A7C15)
        for shift, multiplier in ((32, 0xD6E8FEB86659FD93), (29, 0x94D049BB133111EB)):
            state ^= state >> np.uint64(shift)
            state *= np.uint64(multiplier)
        state ^= state >> np.uint64(32)
    return state.view(np.int64)


def combine(group: Ints, prints: Ints, size: int) -> Ints:
    """A fingerprint of each group's multiset."""
    total = np.zeros(size, np.int64)
    np.add.at(total, group, prints)
    return total


def of_forms(forms: Forms, identity: Ints | None = None, salt: int = 0) -> Ints:
    """Equal for forms that are equal once each column is replaced by its `identity`."""
    columns = forms.column if identity is None else identity[forms.column]
    return mix(combine(forms.row, mix(columns + salt, forms.coefficient), len(forms)), forms.constant)


def as_codes(prints: Ints) -> Ints:
    """Shortened so that differences between them fit 64 bits, as a key index needs."""
    return prints >> 2


def classes(prints: Ints) -> tuple[Ints, Ints]:
    """The first position of each distinct fingerprint, and which of those each position has."""
    return distinct([as_codes(prints)], len(prints))


def rounded(values: Floats) -> Floats:
    """Drops the last bits, in which sums taken in different orders disagree."""
    mantissa, exponent = np.frexp(values)
    result: Floats = np.ldexp(np.round(mantissa * 2.0**_KEPT_BITS), exponent - _KEPT_BITS)
    return result


def rounded_forms(forms: Forms) -> Forms:
    return forms.with_coefficients(rounded(forms.coefficient)).with_constant(rounded(forms.constant))


def _of_arguments(batch: Definitions, identity: Ints | None = None, salt: int = 0) -> Ints:
    """Equal for definitions of one batch with equal arguments. The factors of a product may come in either order."""
    prints = [of_forms(argument, identity, salt) for argument in batch.arguments]
    return combine(batch.owner, prints[0] + prints[1] if batch.operator.is_symmetric else mix(*prints), len(batch))


def of_terms(batch: Definitions, identity: Ints, *traits: Array) -> Ints:
    """Equal for terms with the same operator, arguments and traits, once each column is replaced by its `identity`."""
    operator = zlib.crc32(repr(batch.operator).encode())  # it may order a file, so no process may differ
    return mix(_of_arguments(batch, identity), operator, *traits)


def term_keys(batch: Definitions) -> list[Ints]:
    """Two keys that, together, tell the terms of one operator apart."""
    return [as_codes(_of_arguments(batch, None, salt)) for salt in SALTS]
