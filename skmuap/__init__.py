"""Needle EMG decomposition and diagnosis with scikit-learn.

Research software, not a medical device.
"""

from ._cache import clear_cache
from ._config import config_context, get_config, set_config
from ._containers import Decomposition, Recording, Segments
from .base import FeatureExtractor, RecordingTransformer

__version__ = "0.1.0"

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
