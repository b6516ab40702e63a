"""Filtering, and finding the stretches that cannot be used."""

from ._filter import EMGFilter
from ._quality import check_quality

__all__ = ["EMGFilter", "check_quality"]
