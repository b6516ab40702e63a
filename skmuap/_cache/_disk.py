"""A size-bounded store on disk, where any fault is only a miss."""

import hashlib
import os
import pickle
import random
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._runtime import is_private, write_atomically

_written_since_pruning: dict[Path, float] = {}


class DiskStore:
    """One file per entry, in a subfolder of our own so that clearing touches nothing else."""

    def __init__(self, parent: str | Path, limit: float) -> None:
        self.folder = Path(parent) / "skmuap-cache"
        self.limit = limit

    def open(self) -> None:
        """Create the folder if need be. Raise ``OSError`` if it may not be used."""
        self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(mode=0o700, exist_ok=True)
        if not is_private(self.folder.lstat()):
            raise OSError("it is not private to you (chmod 700 it, or choose another cache_dir)")

    def get(self, key: str) -> Any:
        with suppress(Exception):
            with (self.folder / key).open("rb") as file:
                # Entries are pickles: never load one that someone else could have written.
                is_ours = is_private(os.fstat(file.fileno()))
                checksum, body = file.read(32), file.read()
            if is_ours and checksum == _checksum(key, body):
                return pickle.loads(body)
            (self.folder / key).unlink()
        return None

    def put(self, key: str, value: Any) -> None:
        if os.access(f"{self.folder}/{key}", os.F_OK):  # asked at each hit, where Path is too slow
            return
        with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            body = pickle.dumps(value)
            if len(body) > self.limit / 10:
                return
            written = _written_since_pruning.get(self.folder, self.limit) + len(body)
            if written > self.limit / 10:  # listing the folder is slow, so do it seldom
                self.prune(0.8 * self.limit)
                written = len(body)
            _written_since_pruning[self.folder] = written
            write_atomically(self.folder / key, _checksum(key, body) + body, private=True)

    def prune(self, limit: float) -> None:
        """Delete files at random down to ``limit`` bytes, what killed writers left among them."""
        paths, kept = list(self.folder.glob("*")), 0
        for path in random.Random().sample(paths, len(paths)):
            with suppress(OSError):
                kept += max(path.stat().st_size, 1)
                if kept > limit:
                    path.unlink()


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()
