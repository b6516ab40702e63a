"""A size-bounded store on disk, where any fault is only a miss."""

import hashlib
import os
import pickle
import random
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._atomic import write_atomically

_FOLDER = "skmuap-cache"
_ABANDONED_AFTER_S = 3600
_written_since_pruning: dict[Path, float] = {}


class DiskStore:
    """One file per entry, in a subfolder of our own so that clearing touches nothing else."""

    def __init__(self, parent: str, limit: float) -> None:
        self.folder = Path(parent) / _FOLDER
        self.limit = limit

    def open(self) -> bool:
        """Create the folder if need be, and say whether it may be used."""
        try:
            self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            if _is_private(self.folder.lstat()):
                return True
            problem = "it is not private to you (chmod 700 it, or choose another cache_dir)"
        except OSError as error:
            problem = error.strerror or str(error)
        warnings.warn(f"The disk cache {self.folder} is not used: {problem}.", stacklevel=2)
        return False

    def get(self, key: str) -> Any:
        try:
            with (self.folder / key).open("rb") as file:
                # Entries are pickles: never load one that someone else could have written.
                if not _is_private(os.fstat(file.fileno())):
                    return None
                checksum, body = file.read(32), file.read()
            return pickle.loads(body) if checksum == _checksum(key, body) else None
        except Exception:
            return None

    def put(self, key: str, value: Any) -> None:
        with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            body = pickle.dumps(value)
            if len(body) > self.limit / 10:
                return
            written = _written_since_pruning.get(self.folder, self.limit) + len(body)
            if written > self.limit / 10:
                self.prune(0.8 * self.limit)
                written = len(body)
            _written_since_pruning[self.folder] = written
            write_atomically(self.folder / key, _checksum(key, body) + body, private=True)

    def prune(self, limit: float) -> None:
        """Delete entries at random down to ``limit`` bytes, and what killed writers left."""
        files = []
        for path in self.folder.glob("*"):
            with suppress(OSError):
                status = path.stat()
                if path.suffix == ".tmp" and time.time() - status.st_mtime > _ABANDONED_AFTER_S:
                    path.unlink()
                else:
                    files.append((path, max(status.st_size, 1)))
        random.Random().shuffle(files)
        total = sum(size for _, size in files)
        for path, size in files:
            if total <= limit:
                break
            with suppress(OSError):
                path.unlink()
            total -= size


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _is_private(status: os.stat_result) -> bool:
    return not hasattr(os, "geteuid") or (
        status.st_uid == os.geteuid() and not status.st_mode & 0o077
    )
