"""Each step's result for each recording, computed once.

A key is what a step would do (``_fingerprint``) and the content of its input. An entry is the
result without its recording's samples, name or metadata (``_entry``).
"""

from ._fingerprint import SOURCE
from ._run import run_step
from ._store import NotKeptWarning, Store, clear_cache

__all__ = [
    "SOURCE",
    "NotKeptWarning",
    "Store",
    "clear_cache",
    "run_step",
]
