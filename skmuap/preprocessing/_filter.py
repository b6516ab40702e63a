"""The first step of a pipeline."""

import warnings

from .._containers import Recording, replaced
from .._parameters import (
    check_band,
    check_below_nyquist,
    check_flags,
    check_integer,
    check_number,
    fill_doc,
)
from .._signal import silence
from ..base import RecordingTransformer
from ..exceptions import RecordingWarning
from ._mains import remove_mains
from ._quality import with_faults_marked, with_rest_marked
from ._rest import lacks_contraction


@fill_doc
class EMGFilter(RecordingTransformer):
    """Band-pass filter each recording, remove mains hum, and mark unusable stretches.

    The filter has no phase shift. Flat, saturated and artefact stretches are interpolated before
    filtering, so that they do not distort the signal around them, and are zero in the output. Rest
    keeps its samples, so that figures can show them.

    Parameters
    ----------
    highpass_hz : float or None, default=20.0
        Lower edge of a second-order Butterworth filter, run forwards and backwards.
    lowpass_hz : float or None, default=8000.0
        Upper edge. It is left out where it is above 90 % of half the rate, as the recording
        then holds nothing that it would remove.
    mains_hz : "auto", float or None, default="auto"
        Nominal mains frequency; "auto" tries 50 and 60 Hz. The true frequency is found within
        0.6 Hz, and only lines that stand out of the spectrum are subtracted. None, or "off",
        leaves hum in.
    n_harmonics : int, default=20
        Number of multiples of the mains frequency to look at, the fundamental included.
    check_quality : bool, default=True
        Whether to add what :func:`check_quality` finds to the recording's ``unusable``.
    mark_rest : bool, default=False
        Whether stretches with no contraction are unusable too; see :func:`check_quality`. The
        result lists them in its ``rest``. Leave it off to study spontaneous activity.
    %(fs)s
    %(n_jobs)s

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.preprocessing import EMGFilter
    >>> hum = 100 * np.sin(2 * np.pi * 50 * np.arange(40_000) / 10_000)
    >>> bool(EMGFilter(fs=10_000).transform([hum])[0].signal[2000:-2000].std() < 1)
    True
    """

    _runs_best_in = "threads"
    mark_rest = False  # for steps that were pickled without it

    def __init__(
        self,
        highpass_hz: float | None = 20.0,
        lowpass_hz: float | None = 8000.0,
        *,
        mains_hz: float | str | None = "auto",
        n_harmonics: int = 20,
        check_quality: bool = True,
        mark_rest: bool = False,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.highpass_hz = highpass_hz
        self.lowpass_hz = lowpass_hz
        self.mains_hz = mains_hz
        self.n_harmonics = n_harmonics
        self.check_quality = check_quality
        self.mark_rest = mark_rest

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid parameter, or band edges in the wrong order."""
        check_number("highpass_hz", self.highpass_hz, also=[None])
        check_number("lowpass_hz", self.lowpass_hz, also=[None])
        check_number("mains_hz", self.mains_hz, also=["auto", "off", None])
        check_integer("n_harmonics", self.n_harmonics)
        check_flags(self, "check_quality", "mark_rest")
        check_band(self.highpass_hz, self.lowpass_hz)

    @fill_doc
    def transform_one(self, recording: Recording) -> Recording:
        """Filter one recording, and warn if most of it is faulty, or if it holds no contraction.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        Recording
            The filtered signal in µV, at the same rate and zero where it is faulty.
        """
        check_below_nyquist("highpass_hz", self.highpass_hz or 0, recording.fs)
        if self.check_quality:
            recording = with_faults_marked(recording)
        if recording.usable_s < recording.duration_s / 2:
            warnings.warn(
                f"only {recording.usable_s:.2g} s of {recording.duration_s:.3g} s are usable. "
                "check_quality shows why.",
                RecordingWarning,
                stacklevel=2,
            )
        signal = recording.filtered(self.highpass_hz, self.lowpass_hz)
        if self.mains_hz not in (None, "off"):
            nominal = [50.0, 60.0] if self.mains_hz == "auto" else [float(self.mains_hz or 0)]
            spans = recording.unusable_spans
            remove_mains(signal, recording.fs, nominal, self.n_harmonics, spans)
            silence(signal, spans)
        if self.mark_rest:
            recording = with_rest_marked(recording)
            if lacks_contraction(recording):
                warnings.warn(
                    "it holds no contraction, only rest or noise. Leave it out; or if its signal "
                    "is too small, check the unit.",
                    RecordingWarning,
                    stacklevel=2,
                )
        # Faults show best in the raw signal, so later steps rely on this search.
        faults = recording.faults if self.check_quality else None
        return replaced(recording.with_signal(signal), faults=faults)
