"""Steps that turn each recording into one row of named features."""

from ._dominant import DominantDWTFeatures, DominantSpectralFeatures, DominantTemporalFeatures
from ._interference import InterferenceFeatures
from ._measures import measure_units
from ._peaks import PeakFeatures
from ._summaries import FiringFeatures, MorphologyFeatures

__all__ = [
    "DominantDWTFeatures",
    "DominantSpectralFeatures",
    "DominantTemporalFeatures",
    "FiringFeatures",
    "InterferenceFeatures",
    "MorphologyFeatures",
    "PeakFeatures",
    "measure_units",
]
