"""A size-bounded store in memory."""

import random
import threading
from typing import Any


class MemoryStore:
    """Evicts at random: a search scans its cohort in a cycle, where LRU would never hit."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._random = random.Random(0)
        self._items: dict[str, tuple[Any, int]] = {}
        self._keys: list[str] = []
        self.nbytes = 0

    def get(self, key: str) -> Any:
        return self._items.get(key, (None, 0))[0]

    def put(self, key: str, value: Any, nbytes: int, limit: float) -> None:
        with self._lock:
            if nbytes <= limit and key not in self._items:
                self.shrink(limit - nbytes)
                self._items[key] = value, nbytes
                self._keys.append(key)
                self.nbytes += nbytes

    def shrink(self, limit: float) -> None:
        with self._lock:
            while self._keys and self.nbytes > limit:
                victim = self._random.randrange(len(self._keys))
                self._keys[victim], self._keys[-1] = self._keys[-1], self._keys[victim]
                self.nbytes -= self._items.pop(self._keys.pop())[1]
