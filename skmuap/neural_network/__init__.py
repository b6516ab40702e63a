"""Self-organising maps and learning vector quantization, for any 2-D array."""

from ._lvq import LVQClassifier
from ._sofm import SOFM, SOFMLVQ

__all__ = ["SOFM", "SOFMLVQ", "LVQClassifier"]
