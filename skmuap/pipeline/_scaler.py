"""Models that version 0.3 saved look for this class here."""

from ..preprocessing import BoundedScaler

__all__ = ["BoundedScaler"]
