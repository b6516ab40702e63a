"""A cohort's samples, side by side in a few large arrays.

For every task, joblib opens a file for each large array and sends each small one whole. A block
costs it as little as one recording does.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from .._signal import Array
from ._base import frozen, replaced
from ._decomposition import Decomposition
from ._recording import Recording, checksum_of
from ._segments import Segments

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


class _Block:
    """Loads as its array. ``joblib.dump`` would write a bare one again for each of its parts."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self.samples,)


class _Part:
    """A recording's place in a block. It loads as the samples themselves."""

    def __init__(self, block: _Block, start: int, stop: int) -> None:
        self.block, self.start, self.stop = block, start, stop

    def __reduce__(self) -> tuple[Any, ...]:
        return _samples_of, (self.block, self.start, self.stop)


def _samples_of(block: Array, start: int, stop: int) -> Array:
    """Saved cohorts name this function, so it must stay here."""
    return frozen(block, copy=False)[start:stop]


_blocks_by_id: WeakValueDictionary[int, _Block] = WeakValueDictionary()
# Twins that hold a part for their signal. Each recording has one, so that the arrays which share
# a recording still do when they are loaded.
_stand_ins: WeakKeyDictionary[Recording, Any] = WeakKeyDictionary()


def for_pickling(rows: list[Any]) -> list[Any]:
    """The rows, with stand-ins for the recordings whose samples pickle as parts of a block.

    A block is saved only where all of it is among the rows, so nobody else's samples go with them.
    """
    recordings = [row.recording if type(row) in (Segments, Decomposition) else row for row in rows]
    stand_ins = [_stand_in_for(recording) for recording in recordings]
    spans = defaultdict(set)
    for part in (stand_in._signal for stand_in in stand_ins if stand_in):
        spans[part.block].add((part.start, part.stop))
    whole = {
        block
        for block, own in spans.items()
        if sum(stop - start for start, stop in own) == len(block.samples)
    }
    saved = []
    for row, stand_in in zip(rows, stand_ins, strict=True):
        if stand_in and stand_in._signal.block in whole:
            row = stand_in if type(row) is Recording else replaced(row, recording=stand_in)
        saved.append(row)
    return saved


def _stand_in_for(recording: Any) -> Any:
    """None for anything but a recording in a block."""
    if type(recording) is not Recording or (signal := recording._signal) is None:
        return None
    block = signal.base
    if not isinstance(block, np.ndarray) or block.size == signal.size:
        return None
    if (block.dtype, block.strides) != (signal.dtype, signal.strides):
        return None
    if recording not in _stand_ins:
        start = (signal.ctypes.data - block.ctypes.data) // signal.itemsize
        part = _Part(_blocks_by_id.setdefault(id(block), _Block(block)), start, start + len(signal))
        _stand_ins[recording] = replaced(recording, _checksum=checksum_of(recording), _signal=part)
    return _stand_ins[recording]
