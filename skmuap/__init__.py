"""Needle EMG decomposition and diagnosis with scikit-learn.

Research software, not a medical device.
"""

from ._cache import clear_cache
from ._containers import Decomposition, Recording, Segments
from ._runtime import config_context, get_config, set_config
from ._runtime import send_settings_to_workers as _send_settings_to_workers
from .base import FeatureExtractor, RecordingTransformer

__version__ = "0.2.0"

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

_send_settings_to_workers()
