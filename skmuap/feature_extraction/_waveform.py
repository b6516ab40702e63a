"""The clinical measures of one MUAP's waveform."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from .._containers import Decomposition, usable_samples
from .._parameters import check_number
from .._signal import Array, median, robust_std
from ._common import find_turns

# Slower templates are interpolated towards this rate, at which a step is 0.05 ms.
_FINE_RATE_HZ = 20_000
# Four standard errors, which noise seldom reaches. A median's is 1.25 times a mean's.
_NOISE_FLOOR = 4 * 1.25
# Of the largest stroke. A smaller one is a notch, however quick it is.
_LEAST_STROKE = 0.3
# Half a sine takes 1.7 times as long as the steepest 80 % of its height. No stroke counts longer.
_STEEP_SHARE, _SINE_STRETCH = 0.8, 1.7


class Thresholds(NamedTuple):
    """The levels at which a duration, a phase and a turn count."""

    duration_share: float = 1 / 15
    min_duration_uv: float = 10.0
    max_duration_uv: float = 20.0
    phase_uv: float = 25.0
    turn_uv: float = 25.0

    @classmethod
    def of(cls, step: object) -> "Thresholds":
        return cls(*(getattr(step, name) for name in cls._fields))

    def check(self) -> None:
        for name, value in self._asdict().items():
            check_number(name, value)
        check_number("min_duration_uv", self.min_duration_uv, at_most=self.max_duration_uv)

    def for_each_unit(self, units: Decomposition) -> list["Thresholds"]:
        """Return thresholds for each unit, raised above the noise of its template."""
        background = robust_std(usable_samples(units.recording), units.recording.offset_uv)
        floors = [
            _NOISE_FLOOR * background / len(train) ** 0.5 if len(train) > 2 else 0
            for train in units.firings
        ]
        return [
            self._replace(
                min_duration_uv=max(self.min_duration_uv, floor),
                max_duration_uv=max(self.max_duration_uv, floor),
                phase_uv=max(self.phase_uv, floor),
                turn_uv=max(self.turn_uv, floor),
            )
            for floor in floors
        ]


DEFAULT_THRESHOLDS = Thresholds()


class Shape(NamedTuple):
    amplitude_uv: float = np.nan
    duration_ms: float = np.nan
    spike_duration_ms: float = np.nan
    area_uv_ms: float = np.nan
    rise_time_ms: float = np.nan
    phases: float = np.nan
    turns: float = np.nan
    thickness_ms: float = np.nan
    size_index: float = np.nan


def _prepare(template: Array, fs: float, thresholds: Thresholds) -> tuple[Array, float, Array]:
    """The waveform about its baseline, its step in ms, and where it departs from the baseline."""
    edge = max(1, len(template) // 10)
    waveform = template - median(template[:edge])  # the far end may still hold a slow wave
    # At a low rate the samples miss the peaks.
    factor = int(min(max(_FINE_RATE_HZ // fs, 1), 16))
    waveform = resample_poly(waveform, factor, 1) if factor > 1 else waveform
    step_ms = 1000 / fs / factor
    level = np.ptp(waveform) * thresholds.duration_share
    level = min(max(level, thresholds.min_duration_uv), thresholds.max_duration_uv)
    return waveform, step_ms, np.flatnonzero(np.abs(waveform) > level)


def duration_markers_ms(template: Array, fs: float, thresholds: Thresholds) -> Array:
    """The MUAP's onset and end, from the template's start; empty if it never departs."""
    _, step_ms, departures = _prepare(template, fs, thresholds)
    return np.concatenate([departures[:1], departures[-1:] + 1]) * step_ms


def measure_shape(template: Array, fs: float, thresholds: Thresholds) -> Shape:
    waveform, step_ms, departures = _prepare(template, fs, thresholds)
    amplitude = float(np.ptp(waveform))
    if not len(departures):
        return Shape(amplitude_uv=amplitude, phases=0, turns=0)
    extent = waveform[departures[0] : departures[-1] + 1]
    area = float(np.abs(extent).sum() * step_ms)
    signs = np.sign(waveform[np.abs(waveform) > thresholds.phase_uv])
    turns = find_turns(waveform, thresholds.turn_uv)
    return Shape(
        amplitude_uv=amplitude,
        duration_ms=len(extent) * step_ms,
        spike_duration_ms=(turns[-1] - turns[0]) * step_ms if len(turns) else np.nan,
        area_uv_ms=area,
        rise_time_ms=_main_stroke(waveform, [departures[0], *turns, departures[-1]]) * step_ms,
        phases=1 + int(np.count_nonzero(signs[1:] != signs[:-1])) if len(signs) else 0,
        turns=len(turns),
        thickness_ms=area / amplitude,
        size_index=2 * np.log10(amplitude / 1000) + area / amplitude,
    )


def _main_stroke(waveform: Array, corners: list[int]) -> float:
    """Samples in the stroke of the main spike, which is both large and quick.

    The slow wave after a spike can be the larger stroke, but it takes far longer.
    """
    strokes = [waveform[start : stop + 1] for start, stop in pairwise(sorted(set(corners)))]
    heights = np.array([abs(stroke[-1] - stroke[0]) for stroke in strokes])
    if not heights.any():
        return 0.0
    large = np.flatnonzero(heights >= _LEAST_STROKE * heights.max())
    lengths = np.array([_length(strokes[index]) for index in large])
    return float(lengths[(heights[large] ** 2 / lengths).argmax()])


def _length(stroke: Array) -> float:
    """From turn to turn, less any slow wave that runs into the stroke with no turn between."""
    progress = np.maximum.accumulate((stroke - stroke[0]) / (stroke[-1] - stroke[0]))
    ends = np.searchsorted(progress, progress + _STEEP_SHARE)
    steepest = (ends - np.arange(len(stroke)))[ends < len(stroke)].min()
    return min(len(stroke) - 1, _SINE_STRETCH * steepest)
