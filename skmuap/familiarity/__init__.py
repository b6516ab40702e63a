"""Models that know what they were trained on, and can tell a recording that is unlike it."""

from ._controls import adapt_to_controls
from ._fallback import FallbackClassifier
from ._judging import check_familiarity
from ._step import CheckedFeatures

__all__ = ["CheckedFeatures", "FallbackClassifier", "adapt_to_controls", "check_familiarity"]
