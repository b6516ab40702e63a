"""Competitive networks on 2-D arrays. They know nothing of EMG."""

from ._lvq import LVQClassifier
from ._sofm import SOFM, SOFMLVQ

__all__ = ["SOFM", "SOFMLVQ", "LVQClassifier"]
