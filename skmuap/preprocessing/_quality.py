"""Flat, saturated and artefact stretches, and marking stretches as unusable."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from .._cache import SOURCE
from .._containers import Container, Recording, digest, frozen, recording_of, replaced
from .._messages import Message
from .._parameters import check_choice
from .._signal import Array, bridge, median, merge_spans, percentile, runs, to_samples
from ..exceptions import RecordingWarning
from ._damage import Damage, dropouts_at_a_limit, find_damage
from ._rest import find_rest

# An amplifier's noise does not hold one value for this long.
_FLAT_MS = 50
# Without noise, the signal is constant between any two MUAPs, so only a long pause is a fault.
_FLAT_WITHOUT_NOISE_MS = 500
# Longer than the clipped tip of a MUAP, which leaves the signal usable.
_SATURATED_MS = 4
# About one MUAP. Shorter blocks place an artefact better, but their power is noisier.
_BLOCK_MS = 10
# The least swing of the baseline. A lower value finds milder movement, but discards more EMG.
_SWING_UV = 600
# The least RMS step between samples in a burst. A lower value risks taking sharp EMG for noise.
_BURST_UV = 200
# Added on both sides of a fault. An amplifier takes longest to recover from saturation.
_MARGIN_MS = {"flat": 5, "saturated": 100, "artefact": 30}

_Search = Callable[[Recording], Any]


def check_quality(
    recording: Recording | ArrayLike, fs: float | None = None, *, mark_rest: bool = False
) -> pd.DataFrame:
    """List the stretches of a raw recording that no step should use, and warn of damage.

    ``"flat"``
        Constant for 50 ms (500 ms in a signal that is mostly constant, having no noise).
    ``"saturated"``
        At the signal's highest or lowest value for 4 ms. A MUAP's clipped tip is shorter.
    ``"artefact"``
        The baseline swings by 600 µV within 200 ms, and by far more than the EMG around it; or
        30 ms and more of white noise, far above the recording's usual level.
    ``"dropout"``
        A lost packet: one value, most often zero, for longer than the noise around it allows.
    ``"glitch"``
        A wrong sample, 50 µV and more from neighbours that show no slope towards it. Two in a row,
        or one at a rate under 3.5 kHz, count only if they dwarf the signal.
    ``"repeat"``
        A packet that was delivered twice: 24 samples and more that copy those before them exactly.
    ``"rest"``
        No spike stands out of the noise for a second, or for 0.3 s between two contractions.
        Brief activity between two rests, as when the needle moves, counts too: under 0.4 s, or
        under 1 s where the recording holds a contraction of 2 s.

    Size alone never makes an artefact, so the very large MUAPs of ALS stay. ``EMGFilter`` marks
    dropouts, glitches and repeats only with ``mark_damage=True``.

    A fault of the whole signal has no stretch. It gets one ``RecordingWarning``, which names the
    likely cause: ``"byte order"``, ``"wrapped"`` (integers that overflowed or were misread),
    ``"scrambled"`` (the wrong data type), ``"rectified"`` or ``"clipped"``.

    Parameters
    ----------
    recording : Recording or array-like of shape (n_samples,)
        The signal before any filtering, which would hide its faults. An array is in µV.
    fs : float, optional
        Sampling rate in Hz, for an array.
    mark_rest : bool, default=False
        Whether to look for rest, as ``EMGFilter(mark_rest=True)`` does. Rest that the recording
        already has marked is always listed.

    Returns
    -------
    DataFrame
        One row per stretch, with ``start_s``, ``end_s`` and ``kind``. Stretches include a
        margin for the amplifier's recovery, and those of different kinds may overlap.
        ``attrs["overall"]`` is the fault of the whole signal, or None.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap.preprocessing import check_quality
    >>> signal = np.random.default_rng(0).normal(0, 20, 3000)
    >>> signal[1000:1500] = 0
    >>> check_quality(signal, fs=1000)
       start_s  end_s  kind
    0    0.995  1.505  flat
    """
    if isinstance(recording, Container):
        checked = recording_of(recording)
    else:
        checked = Recording(recording, fs)  # type: ignore[arg-type]
    check_choice("mark_rest", mark_rest, (True, False))
    sound, damage = search_damage(checked)
    for text in damage.about_overall():
        about = "" if checked.name is None else repr(checked.name)
        warnings.warn(Message(text, recording=about), RecordingWarning, stacklevel=2)
    rest = with_rest_marked(sound).rest if mark_rest else checked.rest
    found = _find(_without_dropouts(checked)) | damage.stretches | {"rest": rest}
    rows = [(*span, kind) for kind, spans in found.items() for span in spans]
    table = pd.DataFrame(sorted(rows), columns=["start_s", "end_s", "kind"])
    table.attrs["overall"] = damage.overall or None
    return table


def faults_of(recording: Recording) -> Array:
    """The flat, saturated and artefact stretches in seconds; no search if they are known."""
    if recording.faults is not None:
        return recording.faults
    return frozen(merge_spans(np.vstack([*_find(recording).values()])))


def remembering(recording: Recording, search: _Search, unusable: Array, found: Any) -> Recording:
    """The recording, knowing what ``search`` finds in it while these stretches are unusable."""
    known = {**recording._searched, _key(search, unusable): found}
    return replaced(recording, _searched=known)


def recalled(search: _Search, recording: Recording) -> Any:
    """``search(recording)``, which is not run again if the recording remembers the result."""
    found = recording._searched.get(_key(search, recording.unusable))
    return search(recording) if found is None else found


def _key(search: _Search, unusable: Array) -> str:
    return digest(SOURCE, search.__name__, unusable)  # a saved recording may outlive this code


def with_marks(recording: Recording, stretches: Array) -> Recording:
    """The same samples, with more stretches in ``unusable``."""
    unusable = frozen(merge_spans(np.vstack([recording.unusable, stretches])))
    return replaced(recording, unusable=unusable)


def with_faults_marked(recording: Recording) -> Recording:
    """The same samples, with their faults added to ``unusable``."""
    faults = faults_of(recording)
    return replaced(with_marks(recording, faults), faults=faults)


def _without_dropouts(recording: Recording) -> Recording:
    """A stand-in to search for faults. Beside an offset, zeros would pass for saturation."""
    if not len(faults_of(recording)) or not len(lost := dropouts_at_a_limit(recording)):
        return recording
    return recording.with_signal(bridge(recording.signal, lost))


def search_damage(recording: Recording) -> tuple[Recording, Damage]:
    """The recording with its faults marked, but for those that are dropouts; and its damage."""
    searched = replaced(recording, faults=faults_of(recording))
    sound = with_faults_marked(replaced(recording, faults=faults_of(_without_dropouts(searched))))
    return sound, recalled(find_damage, sound)


def with_rest_marked(recording: Recording, found: Array | None = None) -> Recording:
    """The same samples, with their rest added to ``unusable``. Mark the faults first."""
    found = recalled(find_rest, recording) if found is None else found
    rest = frozen(merge_spans(np.vstack([recording.rest, found])))
    return replaced(with_marks(recording, rest), rest=rest)


def _find(recording: Recording) -> dict[str, Array]:
    signal, fs = recording.signal, recording.fs
    flat, saturated = _constant_stretches(signal, fs)
    found = {"flat": flat, "saturated": saturated, "artefact": _artefacts(signal, fs)}
    for kind, spans in found.items():
        margin = _MARGIN_MS[kind] / 1000
        found[kind] = merge_spans((spans / fs + [-margin, margin]).clip(0, recording.duration_s))
    return found


def _constant_stretches(signal: Array, fs: float) -> tuple[Array, Array]:
    from .._signal._loops import constant_runs  # loads Numba

    spans = constant_runs(signal, max(4, to_samples(_SATURATED_MS, fs)))
    if not len(spans):
        return spans, spans
    lengths, levels = np.diff(spans)[:, 0], signal[spans[:, 0]]
    lowest, highest, centre = signal.min(), signal.max(), median(signal[::16])
    at_rail = (levels == lowest) | (levels == highest)
    at_rail &= np.abs(levels - centre) > max((highest - lowest) / 5, 50)
    has_noise = (~at_rail).sum() < 4 or lengths[~at_rail].sum() < len(signal) / 3
    shortest = to_samples(_FLAT_MS if has_noise else _FLAT_WITHOUT_NOISE_MS, fs)
    return spans[~at_rail & (lengths >= min(shortest, len(signal)))], spans[at_rail]


def _artefacts(signal: Array, fs: float) -> Array:
    from .._signal._loops import block_powers

    size = max(4, to_samples(_BLOCK_MS, fs))
    if len(signal) <= 8 * size:
        return np.empty((0, 2), int)
    means, squares, step_power = block_powers(signal, size)
    power = np.maximum(squares - means**2, 0)
    faulty = _baseline_swings(means, power) | _noise_bursts(power, step_power)
    spans = runs(faulty) * size
    spans[spans == len(means) * size] = len(signal)
    return spans


def _baseline_swings(means: Array, power: Array) -> Array:
    if np.ptp(means) <= _SWING_UV:  # as in most recordings, which spares the filters
        return np.zeros(len(means), bool)
    # The median over 70 ms follows a moving baseline, but not a MUAP of any size.
    baseline = median_filter(means, 7, mode="mirror")
    swing = maximum_filter1d(baseline, 21) - minimum_filter1d(baseline, 21)
    activity = np.sqrt(median_filter(power, 31, mode="mirror"))
    return swing > np.maximum(np.maximum(_SWING_UV, 4 * activity), 4 * median(swing))


def _noise_bursts(power: Array, step_power: Array) -> Array:
    # Steps of white noise have twice its power; those of sampled EMG have far less.
    loud = step_power > max(_BURST_UV**2, 100 * percentile(step_power, 30))
    white = loud & (step_power > 1.2 * power)
    return maximum_filter1d(minimum_filter1d(white.view(np.uint8), 3), 5).view(bool)
