"""Detect recordings that are out of distribution ("unfamiliar"), and adapt models to them."""

from ._controls import adapt_to_controls
from ._fallback import FallbackClassifier
from ._judging import check_familiarity
from ._step import CheckedFeatures

__all__ = ["CheckedFeatures", "FallbackClassifier", "adapt_to_controls", "check_familiarity"]
