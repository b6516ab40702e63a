"""Ťupa's multiscale peak detection."""

import numpy as np

from .._containers import Recording, Segments
from .._parameters import check_flags, check_number, fill_doc
from .._signal import Array, robust_std, to_samples
from .._signal._wavelets import check_wavelet, coefficient_positions, wavedec
from ..base import RecordingTransformer
from ._common import as_segments, check_window, climb


@fill_doc
class MultiscalePeakSegmenter(RecordingTransformer):
    """Find the largest MUAPs as peaks in the de-noised wavelet details of one level.

    Details ``d`` are shrunk to ``max(|d| - σ √(2 ln n), 0)``, where σ is the noise level of the
    finest ones. A local maximum counts if it reaches ``threshold`` times a reference level. That
    level is the median, over the recording, of the greatest coefficient in each second. Of maxima
    within ``merge_ms`` of each other, only the greatest is kept.

    Parameters
    ----------
    threshold : float, default=0.7
        A fraction of the reference level, so it has no unit.
    wavelet : str, default="haar"
        The paper uses Haar and Daubechies wavelets.
    level : int, default=2
        The level whose details are searched. The paper uses 1 and 2.
    denoise : bool, default=True
        Whether to shrink the details by the noise level first.
    merge_ms : float, default=3.0
        Maxima that lie within this many ms of each other count as one.
    %(window_ms)s
    polarity : {"both", "positive", "negative"}, default="both"
        Which peak of the signal, within half of ``merge_ms``, marks each maximum.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper gives no unit for its thresholds, no rule for de-noising and no distance for
    merging. Those above are ours.

    References
    ----------
    Ťupa, Procházka & Vyšata, "Multiscale peak detection in EMG signal analysis".

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.segmentation import MultiscalePeakSegmenter
    >>> signal = np.zeros(4000)
    >>> signal[[1000, 2000, 3000]] = 400, 100, -350
    >>> MultiscalePeakSegmenter(fs=4000).transform([signal])[0].times
    array([0.25, 0.75])
    """

    def __init__(
        self,
        threshold: float = 0.7,
        *,
        wavelet: str = "haar",
        level: int = 2,
        denoise: bool = True,
        merge_ms: float = 3.0,
        window_ms: float = 6.0,
        polarity: str = "both",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold = threshold
        self.wavelet = wavelet
        self.level = level
        self.denoise = denoise
        self.merge_ms = merge_ms
        self.window_ms = window_ms
        self.polarity = polarity

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        check_number("threshold (a share of the greatest peak)", self.threshold, at_most=1)
        check_number("merge_ms", self.merge_ms)
        check_flags(self, "denoise")
        check_wavelet(self.wavelet, self.level)
        check_window(self.window_ms, self.polarity)

    @fill_doc
    def transform_one(self, recording: Recording) -> Segments:
        """Find the peaks in one recording's wavelet details.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        %(returns_segments)s
        """
        from .._signal._peaks import peaks_over  # loads Numba

        signal, fs, step = recording.usable_signal, recording.fs, 2**self.level
        strength, height = self._strength(recording)
        merge = to_samples(self.merge_ms, fs)
        found = peaks_over(strength, height, merge // step + 1)
        positions = coefficient_positions(found, self.wavelet, self.level, detail=True)
        peaks = climb(signal, positions, max(merge // 2, step // 2), self.polarity)
        return as_segments(recording, peaks, self.window_ms, None)

    def _strength(self, recording: Recording) -> tuple[Array, float]:
        """The size of each detail of the level, and the height at which a maximum counts."""
        details = wavedec(recording.usable_signal, self.wavelet, self.level)[1:]
        strength = np.abs(details[0])
        if self.denoise:
            usable = recording.usable[::2]
            noise = robust_std(details[-1][: len(usable)][usable])
            strength = np.maximum(strength - noise * np.sqrt(2 * np.log(recording.n_samples)), 0)
        per_second = to_samples(1000, recording.fs / 2**self.level)
        return strength, self.threshold * _typical_greatest(strength, per_second)


def _typical_greatest(strength: Array, block: int) -> float:
    greatest = np.maximum.reduceat(strength, np.arange(0, len(strength), block))
    return float(np.median(greatest[greatest > 0])) if greatest.any() else np.inf
