"""Features of the whole interference pattern."""

from collections.abc import Sequence

import numpy as np

from ..._containers import Recording
from ..._parameters import check_band, check_edges, check_number, check_selection, fill_doc
from ..._signal import Array
from ..._signal._wavelets import check_wavelet
from ...base import FeatureExtractor
from .._common import missing_row
from ._bands import band_features, band_names, wavelet_features, wavelet_names
from ._octaves import (
    effort_features,
    effort_names,
    envelopes,
    octave_features,
    octave_names,
    rhythm_features,
    rhythm_names,
)
from ._pattern import RATE_HZ, Pattern
from ._spikes import spike_features, spike_names
from ._turns import TURN_NAMES, turn_features

_FAMILIES = ("turns", "bands", "wavelets", "spikes")
_OF_ENVELOPES = ("octaves", "rhythm", "effort")
# Holds one 128 ms frame of the spectrum, and about two firings of a unit.
_SHORTEST_S = 0.2


@fill_doc
class InterferenceFeatures(FeatureExtractor):
    """Extract features of the whole signal (the interference pattern), with no decomposition.

    It works at any force, also where the MUAPs overlap too much to be separated.

    The signal is resampled to 16 kHz, so a column means the same at every rate. A band that
    reaches above half the recording's own rate is NaN. Unusable stretches do not count.

    Parameters
    ----------
    families : sequence of str, default=("turns", "bands", "wavelets", "spikes")
        The groups of features to compute, in the order of their columns.

        - "turns": Willison's analysis. Turns per second, the size of the steps between them,
          the ratio of the two, the median step's length, and the share under 1.5 ms.
        - "bands": RMS, mean and median frequency, and each band's share of the power.
        - "wavelets": for each octave from 31 Hz up, percentiles of the size of its coefficients,
          and their kurtosis. The median shows the background, and the 99th the spikes.
        - "spikes": the rate of peaks over a quarter of the 99.9th percentile of ``|x|``, and
          percentiles of their amplitude, rise time, width, thickness, spread, irregularity and
          slow wave.
        - "octaves": for each octave from 62 Hz to 2 kHz, its share of the spikes' size, and up to
          1 kHz the kurtosis of its envelope.
        - "rhythm": how deeply the envelopes up to 500 Hz vary, at each rate from 3 Hz up.
        - "effort": how much each envelope changes from one half second to the next. It measures
          how still the subject held.

        "bands" and "wavelets" measure the amplifier too: its noise, and the edges of its band.
    highpass_hz, lowpass_hz : float, optional
        Limit the signal to this band before its turns, spikes, bands and wavelets are measured.
        From 80 to 2000 Hz, turns and spikes are nearly the same on any amplifier.
    %(pattern_turn_uv)s
    band_edges_hz : sequence of float
        Rising edges of the bands, up to 8000 Hz.
    wavelet : str, default="db2"
        The discrete wavelet of PyWavelets that the "wavelets" family uses.
    min_kurtosis_hz : float, default=0.0
        Octaves that start below this have no kurtosis. In the lowest ones, it mostly shows changes
        of force.
    %(fs)s
    %(n_jobs)s

    References
    ----------
    Willison, "Analysis of electrical activity in healthy and dystrophic muscle in man", 1964.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.feature_extraction import InterferenceFeatures
    >>> wave = 200 * np.sin(2 * np.pi * 100 * np.arange(10_000) / 10_000)
    >>> InterferenceFeatures(["turns"], fs=10_000).transform([wave])[0, :2].round()
    array([200., 400.])
    """

    # For steps that were pickled without these parameters.
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    min_kurtosis_hz = 0.0

    def __init__(
        self,
        families: Sequence[str] = _FAMILIES,
        *,
        highpass_hz: float | None = None,
        lowpass_hz: float | None = None,
        turn_uv: float = 100.0,
        band_edges_hz: Sequence[float] = (20, 40, 80, 160, 320, 640, 1250, 2500, 5000),
        wavelet: str = "db2",
        min_kurtosis_hz: float = 0.0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.families = families
        self.highpass_hz = highpass_hz
        self.lowpass_hz = lowpass_hz
        self.turn_uv = turn_uv
        self.band_edges_hz = band_edges_hz
        self.wavelet = wavelet
        self.min_kurtosis_hz = min_kurtosis_hz

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid parameter, or band edges that do not rise."""
        check_selection("families", self.families, (*_FAMILIES, *_OF_ENVELOPES))
        check_number("highpass_hz", self.highpass_hz, at_most=RATE_HZ / 2, also=[None])
        check_number("lowpass_hz", self.lowpass_hz, also=[None])
        check_band(self.highpass_hz, self.lowpass_hz)
        check_number("turn_uv", self.turn_uv)
        check_wavelet(self.wavelet, 1)
        check_number("min_kurtosis_hz", self.min_kurtosis_hz, zero=True)
        check_edges("band_edges_hz", self.band_edges_hz, at_most=RATE_HZ / 2)

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name the features of each family, in the order of ``families``.

        Returns
        -------
        %(returns_names)s
        """
        names = {
            "turns": TURN_NAMES,
            "bands": band_names(self.band_edges_hz),
            "wavelets": wavelet_names(),
            "spikes": spike_names(),
            "octaves": octave_names(self.min_kurtosis_hz),
            "rhythm": rhythm_names(),
            "effort": effort_names(),
        }
        return [name for family in self.families for name in names[family]]

    @fill_doc
    def transform_one(self, recording: Recording) -> Sequence[float] | Array:
        """Measure one recording. If it is constant or under 0.2 s are usable, warn and give NaN.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        %(returns_features)s
        """
        if recording.usable_s < _SHORTEST_S or not np.ptp(recording.signal):
            cause = f"it is constant, or under {_SHORTEST_S:g} s of it are usable"
            return missing_row(self, cause, kind="")
        pattern = Pattern(recording, self.highpass_hz, self.lowpass_hz)
        octaves = envelopes(pattern) if set(_OF_ENVELOPES) & set(self.families) else []
        measure = {
            "turns": lambda: turn_features(pattern, self.turn_uv),
            "bands": lambda: band_features(pattern, self.band_edges_hz),
            "wavelets": lambda: wavelet_features(pattern, self.wavelet),
            "spikes": lambda: spike_features(pattern),
            "octaves": lambda: octave_features(octaves, pattern.peak_uv, self.min_kurtosis_hz),
            "rhythm": lambda: rhythm_features(octaves),
            "effort": lambda: effort_features(octaves),
        }
        return [value for family in self.families for value in measure[family]()]
