"""The cache as one process sees it: results, signals and the disk."""

from typing import Any

from .._runtime import all_settings, forget_cached, get_config
from .._signal import Array
from ._disk import DiskStore
from ._entry import Entry
from ._memory import MemoryStore

# Signals are large and cheap to make again; apart, they cannot push out the small, costly results.
_results, _signals = MemoryStore(), MemoryStore()


class Store:
    """The cache under the settings of this moment."""

    generation: Any = None

    def __init__(self) -> None:
        settings = all_settings()
        if Store.generation != settings["generation"]:  # our caller has cleared its cache
            Store.generation = settings["generation"]
            clear_memory()
        self._limit = settings["cache_memory_mb"] * 2**20
        _results.shrink(self._limit / 2)
        _signals.shrink(self._limit - _results.nbytes)
        folder = settings["cache"] and settings["cache_dir"]
        disk = DiskStore(folder, settings["cache_disk_mb"] * 2**20) if folder else None
        self.disk = disk if disk and disk.open() else None

    def get(self, key: str) -> Entry | None:
        entry, on_disk = _results.get(key) or (self.disk.get(key) if self.disk else None, True)
        if entry:
            self.put(key, entry, on_disk)  # it may be in only one of the two places
        return entry

    def put(self, key: str, entry: Entry, on_disk: bool) -> None:
        if _results.get(key) is None:
            _results.put(key, (entry, on_disk), _nbytes(entry), self._limit / 2)
            _signals.shrink(self._limit - _results.nbytes)
        if on_disk and self.disk:
            self.disk.put(key, entry)

    def get_signal(self, checksum: str) -> Array | None:
        return _signals.get(checksum)

    def put_signal(self, checksum: str, signal: Array) -> None:
        _signals.put(checksum, signal, signal.nbytes, self._limit - _results.nbytes)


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
    if folder := get_config()["cache_dir"]:
        DiskStore(folder, 0).prune(0)
