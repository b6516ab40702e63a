"""Two defaults of the system that a worker cannot keep."""

import functools
import multiprocessing
import sys
from contextlib import suppress

# macOS may refuse the first.
_OPEN_FILES = (65_536, 10_240)
# Just under the largest block that glibc's allocator adapts to; see M_MMAP_THRESHOLD in mallopt(3).
_LARGE_BLOCK_BYTES = 30 * 2**20


def prepare_worker() -> None:
    """Set up a worker process. Does nothing in the main process."""
    if multiprocessing.parent_process() is not None:
        _prepare_once()


@functools.cache
def _prepare_once() -> None:
    _allow_many_open_files()
    # Until glibc has seen a large block freed, it gives each freed signal back to the system, and
    # asking for the memory again takes a tenth of a search.
    bytes(_LARGE_BLOCK_BYTES)


def _allow_many_open_files() -> None:
    """joblib opens a file for each large array of a task, and macOS allows 256 at first."""
    if sys.platform == "win32":
        return
    import resource

    for wanted in _OPEN_FILES:
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if 0 <= soft < allowed:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
