"""Signals that a worker keeps, in memory that counts as its own only while they are in use.

Where psutil is installed, joblib takes a worker that has grown by 300 MB for a leak and restarts
it. The cache is bounded already, and making its signals again would cost most of the second core.
"""

import mmap
import sys
import weakref

import numpy as np

from .._signal import Array

# Linux keeps the content of a shared mapping that is "not needed"; other systems do not promise to.
CAN_PARK = sys.platform == "linux"
# A process may have some 65,000 mappings, so each counts against the limit as at least this.
_LEAST_BYTES = 2**17


class ParkedSignal:
    """The memory has no name, so no other process can open it, and it ends with this one."""

    def __init__(self, signal: Array) -> None:
        self._memory = mmap.mmap(-1, signal.nbytes, flags=mmap.MAP_SHARED)
        self._memory.write(np.ascontiguousarray(signal).data)
        self.nbytes = max(signal.nbytes, _LEAST_BYTES)

    def samples(self) -> Array:
        samples = np.frombuffer(memoryview(self._memory).toreadonly())
        weakref.finalize(samples, self._memory.madvise, mmap.MADV_DONTNEED)
        return samples
