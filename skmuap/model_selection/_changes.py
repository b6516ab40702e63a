"""The changes of equipment, surroundings and behaviour that a stress test makes to a recording."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._containers import Recording
from .._signal import Array
from ..augmentation import StrongerContraction


def with_gain(gain: float, recording: Recording) -> Recording:
    return recording.with_signal(gain * recording.signal)


def _with_hum(recording: Recording) -> Recording:
    angle = 2 * np.pi * 50 * np.arange(recording.n_samples) / recording.fs
    return recording.with_signal(recording.signal + 100 * np.sin(angle) + 30 * np.sin(3 * angle))


def with_noise(size_uv: float, recording: Recording) -> Recording:
    noise = _generator(recording).normal(0, size_uv, recording.n_samples)
    return recording.with_signal(recording.signal + noise)


def in_band(highpass_hz: float | None, lowpass_hz: float | None, recording: Recording) -> Recording:
    return recording.with_signal(recording.filtered(highpass_hz, lowpass_hz))


def _at_half_rate(recording: Recording) -> Recording:
    return recording.resample(recording.fs / 2)


def _first_quarter(recording: Recording) -> Recording:
    start, stop = np.flatnonzero(recording.usable)[[0, -1]] / recording.fs
    return recording.crop(start, start + (stop - start) / 4)


def _with_sway(recording: Recording) -> Recording:
    """A smooth gain through a random value every half second, with an SD of 0.25 in its log."""
    knots = np.arange(0, recording.duration_s + 1, 0.5)
    course = CubicSpline(knots, _generator(recording).normal(size=len(knots)))(_times(recording))
    gain = np.exp(0.25 * (course - course.mean()) / (course.std() or 1))
    offset = recording.offset_uv
    return recording.with_signal(offset + gain * (recording.signal - offset))


def _with_mains_pulses(recording: Recording) -> Recording:
    """Each cycle of the mains, which is never quite 50 Hz, sets off a brief ringing."""
    ms = 1000 * (_times(recording) % (1 / 50.02))
    return recording.with_signal(recording.signal + 100 * np.exp(-ms / 0.3) * np.cos(7.5 * ms))


def _with_tone(recording: Recording) -> Recording:
    tone = 10 * np.cos(2 * np.pi * 1000 * _times(recording))
    return recording.with_signal(recording.signal + tone)


def _times(recording: Recording) -> Array:
    return np.arange(recording.n_samples) / recording.fs


def _generator(recording: Recording) -> np.random.Generator:
    """Each recording has its own, which is the same in every fold and process."""
    return np.random.default_rng(int(np.abs(recording.signal).argmax()))


# Released as the default, so a new change goes into the other table.
USUAL_STRESSES: dict[str, Callable[[Recording], Recording]] = {
    "gain × 2": partial(with_gain, 2),
    "gain ÷ 2": partial(with_gain, 0.5),
    "hum of 100 µV": _with_hum,
    "noise of 10 µV": partial(with_noise, 10),
    "band of 100 to 2000 Hz": partial(in_band, 100, 2000),
    "half the rate": _at_half_rate,
    "a quarter of the length": _first_quarter,
    "four times the activity": StrongerContraction(4, gain_spread=0).transform_one,
}
STRESSES = USUAL_STRESSES | {
    "sway of 25 %": _with_sway,
    "mains pulses of 100 µV": _with_mains_pulses,
    "tone of 10 µV": _with_tone,
}


def is_built_in(change: Any) -> bool:
    """A user's change may depend on the order of its calls."""
    return getattr(getattr(change, "func", change), "__module__", None) == __name__
