"""Steps that end the chain with one row of named numbers for each recording."""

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
