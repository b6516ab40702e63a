"""What a search that expects steady firing gets wrong, so that the user can be told."""

import warnings
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import bdtrc

from ..._containers import Decomposition
from ..._messages import FOR_SCRIPTS, Argument, Message
from ..._signal import Array, averaged_down, median_waveform, nearest_distance, robust_std
from ..._signal._trains import rhythm
from ...exceptions import RecordingWarning
from ...metrics._matching import constant_offset
from .._waveforms import cut_rows
from .._whitening import SHARP_RATE_HZ
from ._revision import FEWEST_FIRINGS, count_lags
from ._seeding import find_extremes, tight_groups
from ._unsteady import are_doublets

# From peak to peak: a normal MUAP near the needle.
_LARGE_UV = 300.0
# The share of the largest unit that a shape must reach, to be more than that unit's own jitter.
_LARGE_SHARE = 0.4
# Standard deviations of the residual's slope.
_CLEAR_SLOPE = 10.0
# In a crowded signal, spikes look alike by chance, but what lies around them does not.
_CONTEXT_S, _MOST_MISFIT = 0.008, 0.1
# Slow sprouts can delay a part of a MUAP by this much, and it jitters within the second.
_LONGEST_LAG_S, _SATELLITE_JITTER_S = 0.1, 0.002
_CHANCE = 1e-9
# Of the intervals. The steadiest motor units vary ten times as much.
_MACHINE_VARIATION = 0.005


def warn_of_oversights(units: Decomposition, usable: Array) -> None:
    sizes = np.ptp(units.templates, axis=1)
    said = [
        f"a unit of {sizes[unit]:.0f} µV fires at a fixed lag of {1000 * lag_s:.0f} ms from one of "
        f"{sizes[main]:.0f} µV, so it is probably a satellite: a part of the same MUAP."
        for unit, (main, lag_s) in find_satellites(units.firings).items()
    ]
    if left := _shape_left_in(units.residual * usable, units.recording.fs, sizes.max(initial=0)):
        said.append(
            f"a shape of {left[0]:.0f} µV recurs at least {left[1]} times outside the units that "
            "were found. It may be a unit that fires in doublets, very fast or at random."
        )
    said += [
        f"a shape of {sizes[unit]:.0f} µV recurs as two units, of which one follows the other "
        "closely. It may be one unit that fires in doublets."
        for unit in _split_doublets(units.firings, sizes)
    ]
    remedy = " Pass ", Argument("rhythm", "any", 'rhythm="any"'), " to allow for that."
    for text in said:
        warnings.warn(Message(text, *remedy), RecordingWarning, stacklevel=3)
    for size, train in zip(sizes, units.firings, strict=True):
        if (
            len(train) >= 2 * FEWEST_FIRINGS
            and (beat := rhythm(train)).variation < _MACHINE_VARIATION
        ):
            text = (
                f"a unit of {size:.0f} µV fires at {1 / beat.interval_s:.3g} Hz, as regularly as a "
                "machine. It may be interference."
            )
            switch = Argument("remove_pulses", "True", "remove_pulses=True to EMGFilter")
            advice = Message(" If so, pass ", switch, ".", kind=FOR_SCRIPTS)
            warnings.warn(Message(text, advice), RecordingWarning, stacklevel=3)


def without_satellites(units: Decomposition) -> Decomposition:
    satellites = find_satellites(units.firings)
    return units.select_units([unit for unit in range(units.n_units) if unit not in satellites])


def _split_doublets(firings: Sequence[Array], sizes: Array) -> list[int]:
    """The large units that another of nearly their size joins in doublets."""
    pairs = combinations(np.flatnonzero(sizes >= _LARGE_UV).tolist(), 2)
    return [
        one
        for one, other in pairs
        if np.isclose(sizes[one], sizes[other], rtol=0.2)
        and are_doublets(nearest_distance(*sorted([firings[one], firings[other]], key=len)))
    ]


def _shape_left_in(residual: Array, fs: float, largest_uv: float) -> tuple[float, int] | None:
    """The size in µV and the count of a large shape that recurs in the residual, if one does."""
    least_uv = max(_LARGE_UV, _LARGE_SHARE * largest_uv)
    if np.ptp(residual) < least_uv:
        return None
    signal, step = averaged_down(residual, fs, SHARP_RATE_HZ)
    slope = np.diff(signal).astype(np.float32)
    variance = np.full(len(slope), robust_std(slope[slope != 0]) ** 2 + 1e-6, np.float32)
    for group in tight_groups(slope, *find_extremes(slope, variance, _CLEAR_SLOPE)):
        rows = cut_rows(signal.astype(np.float32), group, round(_CONTEXT_S * fs / step) | 1)
        rows -= rows.mean(axis=1, keepdims=True)
        shape = median_waveform(rows)
        is_clear = np.median(((rows - shape) ** 2).sum(axis=1)) < _MOST_MISFIT * (shape @ shape)
        if len(group) >= FEWEST_FIRINGS and is_clear and np.ptp(shape) >= least_uv:
            return float(np.ptp(shape)), len(group)
    return None


def find_satellites(firings: Sequence[Array]) -> dict[int, tuple[int, float]]:
    """For each unit that keeps one lag from an earlier in the list: that one, and the lag in s."""
    n_bins = round(2 * _LONGEST_LAG_S / _SATELLITE_JITTER_S)
    after = count_lags(firings, _LONGEST_LAG_S, n_bins)
    counts = np.concatenate([after.transpose(1, 0, 2)[:, :, ::-1], after], axis=2)
    in_step = counts[:, :, 1:] + counts[:, :, :-1]
    satellites: dict[int, tuple[int, float]] = {}
    for unit, main in np.argwhere(np.tril(in_step.max(axis=2, initial=0).T > FEWEST_FIRINGS, -1)):
        own, count = firings[unit], in_step[main, unit].max()
        if count <= len(own) / 2 or main in satellites:
            continue
        # Two steady units can keep step by chance for a while, but never this closely.
        chance = min(1, 3 * _SATELLITE_JITTER_S / np.median(np.diff(firings[main])))
        if bdtrc(count - 1, len(own), chance) < _CHANCE:
            lag_s = constant_offset(firings[main], own, _SATELLITE_JITTER_S / 2, _LONGEST_LAG_S)
            satellites.setdefault(int(unit), (int(main), float(lag_s)))
    return satellites
