"""Kaur's segmentation by the discrete wavelet transform."""

from .._containers import Recording, Segments
from .._parameters import check_number, fill_doc
from .._signal._wavelets import check_wavelet, coefficient_positions, wavedec
from ..base import RecordingTransformer
from ._common import as_segments, check_window, climb, half_window, oriented


@fill_doc
class WaveletSegmenter(RecordingTransformer):
    """Find candidate MUAPs as peaks in the wavelet approximation of the signal.

    The approximation ``a`` at ``level`` is scaled to µV as ``a / 2 ** (level / 2)``. Each of its
    peaks over ``threshold`` is mapped back to the signal's own peak within one coefficient.

    Parameters
    ----------
    threshold : float, default=50.0
        The level in µV that a peak of the approximation must reach.
    wavelet : str, default="db4"
        A discrete wavelet of PyWavelets. The default is the paper's.
    level : int, default=4
        The approximation keeps frequencies below ``fs / 2 ** (level + 1)``, so lower the level
        for recordings far below the paper's 20 kHz.
    %(window_ms)s
    %(polarity)s
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper does not say which coefficients it uses; a threshold in µV implies the
    approximation. It only multiplies their indices, whereas we correct for the filters' delay.

    References
    ----------
    Kaur, Arora & Jain, "Comparison of the techniques used for segmentation of EMG signals", 2009.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.segmentation import WaveletSegmenter
    >>> signal = 300 * np.exp(-(((np.arange(4000) - 1234) / 12) ** 2))
    >>> WaveletSegmenter(fs=20_000).transform([signal])[0].times * 20_000
    array([1234.])
    """

    def __init__(
        self,
        threshold: float = 50.0,
        *,
        wavelet: str = "db4",
        level: int = 4,
        window_ms: float = 6.0,
        polarity: str = "positive",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold = threshold
        self.wavelet = wavelet
        self.level = level
        self.window_ms = window_ms
        self.polarity = polarity

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        check_number("threshold", self.threshold)
        check_wavelet(self.wavelet, self.level)
        check_window(self.window_ms, self.polarity)

    @fill_doc
    def transform_one(self, recording: Recording) -> Segments:
        """Find the peaks in one recording's wavelet approximation.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        %(returns_segments)s
        """
        from .._signal._peaks import peaks_over  # loads Numba

        signal, step = recording.usable_signal, 2**self.level
        approximation = wavedec(signal, self.wavelet, self.level)[0] / step**0.5
        distance = half_window(self.window_ms, recording.fs) // step + 1
        strength = oriented(approximation, self.polarity)
        found = peaks_over(strength, self.threshold, distance)
        positions = coefficient_positions(found, self.wavelet, self.level, detail=False)
        peaks = climb(signal, positions, step, self.polarity)
        return as_segments(recording, peaks, self.window_ms, self.threshold)
