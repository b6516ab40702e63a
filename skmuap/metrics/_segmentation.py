"""Scoring candidate MUAPs against known firings."""

from typing import Any, NamedTuple

import numpy as np

from .._containers import Decomposition, Segments, as_trains
from .._parameters import check_number
from .._signal import Array, merge_spans, nearest_distance, overlaps
from ._matching import match


class SegmentationScore(NamedTuple):
    """The result of :func:`segmentation_score`. A ratio with nothing to count is NaN.

    Parameters
    ----------
    recall : float
        Share of reference firings with a candidate of their own.
    precision : float
        Share of candidates with a reference firing of their own.
    timing_error_ms : float
        Mean distance from a matched firing to the nearest candidate's peak.
    coverage : float
        Share of reference firings inside any candidate. Unlike recall, it credits all the
        firings of a superposition.
    """

    recall: float
    precision: float
    timing_error_ms: float
    coverage: float


def segmentation_score(
    reference: Any, found: Any, *, tolerance_ms: float = 3.0
) -> SegmentationScore:
    """Score candidate MUAPs against the true firing times, by recall and precision.

    Candidates and firings are matched one to one, whichever motor unit fired.

    Parameters
    ----------
    reference : Decomposition, one array of seconds per unit, or one array of seconds
        The firings that are taken as true.
    found : Segments, or one array of seconds
        The candidates to score, or the times of their peaks.
    tolerance_ms : float, default=3.0
        Largest distance between a firing and its candidate's peak. For plain times it is
        also the candidate's half-width.

    Returns
    -------
    SegmentationScore
        The recall, precision and coverage, from 0 to 1, and the timing error in ms.

    Examples
    --------
    >>> from skmuap.metrics import segmentation_score
    >>> score = segmentation_score([0.1, 0.102, 0.3, 0.5], [0.1, 0.3, 0.7, 0.8, 0.9])
    >>> score.recall, score.precision, score.coverage
    (0.5, 0.4, 0.75)
    """
    check_number("tolerance_ms", tolerance_ms)
    tolerance_s = tolerance_ms / 1000
    firings = _pooled(reference)
    peaks = _pooled(found)
    if isinstance(found, Segments):
        extents = np.column_stack([found.starts, found.ends])
    else:
        extents = peaks[:, None] + [-tolerance_s, tolerance_s]
    matched = firings[match(firings, peaks, tolerance_s)[0]]
    covered = overlaps(firings - 1e-9, firings + 1e-9, merge_spans(extents))
    return SegmentationScore(
        recall=_ratio(len(matched), len(firings)),
        precision=_ratio(len(matched), len(peaks)),
        timing_error_ms=_ratio(1000 * nearest_distance(matched, peaks).sum(), len(matched)),
        coverage=_ratio(covered.sum(), len(firings)),
    )


def _pooled(times: Any) -> Array:
    if isinstance(times, Segments):
        return times.times
    is_flat = not isinstance(times, Decomposition | dict) and all(map(np.isscalar, times))
    return np.sort(np.concatenate([[], *as_trains([times] if is_flat else times)]))


def _ratio(part: float, whole: int) -> float:
    return float(part / whole) if whole else float("nan")
