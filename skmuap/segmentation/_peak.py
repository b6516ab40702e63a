"""Kaur's segmentation by peaks."""

import numpy as np

from .._containers import Recording, Segments
from .._parameters import check_number, fill_doc
from .._signal import Array
from ..base import RecordingTransformer
from ._common import as_segments, check_window, half_window, oriented


@fill_doc
class PeakSegmenter(RecordingTransformer):
    """Find candidate MUAPs as peaks above a threshold.

    A window is centred on each peak. A peak counts only if it is the greatest in its window.

    With ``m`` the mean of ``|x|``, the automatic threshold is ``5 m`` where
    ``max(x) > 30 m``, and ``max(x) / 5`` otherwise. Unusable stretches do not count.

    Parameters
    ----------
    threshold : "auto" or float, default="auto"
        The rule above, or a level in µV.
    min_threshold, max_threshold : float or None, default=30.0 and 100.0
        Bhardwaj's bounds on the automatic threshold, in µV. None for both gives Kaur's rule.
    %(window_ms)s
    %(polarity)s
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The papers' 120 samples are taken as 6 ms at any rate. Bhardwaj prints the mean of ``x``,
    which is near zero; we read it as the mean of ``|x|``.

    References
    ----------
    Kaur, Arora & Jain, "Comparison of the techniques used for segmentation of EMG signals", 2009.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.segmentation import PeakSegmenter
    >>> signal = np.zeros(1000)
    >>> signal[[100, 102, 600]] = 200, 300, 150
    >>> PeakSegmenter(fs=1000).transform([signal])[0].times
    array([0.102, 0.6  ])
    """

    def __init__(
        self,
        threshold: float | str = "auto",
        *,
        min_threshold: float | None = 30.0,
        max_threshold: float | None = 100.0,
        window_ms: float = 6.0,
        polarity: str = "positive",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold = threshold
        self.min_threshold = min_threshold
        self.max_threshold = max_threshold
        self.window_ms = window_ms
        self.polarity = polarity

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        check_number("threshold", self.threshold, also=["auto"])
        check_number("max_threshold", self.max_threshold, also=[None])
        highest = self.max_threshold or np.inf
        check_number("min_threshold", self.min_threshold, zero=True, at_most=highest, also=[None])
        check_window(self.window_ms, self.polarity)

    @fill_doc
    def transform_one(self, recording: Recording) -> Segments:
        """Find the peaks of one recording that pass the threshold.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        %(returns_segments)s
        """
        from .._signal._peaks import peaks_over  # loads Numba

        signal = recording.usable_signal
        strength = oriented(signal, self.polarity)
        if self.threshold == "auto":
            mean = np.abs(signal).sum() / max(1, recording.usable_s * recording.fs)
            threshold = self._automatic_threshold(strength, mean)
        else:
            threshold = float(self.threshold)
        distance = half_window(self.window_ms, recording.fs) + 1
        peaks = peaks_over(strength, threshold, distance)
        return as_segments(recording, peaks, self.window_ms, threshold)

    def _automatic_threshold(self, strength: Array, mean: float) -> float:
        greatest = strength.max()
        threshold = 5 * mean if greatest > 30 * mean else greatest / 5
        return float(np.clip(threshold, self.min_threshold or 0, self.max_threshold or np.inf))
