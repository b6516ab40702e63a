"""Filtering, finding the stretches that cannot be used, and scaling features."""

from ._filter import EMGFilter
from ._quality import check_quality
from ._scaler import BoundedScaler

__all__ = ["BoundedScaler", "EMGFilter", "check_quality"]
