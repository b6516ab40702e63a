"""Kaur's segmentation by beginning and ending extraction points."""

import numpy as np

from .._containers import Recording, Segments
from .._parameters import check_below_nyquist, check_number, fill_doc
from .._signal import merge_spans, runs, to_samples
from ..base import RecordingTransformer
from ._common import as_segments, check_window, oriented


@fill_doc
class ExtractionPointSegmenter(RecordingTransformer):
    """Find candidate MUAPs as bursts of activity with a quiet baseline before and after.

    On a high-passed copy, the beginning extraction point (BEP) is where ``|x|`` first passes
    ``threshold`` after staying within it for ``quiet_ms``; the ending point (EEP) is where it
    next stays within it for as long. They become the segments' ``starts`` and ``ends``, and
    ``times`` holds the greatest peak of the original signal between them.

    Parameters
    ----------
    threshold : float, default=40.0
        Half-height of the quiet band, in µV.
    quiet_ms : float, default=3.0
        How long the signal must stay in the quiet band on each side of a segment, in ms.
    highpass_hz : float, default=250.0
        Cut-off in Hz of the filter that removes slow waves from the copy.
    %(window_ms)s
    polarity : {"positive", "negative", "both"}, default="positive"
        Which peak marks each segment. It places ``waveforms``, and changes no extraction point.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper names no filter. Ours has no phase shift, so points map back to the original
    signal unmoved. MUAPs that follow within ``quiet_ms`` share a segment.

    References
    ----------
    Kaur, Arora & Jain, "Comparison of the techniques used for segmentation of EMG signals", 2009.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.segmentation import ExtractionPointSegmenter
    >>> signal = np.zeros(1000)
    >>> signal[500:503] = -100, 200, -100
    >>> found = ExtractionPointSegmenter(fs=10_000).transform([signal])[0]
    >>> found.starts, found.times, found.ends
    (array([0.05]), array([0.0501]), array([0.0503]))
    """

    def __init__(
        self,
        threshold: float = 40.0,
        *,
        quiet_ms: float = 3.0,
        highpass_hz: float = 250.0,
        window_ms: float = 6.0,
        polarity: str = "positive",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold = threshold
        self.quiet_ms = quiet_ms
        self.highpass_hz = highpass_hz
        self.window_ms = window_ms
        self.polarity = polarity

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        for name in ("threshold", "quiet_ms", "highpass_hz"):
            check_number(name, getattr(self, name))
        check_window(self.window_ms, self.polarity)

    @fill_doc
    def transform_one(self, recording: Recording) -> Segments:
        """Find the stretches of activity in one recording.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        %(returns_segments)s
        """
        check_below_nyquist("highpass_hz", self.highpass_hz, recording.fs)
        loud = runs(np.abs(recording.filtered(self.highpass_hz)) > self.threshold)
        reach = np.array([0, to_samples(self.quiet_ms, recording.fs) - 1])
        extents = merge_spans(loud + reach) - reach
        strength = oriented(recording.usable_signal, self.polarity)
        peaks = np.array([start + strength[start:stop].argmax() for start, stop in extents], int)
        return as_segments(recording, peaks, self.window_ms, self.threshold, extents)
