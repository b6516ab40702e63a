"""Steps that find candidate MUAPs: ``Recording`` in, ``Segments`` out."""

from ._extraction_points import ExtractionPointSegmenter
from ._multiscale import MultiscalePeakSegmenter
from ._peak import PeakSegmenter
from ._wavelet import WaveletSegmenter

__all__ = [
    "ExtractionPointSegmenter",
    "MultiscalePeakSegmenter",
    "PeakSegmenter",
    "WaveletSegmenter",
]
