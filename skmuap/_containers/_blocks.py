"""A cohort's samples, side by side in a few large arrays.

For every task, joblib opens a file for each large array and sends each small one whole. A block
costs it as little as one recording does.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._signal import Array
from ._base import frozen, replaced
from ._recording import Recording, checksum_of

# 16 MB. With larger blocks, a subset of the cohort would hold fewer of them whole.
_BLOCK_SAMPLES = 2**21


def gather_in_blocks(recordings: Sequence[Recording]) -> None:
    """Move the samples of neighbouring recordings into shared blocks. Lazy ones have none."""
    held = [recording for recording in recordings if recording._signal is not None]
    members_by_block = defaultdict(list)
    for recording, end in zip(held, np.cumsum([each.n_samples for each in held]), strict=True):
        members_by_block[end // _BLOCK_SAMPLES].append(recording)
    for members in members_by_block.values():
        block = frozen(np.concatenate([member.signal for member in members]), copy=False)
        ends = np.cumsum([member.n_samples for member in members])
        for member, signal in zip(members, np.split(block, ends[:-1]), strict=True):
            vars(member)["_signal"] = signal


def for_pickling(rows: list[Any]) -> list[Any]:
    """The rows, with stand-ins for those that pickle as parts of a block.

    A block is saved only where all of it is among the rows, so nobody else's samples go with them.
    """
    parts = {index: part for index, row in enumerate(rows) if (part := _part_of_block(row))}
    spans = defaultdict(set)
    for part in parts.values():
        spans[id(part.block)].add((part.start, part.stop))
    n_present = {key: sum(stop - start for start, stop in own) for key, own in spans.items()}
    stand_ins = {
        index: replaced(rows[index], _checksum=checksum_of(rows[index]), _signal=part)
        for index, part in parts.items()
        if n_present[id(part.block)] == len(part.block)
    }
    return [stand_ins.get(index, row) for index, row in enumerate(rows)]


class _Part:
    """Loads as the samples themselves."""

    def __init__(self, block: Array, start: int, stop: int) -> None:
        self.block, self.start, self.stop = block, start, stop

    def __reduce__(self) -> tuple[Any, ...]:
        return _samples_of, (self.block, self.start, self.stop)


def _samples_of(block: Array, start: int, stop: int) -> Array:
    return frozen(np.asarray(block), copy=False)[start:stop]


def _part_of_block(row: Any) -> _Part | None:
    if type(row) is not Recording or row._signal is None:
        return None
    signal, block = row._signal, row._signal.base
    if not isinstance(block, np.ndarray) or block.size == signal.size:
        return None
    if (block.dtype, block.strides) != (signal.dtype, signal.strides):
        return None
    start = (signal.ctypes.data - block.ctypes.data) // signal.itemsize
    return _Part(block, start, start + len(signal))
