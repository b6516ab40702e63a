"""Krishna's features of the dominant MUAP."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.fft import rfft, rfftfreq
from sklearn.utils.validation import validate_data

from .._containers import Container, Decomposition, Recording
from .._containers._input import holds_containers
from .._parameters import check_number, fill_doc
from .._signal import Array
from .._signal._wavelets import check_wavelet, wavedec
from ..base import FeatureExtractor
from ._common import missing_row, without_empty_units

# Far longer than any MUAP, so a longer row must be a recording that was passed by mistake.
_LONGEST_MUAP_S = 0.5
_SPECTRAL_NAMES = ("total_power", "peak_frequency_hz", "median_frequency_hz", "mean_power")


def power_spectrum(waveform: Array, fs: float) -> tuple[Array, Array]:
    """Frequencies from 0 to half the rate, and ``|DFT|²`` at each."""
    return rfftfreq(len(waveform), 1 / fs), np.abs(rfft(waveform)) ** 2


def _spectral_features(waveform: Array, fs: float) -> list[float]:
    hz, power = power_spectrum(waveform, fs)
    total = power.sum()
    return [total, hz[power.argmax()], hz[(power.cumsum() >= total / 2).argmax()], power.mean()]


class _DominantFeatures(FeatureExtractor):
    """Takes decompositions, or with ``fs`` a 2-D array with one MUAP in each row."""

    _runs_best_in = "series"
    accepts = (Decomposition,)

    @fill_doc
    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        """Measure the MUAP with the most energy. With no unit, warn and give NaN.

        Parameters
        ----------
        %(units)s

        Returns
        -------
        %(returns_features)s
        """
        units = without_empty_units(units)
        if units.dominant is None:
            return missing_row(self)
        return self._measure(units.templates[units.dominant], units.recording.fs)

    def _measure(self, waveform: Array, fs: float) -> list[float]:
        raise NotImplementedError

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the input columns. After a fit on an array of MUAPs, they must agree with
            its columns. They do not change the result.

        Returns
        -------
        ndarray of shape (4,)
            The names, as strings.
        """
        if input_features is not None and hasattr(self, "n_features_in_"):
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to {self.n_features_in_}."
                )
            if not np.array_equal(
                input_features, getattr(self, "feature_names_in_", input_features)
            ):
                raise ValueError("input_features is not equal to feature_names_in_.")
        return super().get_feature_names_out()

    def _check_input(self, X: Any, reset: bool) -> list[Container]:
        if reset:
            self.__dict__.pop("n_features_in_", None)
            self.__dict__.pop("feature_names_in_", None)
        if holds_containers(X) or self.fs is None:
            return super()._check_input(X, reset)
        self.check_parameters()
        check_number("fs", self.fs)
        waveforms = validate_data(self, X, dtype=float, reset=reset)
        if waveforms.shape[1] > _LONGEST_MUAP_S * self.fs:
            raise ValueError(
                f"Each row of X lasts {waveforms.shape[1] / self.fs:.3g} s, which is a recording "
                "and not one MUAP. Put a decomposer, such as TemplateDecomposer(fs=...), before "
                f"{type(self).__name__} in the pipeline."
            )
        return [Decomposition(Recording(row, self.fs), [[0]], [row]) for row in waveforms]


@fill_doc
class DominantSpectralFeatures(_DominantFeatures):
    """Extract four spectral features from the dominant MUAP, the template with the most energy.

    With ``P = |DFT|²`` at the ``n`` frequencies from 0 to half the rate: the total power ``ΣP``,
    the frequency of the greatest ``P``, the frequency at which the running sum reaches half the
    total, and the mean power ``ΣP / n``. A recording with no unit gives NaN, and a warning.

    Parameters
    ----------
    %(fs_of_muaps)s
    %(n_jobs)s

    Notes
    -----
    The paper's Eq. 4 and 5 print powers; we give the frequencies that its text describes. As
    printed, the powers grow with the sampling rate, so compare them at one rate only.

    References
    ----------
    Krishna & Thomas, "Classification of EMG signals using spectral features extracted from
    dominant motor unit action potential", 2015.

    Examples
    --------
    >>> from skmuap.feature_extraction import DominantSpectralFeatures
    >>> DominantSpectralFeatures(fs=1000).transform([[0, 30, 0, -30]])
    array([[3600.,  250.,  250., 1200.]])
    """

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name the four features of the MUAP's spectrum.

        Returns
        -------
        %(returns_names)s
        """
        return _SPECTRAL_NAMES

    def _measure(self, waveform: Array, fs: float) -> list[float]:
        return _spectral_features(waveform, fs)


class _DominantWaveletFeatures(_DominantFeatures):
    def __init__(
        self,
        wavelet: str = "db4",
        level: int = 1,
        *,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.wavelet = wavelet
        self.level = level

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an unknown wavelet or an invalid level."""
        check_wavelet(self.wavelet, self.level)


@fill_doc
class DominantDWTFeatures(_DominantWaveletFeatures):
    """Extract four spectral features from the wavelet approximation of the dominant MUAP.

    The dominant MUAP is the template with the most energy, and DWT is the discrete wavelet
    transform. The features are those of :class:`DominantSpectralFeatures`.

    The approximation at ``level`` has the rate ``fs / 2**level``, so frequencies stay in Hz.

    Parameters
    ----------
    %(dominant_wavelet)s
    %(fs_of_muaps)s
    %(n_jobs)s

    References
    ----------
    Krishna & Thomas, "Classification of EMG signals using spectral features extracted from
    dominant motor unit action potential", 2015.

    Examples
    --------
    >>> from skmuap.feature_extraction import DominantDWTFeatures
    >>> DominantDWTFeatures("haar", fs=1000).transform([[0, 0, 30, 30, 0, 0, -30, -30]])
    array([[7200.,  125.,  125., 2400.]])
    """

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name the four features of the approximation's spectrum.

        Returns
        -------
        %(returns_names)s
        """
        return [f"dwt_{name}" for name in _SPECTRAL_NAMES]

    def _measure(self, waveform: Array, fs: float) -> list[float]:
        approximation = wavedec(waveform, self.wavelet, self.level)[0]
        return _spectral_features(approximation, fs / 2**self.level)


@fill_doc
class DominantTemporalFeatures(_DominantWaveletFeatures):
    """Extract the maximum and standard deviation of the dominant MUAP's wavelet coefficients.

    The columns are the paper's Amax, Dmax, Astd and Dstd: of the approximation and the detail at
    ``level``. The standard deviation divides by ``n``.

    Parameters
    ----------
    %(dominant_wavelet)s
    %(fs_of_muaps)s
    %(n_jobs)s

    References
    ----------
    Krishna & Thomas, "Classification of EMG signals using spectral features extracted from
    dominant motor unit action potential", 2015.

    Examples
    --------
    >>> from skmuap.feature_extraction import DominantTemporalFeatures
    >>> DominantTemporalFeatures("haar", fs=1000).transform([[30, 10, 0, 0]]).round(1)
    array([[28.3, 14.1, 14.1,  7.1]])
    """

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name the maxima and standard deviations of the approximation and the detail.

        Returns
        -------
        %(returns_names)s
        """
        return ["approximation_max", "detail_max", "approximation_std", "detail_std"]

    def _measure(self, waveform: Array, fs: float) -> list[float]:
        approximation, detail = wavedec(waveform, self.wavelet, self.level)[:2]
        return [approximation.max(), detail.max(), approximation.std(), detail.std()]
