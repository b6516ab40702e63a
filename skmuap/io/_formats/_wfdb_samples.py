"""The ways in which WFDB packs samples into bytes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._signal import Array


class Packing(NamedTuple):
    """``invalid`` is the value that marks a missing sample."""

    bytes_per_sample: float
    unpack: Callable[[Array], Array]
    invalid: int | None


def _signed(values: Array, bits: int) -> Array:
    sign = 1 << bits - 1
    return ((values & 2 * sign - 1) ^ sign) - sign


def _in_groups(packed: Array, size: int) -> Array:
    return np.pad(packed, (0, -len(packed) % size)).reshape(-1, size).astype(np.int32).T


def _unpack_24(packed: Array) -> Array:
    low, middle, high = _in_groups(packed, 3)
    return _signed(low | middle << 8 | high << 16, 24)


def _unpack_212(packed: Array) -> Array:
    """Three bytes hold two 12-bit samples; the middle one has the high bits of both."""
    first, shared, second = _in_groups(packed, 3)
    return _signed(np.column_stack([first | shared << 8, second | shared >> 4 << 8]).ravel(), 12)


def _unpack_310(packed: Array) -> Array:
    """Two 16-bit words each hold a sample in bits 1 to 10, and half of a third above it."""
    a, b, c, d = _in_groups(packed, 4)
    first, second = a | b << 8, c | d << 8
    third = first >> 11 | second >> 11 << 5
    return _signed(np.column_stack([first >> 1, second >> 1, third]).ravel(), 10)


def _unpack_311(packed: Array) -> Array:
    """A 32-bit word holds three 10-bit samples, from its low end."""
    a, b, c, d = _in_groups(packed, 4)
    word = a | b << 8 | c << 16 | (d & 63) << 24
    return _signed(np.column_stack([word, word >> 10, word >> 20]).ravel(), 10)


# In the 16-bit formats the mark is also what a clipped amplifier gives, as all through N2001.
PACKINGS = {
    8: Packing(1, lambda packed: packed.view("i1"), None),  # differences between samples
    16: Packing(2, lambda packed: packed.view("<i2"), None),
    24: Packing(3, _unpack_24, -(2**23)),
    32: Packing(4, lambda packed: packed.view("<i4"), -(2**31)),
    61: Packing(2, lambda packed: packed.view(">i2"), None),
    80: Packing(1, lambda packed: packed.astype("i2") - 128, -128),
    160: Packing(2, lambda packed: packed.view("<u2").astype("i4") - 32768, None),
    212: Packing(3 / 2, _unpack_212, -2048),
    310: Packing(4 / 3, _unpack_310, -512),
    311: Packing(4 / 3, _unpack_311, -512),
}
