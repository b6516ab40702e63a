"""The falling threshold, and one train taken from the signal at each turn."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d
from scipy.signal import find_peaks

from ..._signal import Array, add_windows, median_waveform, nearest_distance
from ..._signal._trains import fires_at_fixed_lag, rhythm
from .._alignment import PHASES, delayed, fine_windows, split_positions, vertex
from ._chain import Spikes, best_chain
from ._inference import FuzzySystem
from ._references import correlations, most_likely, reference_interval, seed_spikes

# Fewer give too few intervals to show a rhythm.
_FEWEST_FIRINGS = 5
# Times that a train's references are estimated. More let them settle further, but cost time.
_REFINEMENTS = 3
# Of Aref. Subtracting the shape from a smaller spike would add energy.
_LEAST_AMPLITUDE = 0.5
# The share of intervals near the typical one. A lower share admits more mixtures of units.
_LEAST_REGULAR = 0.6
# A MUAP outlasts the window in which it is compared, and its tails must be subtracted too.
_PEELED_WIDTHS = 3
# Seeds that gave no train, before the search ends. More reach smaller units, but cost time.
_MOST_FAILURES = 12
# Passes over the finished trains. In the second, each gains from the others' revision.
_SWEEPS = 2


class Train(NamedTuple):
    positions: Array
    sdb: Array
    sdr: Array
    template: Array


class Residual(NamedTuple):
    """The signal still to explain, and where in it spikes may lie."""

    signal: Array
    allowed: Array
    fs: float
    width: int
    floor: float


def extract_trains(
    residual: Residual, system: FuzzySystem, fewest: float, decay: float, most: int
) -> list[Train]:
    """Subtract trains from ``residual.signal``. ``fewest`` spikes must pass the threshold."""
    trains: list[Train] = []
    tried_spikes = np.empty(0)
    failures = 0
    while len(trains) < most and failures < _MOST_FAILURES:
        strength = np.abs(residual.signal)
        peaks = find_peaks(strength, height=residual.floor, distance=max(1, residual.width // 2))[0]
        peaks = peaks[
            residual.allowed[peaks] & (nearest_distance(peaks, tried_spikes) > residual.width // 2)
        ]
        if len(peaks) < _FEWEST_FIRINGS:
            break
        peaks = peaks[strength[peaks] >= falling_threshold(strength[peaks], fewest, decay)]
        positions = vertex(residual.signal, peaks)
        shapes = fine_windows(residual.signal, positions, residual.width)
        first = positions[seed_spikes(positions / residual.fs, strength[peaks], shapes)]
        train = _follow(residual, system, first, _REFINEMENTS)
        if train is None or any(_echoes(residual, train, other) for other in trains):
            failures += 1
            tried_spikes = np.union1d(
                tried_spikes, first if len(first) >= _FEWEST_FIRINGS else positions
            )
        else:
            trains.append(train)
            _add(residual, train, -1)
            tried_spikes = np.union1d(tried_spikes, train.positions)
    for _ in range(_SWEEPS):
        trains = _revisit(residual, system, trains)
    return trains


def _revisit(residual: Residual, system: FuzzySystem, trains: list[Train]) -> list[Train]:
    """Follow each train again, now that the later ones no longer hide its firings."""
    revised = []
    for train in trains:
        _add(residual, train, 1)
        revised.append(_follow(residual, system, train.positions, 1) or train)
        _add(residual, revised[-1], -1)
    return revised


def falling_threshold(amplitudes: Array, fewest: float, decay: float) -> float:
    """From the maximum, fall by ``decay`` until enough spikes pass, or all do."""
    ordered = np.sort(amplitudes)[::-1].astype(float)
    needed = ordered[min(len(ordered), int(np.ceil(fewest))) - 1]
    return float(ordered[0] * decay ** np.ceil(np.log(needed / ordered[0]) / np.log(decay)))


def _follow(residual: Residual, system: FuzzySystem, members: Array, rounds: int) -> Train | None:
    """Judge every spike against the members' references; those accepted give the next ones."""
    if len(members) < _FEWEST_FIRINGS:
        return None
    own = fine_windows(residual.signal, members, residual.width)
    shape = median_waveform(own)
    match = correlate1d(residual.signal, shape, mode="constant")
    peaks = np.flatnonzero(match[1:-1] > _LEAST_AMPLITUDE * shape @ shape) + 1
    peaks = peaks[(match[peaks] > match[peaks - 1]) & (match[peaks] >= match[peaks + 1])]
    positions = vertex(match, peaks[residual.allowed[peaks]])
    shapes = fine_windows(residual.signal, positions, residual.width)
    times = positions / residual.fs
    for _ in range(rounds):
        interval = reference_interval(members / residual.fs)
        if interval is None:
            return None
        shape = median_waveform(own)
        spikes = Spikes(
            times,
            np.abs(shapes @ shape / most_likely(np.abs(own @ shape) + 1e-9) - 1),
            correlations(shapes, shape[None])[:, 0],
            ((shapes - shape) ** 2).sum(axis=1)
            / (np.median(((own - shape) ** 2).sum(axis=1)) + 1e-9),
        )
        accepted, sdb, sdr = best_chain(spikes, interval, system)
        members, own = positions[accepted], shapes[accepted]
        if len(members) < _FEWEST_FIRINGS:
            return None
    if rhythm(members / residual.fs).regular < _LEAST_REGULAR:
        return None
    wide = fine_windows(residual.signal, members, _PEELED_WIDTHS * residual.width)
    return Train(members, sdb, sdr, median_waveform(wide))


def _echoes(residual: Residual, train: Train, other: Train) -> bool:
    return fires_at_fixed_lag(
        train.positions, other.positions, max_lag=4 * residual.width, max_jitter=residual.width / 3
    )


def _add(residual: Residual, train: Train, sign: int) -> None:
    whole, phase = split_positions(train.positions)
    bank = delayed(train.template[None], np.arange(PHASES) / PHASES)[0]
    add_windows(residual.signal, whole, sign * bank[phase])
