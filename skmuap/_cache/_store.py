"""The cache as one process sees it: results, signals and the disk."""

import atexit
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple

from .._config import get_config
from .._containers import Container
from .._signal import Array
from .._warnings import Notes
from ._disk import DiskStore
from ._memory import MemoryStore

# Signals are large and cheap to make again; apart, they cannot push out the small, costly results.
_results = MemoryStore()
_signals = MemoryStore()


class Entry(NamedTuple):
    """A result without its signal or recording, and the warnings that came with it."""

    value: Any
    notes: Notes


class _Scratch:
    """A temporary folder through which workers share results when there is no ``cache_dir``."""

    def __init__(self) -> None:
        self.path: str | None = None
        self.owned = False
        self._lock = threading.Lock()

    def create(self) -> str | None:
        with self._lock:
            if self.path is None:
                try:
                    self.path, self.owned = tempfile.mkdtemp(prefix="skmuap-"), True
                except OSError:
                    return None
            return self.path

    def remove(self) -> None:
        if self.path is not None and self.owned:
            shutil.rmtree(self.path, ignore_errors=True)
        self.path, self.owned = None, False


scratch = _Scratch()
atexit.register(scratch.remove)


class Store:
    """The cache under the settings of this moment."""

    def __init__(self) -> None:
        config = get_config()
        self._limit = config["cache_memory_mb"] * 2**20
        _results.shrink(self._limit / 2)
        _signals.shrink(self._limit - _results.nbytes)
        # The scratch folder of a sender on another machine is not here.
        shared = scratch.path if scratch.path and Path(scratch.path).is_dir() else None
        folder = config["cache_dir"] or shared
        disk = DiskStore(folder, config["cache_disk_mb"] * 2**20) if folder else None
        self.disk = disk if disk and disk.open() else None
        self._disk_lasts = config["cache_dir"] is not None

    def get(self, key: str) -> Entry | None:
        entry = _results.get(key)
        if entry is None and self.disk and (stored := self.disk.get(key)):
            entry = stored
            self._remember(key, stored)
        elif entry and self.disk and self._disk_lasts and not (self.disk.folder / key).exists():
            self.disk.put(key, entry)  # computed before this cache_dir was set
        return entry

    def put(self, key: str, entry: Entry) -> None:
        self._remember(key, entry)
        if self.disk:
            self.disk.put(key, entry)

    def _remember(self, key: str, entry: Entry) -> None:
        value = entry.value
        nbytes = 512 + (value._nbytes() if isinstance(value, Container) else value.nbytes)
        _results.put(key, entry, nbytes, self._limit / 2)
        _signals.shrink(self._limit - _results.nbytes)


def get_signal(key: str) -> Array | None:
    return _signals.get(key) if get_config()["cache"] else None


def put_signal(key: str, signal: Array) -> None:
    config = get_config()
    if config["cache"]:
        _signals.put(
            key, signal, signal.nbytes, config["cache_memory_mb"] * 2**20 - _results.nbytes
        )


def clear_memory() -> None:
    _results.shrink(0)
    _signals.shrink(0)


def clear_cache() -> None:
    """Empty the memory cache, the workers' too, and the disk cache in the current ``cache_dir``.

    Other files in ``cache_dir`` are left alone.
    """
    clear_memory()
    scratch.remove()
    if folder := get_config()["cache_dir"]:
        DiskStore(folder, 0).prune(0)
