"""Scores for segmentations, decompositions and diagnoses."""

from ._decomposition import compare_decompositions
from ._diagnosis import sensitivity_score, specificity_score
from ._segmentation import SegmentationScore, segmentation_score

__all__ = [
    "SegmentationScore",
    "compare_decompositions",
    "segmentation_score",
    "sensitivity_score",
    "specificity_score",
]
