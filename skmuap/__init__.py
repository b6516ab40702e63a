"""Needle EMG decomposition and diagnosis with scikit-learn.

Research software, not a medical device.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING, Any

from . import _legacy  # noqa: F401  (which lets old pickles find what has moved)
from ._runtime import config_context, get_config, set_config

if TYPE_CHECKING:
    from ._cache import clear_cache
    from ._containers import Decomposition, Recording, Segments
    from .base import FeatureExtractor, RecordingTransformer

__version__ = "0.4.0"

__all__ = [
    "Decomposition",
    "FeatureExtractor",
    "Recording",
    "RecordingTransformer",
    "Segments",
    "clear_cache",
    "config_context",
    "get_config",
    "set_config",
]

# These load SciPy or scikit-learn, which "skmuap --help" should not wait for.
_HOMES = {
    "Decomposition": "_containers",
    "FeatureExtractor": "base",
    "Recording": "_containers",
    "RecordingTransformer": "base",
    "Segments": "_containers",
    "clear_cache": "_cache",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    if name.isidentifier() and not name.startswith("__") and _find_spec(f".{name}", __name__):
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
