"""The first step of a pipeline."""

import warnings

from .._containers import Recording, replaced
from .._messages import FOR_SCRIPTS, Argument, Message
from .._parameters import (
    check_band,
    check_below_nyquist,
    check_flags,
    check_integer,
    check_number,
    fill_doc,
)
from .._signal import Array, silence
from ..base import RecordingTransformer
from ..exceptions import RecordingWarning
from ._damage import Damage, find_damage
from ._levelling import levelled
from ._mains import remove_mains
from ._periodic import without_periodic
from ._quality import faults_of, search_damage, with_faults_marked, with_marks, with_rest_marked
from ._rest import find_rest, lacks_contraction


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
        Whether to add the flat, saturated and artefact stretches that :func:`check_quality` finds
        to the recording's ``unusable``, and to warn of damage, such as a clipped signal.
    mark_rest : bool, default=False
        Whether stretches with no contraction are unusable too; see :func:`check_quality`. The
        result lists them in its ``rest``. Leave it off to study spontaneous activity.
    mark_damage : bool, default=False
        Whether dropouts, glitches and repeated packets are unusable too; see :func:`check_quality`.
        Unmarked, they can pass for motor units.
    remove_pulses : bool, default=False
        Whether to subtract interference that is strictly periodic: a dimmer's or a stimulator's
        pulses from 20 µV peak to peak, and tones from 65 Hz and an amplitude of 2 µV. MUAPs stay,
        since their intervals vary. A warning and the result's ``findings`` say what was removed.
        Leave it off to study responses to a stimulator, or complex repetitive discharges, which
        are as regular as a machine.
    level_amplitude : bool, default=False
        Whether to even out changes of amplitude that are slower than about 1 Hz, as when the
        subject or the needle does not hold still. The gain stays between a half and two, and the
        usual amplitude is kept. Leave it off to study force, or to measure single MUAPs exactly.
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

    # For steps that were pickled without them.
    mark_rest = mark_damage = remove_pulses = level_amplitude = False

    def __init__(
        self,
        highpass_hz: float | None = 20.0,
        lowpass_hz: float | None = 8000.0,
        *,
        mains_hz: float | str | None = "auto",
        n_harmonics: int = 20,
        check_quality: bool = True,
        mark_rest: bool = False,
        mark_damage: bool = False,
        remove_pulses: bool = False,
        level_amplitude: bool = False,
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
        self.mark_damage = mark_damage
        self.remove_pulses = remove_pulses
        self.level_amplitude = level_amplitude

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid parameter, or band edges in the wrong order."""
        check_number("highpass_hz", self.highpass_hz, also=[None])
        check_number("lowpass_hz", self.lowpass_hz, also=[None])
        check_number("mains_hz", self.mains_hz, also=["auto", "off", None])
        check_integer("n_harmonics", self.n_harmonics)
        check_flags(
            self, "check_quality", "mark_rest", "mark_damage", "remove_pulses", "level_amplitude"
        )
        check_band(self.highpass_hz, self.lowpass_hz)

    @fill_doc
    def transform_one(self, recording: Recording) -> Recording:
        """Filter one recording, and warn if it is damaged, mostly faulty or without contraction.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        Recording
            The filtered signal in µV, at the same rate and zero where it is faulty.
        """
        check_below_nyquist("highpass_hz", self.highpass_hz or 0, recording.fs)
        recording, damage = self._checked(recording)
        findings = self._report(damage)
        if (shortage := about_shortage(recording)) and not damage.spoils_all:
            _warn(Message(shortage, Message(" check_quality shows why.", kind=FOR_SCRIPTS)))
        signal, removed = self._cleaned(recording, self.remove_pulses and not damage.spoils_all)
        if removed:
            findings.append(f"periodic interference was removed: {', '.join(removed)}.")
            _warn(findings[-1])
        if self.mark_rest:
            # Pulses would pass for a contraction.
            rest = find_rest(recording.with_signal(signal)) if removed else None
            recording = with_rest_marked(recording, rest)
            if lacks_contraction(recording) and not damage.spoils_all:
                _warn(
                    "it holds no contraction, only rest or noise. Leave it out; or if its signal "
                    "is too small, check the unit."
                )
        if self.level_amplitude:
            cleaned = recording.with_signal(signal)
            signal = levelled(cleaned, 0.0 if self.highpass_hz else cleaned.offset_uv)
        # Faults show best in the raw signal, so later steps rely on this search.
        faults = recording.faults if self.check_quality else None
        known = tuple(dict.fromkeys([*recording.findings, *findings]))
        return replaced(recording.with_signal(signal), faults=faults, findings=known)

    def _checked(self, recording: Recording) -> tuple[Recording, Damage]:
        """The recording with the marks that the parameters ask for, and its damage."""
        if not self.check_quality:
            damage = find_damage(recording) if self.mark_damage else Damage("", {})
            return with_marks(recording, damage.spans), damage
        recording = replaced(recording, faults=faults_of(recording))
        sound, damage = search_damage(recording)
        marked = (
            with_marks(sound, damage.spans) if self.mark_damage else with_faults_marked(recording)
        )
        return marked, damage

    def _report(self, damage: Damage) -> list[str]:
        """Warn of the damage, and return it in words."""
        findings = damage.about_overall()
        if findings:
            _warn(findings[0])
        if damage.stretches:
            fate = "are left out" if self.mark_damage else "may pass for motor units"
            findings.append(f"it has {damage.about_stretches()}. They {fate}.")
            switch = Argument("mark_damage", "True")
            remedy = Message(" Pass ", switch, " to leave them out.", kind=FOR_SCRIPTS)
            if not damage.is_slight:
                _warn(Message(findings[-1], "" if self.mark_damage else remedy))
        return findings

    def _cleaned(self, recording: Recording, remove_pulses: bool) -> tuple[Array, list[str]]:
        spans = recording.unusable_spans

        def without_hum(signal: Array) -> Array:
            if self.mains_hz not in (None, "off"):
                nominal = [50.0, 60.0] if self.mains_hz == "auto" else [float(self.mains_hz or 0)]
                remove_mains(signal, recording.fs, nominal, self.n_harmonics, spans)
            return silence(signal, spans)

        signal = recording.filtered(self.highpass_hz, self.lowpass_hz)
        if remove_pulses:
            return without_periodic(signal, recording.fs, spans, without_hum)
        return without_hum(signal), []


def about_shortage(recording: Recording) -> str:
    """Return a sentence if less than half of the recording is usable."""
    text = f"only {recording.usable_s:.2g} s of {recording.duration_s:.3g} s are usable."
    return text if recording.usable_s < recording.duration_s / 2 else ""


def _warn(text: str) -> None:
    warnings.warn(text, RecordingWarning, stacklevel=3)
