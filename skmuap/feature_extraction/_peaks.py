"""Ťupa's two features."""

from collections.abc import Sequence

import numpy as np

from .._containers import Decomposition, Segments
from .._parameters import fill_doc
from .._signal import Array, to_indices, to_samples, windows
from ..base import FeatureExtractor
from ._common import missing_row


@fill_doc
class PeakFeatures(FeatureExtractor):
    """Extract the number of peaks per usable second, and their mean absolute amplitude.

    It follows any segmenter. After a decomposer, the peaks are the greatest ``|x|`` within 1.5 ms
    of each firing. With no peak the rate is 0 and the mean is NaN, with a warning.

    Parameters
    ----------
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper counts peaks in records of one length; a rate lets lengths differ.

    References
    ----------
    Ťupa, Procházka & Vyšata, "Multiscale peak detection in EMG signal analysis".

    Examples
    --------
    >>> from skmuap import Recording, Segments
    >>> from skmuap.feature_extraction import PeakFeatures
    >>> segments = Segments(Recording([0, 100, 0, -300], fs=4), [0.25, 0.75])
    >>> PeakFeatures().transform([segments])
    array([[  2., 200.]])
    """

    _runs_best_in = "series"
    accepts = (Segments, Decomposition)

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name the rate of peaks and their mean size.

        Returns
        -------
        %(returns_names)s
        """
        return ["peaks_per_s", "mean_peak_uv"]

    def transform_one(self, found: Segments | Decomposition) -> Sequence[float] | Array:
        """Count and measure the peaks of one recording.

        Parameters
        ----------
        found : Segments or Decomposition
            The candidate MUAPs or the motor units of one recording.

        Returns
        -------
        array-like of shape (2,)
            The number of peaks per usable second, and their mean size in µV.
        """
        recording = found.recording
        if isinstance(found, Segments):
            times, width = found.times, 1
        else:
            times, width = np.concatenate([[], *found.firings]), to_samples(3, recording.fs)
        times = recording.usable_times(times)
        if not len(times):
            row = missing_row(self, "no peak was found")
            return [0.0, row[1]] if recording.usable_s else row
        peaks = np.abs(windows(recording.signal, to_indices(times, recording.fs), width)).max(
            axis=1
        )
        return [len(peaks) / max(recording.usable_s, 1 / recording.fs), peaks.mean()]
