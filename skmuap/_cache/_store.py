"""The cache as one process sees it: results, signals and the disk."""

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._runtime import (
    all_settings,
    forget_cached,
    get_config,
    is_joblib_worker,
    parents_scratch,
    scratch_of,
)
from .._signal import Array
from ._disk import DiskStore
from ._entry import Entry
from ._memory import MemoryStore
from ._parking import CAN_PARK, ParkedSignal

# Signals are large and cheap to make again; apart, they cannot push out the small, costly results.
_results, _signals = MemoryStore(), MemoryStore()
# Of results, and of signals that cannot be parked. joblib restarts a worker that grows by 300 MB.
_MOST_IN_A_WORKER = 100 * 2**20


class NotKeptWarning(UserWarning):
    """Results that the user asked to keep on disk will have to be computed again."""


class Store:
    """The cache under the settings of this moment."""

    generation: Any = None

    def __init__(self) -> None:
        settings = all_settings()
        if Store.generation != settings["generation"]:  # our caller has cleared its cache
            Store.generation = settings["generation"]
            clear_memory()
        self._limit = settings["cache_memory_mb"] * 2**20
        self._most = _MOST_IN_A_WORKER if is_joblib_worker() else self._limit
        self._parks = CAN_PARK and is_joblib_worker()
        self._results_limit = min(self._limit / 2, self._most)
        _results.shrink(self._results_limit)
        _signals.shrink(self._signals_limit())
        self.is_on = settings["cache"]
        self.disk = _open_disk(settings) if self.is_on else None
        self._has_cache_dir = bool(settings["cache_dir"])
        # A parent only collects what its workers have left: one job writes nothing unasked.
        self.writes = bool(self.disk and (self._has_cache_dir or is_joblib_worker()))

    def get(self, key: str) -> Entry | None:
        if kept := _results.get(key):
            entry, on_disk = kept
            if on_disk and self._has_cache_dir and self.disk:  # it may have been named since
                self.disk.put(key, entry)
        elif entry := self.disk.get(key) if self.disk else None:
            self._remember(key, entry, True)
        return entry

    def put(self, key: str, entry: Entry, on_disk: bool) -> None:
        self._remember(key, entry, on_disk)
        if on_disk and self.disk and self.writes:
            self.disk.put(key, entry)

    def _remember(self, key: str, entry: Entry, on_disk: bool) -> None:
        _results.put(key, (entry, on_disk), _nbytes(entry), self._results_limit)
        _signals.shrink(self._signals_limit())

    def get_signal(self, checksum: str) -> Array | None:
        return _unparked(_signals.get(checksum))

    def put_signal(self, checksum: str, signal: Array) -> Array:
        """Return the samples to go on with, so that they are held only once."""
        kept: Any = signal
        if self._parks:
            try:
                kept = ParkedSignal(signal)
            except OSError:
                return signal
        _signals.put(checksum, kept, kept.nbytes, self._signals_limit())
        return _unparked(kept)

    def _signals_limit(self) -> float:
        room = self._limit - _results.nbytes
        return room if self._parks else min(room, self._most)


def _unparked(kept: Any) -> Any:
    return kept.samples() if isinstance(kept, ParkedSignal) else kept


def _open_disk(settings: dict[str, Any]) -> DiskStore | None:
    """The user's folder, or else the one through which joblib's workers share their results."""
    limit = settings["cache_disk_mb"] * 2**20
    if settings["cache_dir"]:
        disk = DiskStore(settings["cache_dir"], limit)
        try:
            disk.open()
        except OSError as error:
            problem = error.strerror or error
            warnings.warn(
                f"The disk cache {disk.folder} is not used, so nothing is kept for a later run: "
                f"{problem}.",
                NotKeptWarning,
                stacklevel=2,
            )
            return None
        return disk
    if scratch := _scratch():
        with suppress(OSError):  # each then works for itself
            disk = DiskStore(scratch, limit)
            if is_joblib_worker() or disk.folder.exists():
                disk.open()
                return disk
    return None


def _scratch() -> Path | None:
    return parents_scratch() if is_joblib_worker() else scratch_of(os.getpid())


def _nbytes(value: Any) -> int:
    if isinstance(value, dict | tuple):
        return sum(map(_nbytes, value.values() if isinstance(value, dict) else value))
    return 128 + getattr(value, "nbytes", 0)  # about what Python needs for any object


def clear_memory() -> None:
    _results.shrink(0)
    _signals.shrink(0)


def clear_cache() -> None:
    """Empty the memory cache, and the disk cache in the current ``cache_dir``.

    Workers empty theirs at their next task. Other files in ``cache_dir`` are left alone.
    """
    clear_memory()
    forget_cached()
    for folder in filter(None, [get_config()["cache_dir"], _scratch()]):
        DiskStore(folder, 0).prune(0)
