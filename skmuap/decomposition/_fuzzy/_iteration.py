"""The falling threshold, and one train taken from the signal at each turn."""

from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ..._signal import Array, add_windows, median_waveform, nearest_distance
from ..._trains import is_locked, rhythm
from .._alignment import PHASES, delayed, fine_windows, split_positions, vertex
from ._inference import FuzzySystem
from ._references import correlations, founders, interval_deviation, most_likely, reference_interval

_FEWEST_FIRINGS = 5
_REFINEMENTS = 3
_LEAST_AMPLITUDE = 0.5  # of Aref
_LEAST_REGULAR = 0.4
_PEELED_WIDTHS = 3
_MOST_FAILURES = 12


class Train(NamedTuple):
    positions: Array
    sdb: Array
    sdr: Array


class Scene(NamedTuple):
    """The signal still to explain, and where in it spikes may lie."""

    residual: Array
    allowed: Array
    fs: float
    width: int
    floor: float


def extract_trains(scene: Scene, system: FuzzySystem, fewest: float, decay: float, most: int) -> list[Train]:
    """Subtract trains from ``scene.residual``. A turn needs ``fewest`` spikes over the threshold."""
    trains: list[Train] = []
    spent = np.empty(0)  # spikes that have had their turn
    failures = 0
    while len(trains) < most and failures < _MOST_FAILURES:
        strength = np.abs(scene.residual)
        peaks = find_peaks(strength, height=scene.floor, distance=max(1, scene.width // 2))[0]
        peaks = peaks[scene.allowed[peaks] & (nearest_distance(peaks, spent) > scene.width // 2)]
        if len(peaks) < _FEWEST_FIRINGS:
            break
        peaks = peaks[strength[peaks] >= falling_threshold(strength[peaks], fewest, decay)]
        positions = vertex(scene.residual, peaks)
        shapes = fine_windows(scene.residual, positions, scene.width)
        first = positions[founders(positions / scene.fs, strength[peaks], shapes)]
        train = _follow(scene, system, first)
        if train is None or any(_echoes(scene, train, other) for other in trains):
            failures += 1
            spent = np.union1d(spent, first if len(first) >= _FEWEST_FIRINGS else positions)
        else:
            trains.append(train)
            _peel(scene, train.positions)
            spent = np.union1d(spent, train.positions)
    return trains


def falling_threshold(amplitudes: Array, fewest: float, decay: float) -> float:
    """From the maximum, fall by ``decay`` until enough spikes pass, or all do."""
    ordered = np.sort(amplitudes)[::-1].astype(float)
    needed = ordered[min(len(ordered), int(np.ceil(fewest))) - 1]
    return float(ordered[0] * decay ** np.ceil(np.log(needed / ordered[0]) / np.log(decay)))


def _follow(scene: Scene, system: FuzzySystem, members: Array) -> Train | None:
    """Judge every spike against the members' references; those accepted give the next ones."""
    if len(members) < _FEWEST_FIRINGS:
        return None
    middle = scene.width // 2
    own = fine_windows(scene.residual, members, scene.width)
    upright = scene.residual * np.sign(own[0, middle])
    peaks = find_peaks(upright, height=_LEAST_AMPLITUDE * np.median(np.abs(own[:, middle])))[0]
    positions = vertex(upright, peaks[scene.allowed[peaks]])
    shapes = fine_windows(scene.residual, positions, scene.width)
    times, amplitudes = positions / scene.fs, np.ptp(shapes, axis=1)
    for _ in range(_REFINEMENTS):
        interval = reference_interval(members / scene.fs)
        if interval is None:
            return None
        sdb, sdr = system.infer(
            np.abs(amplitudes / most_likely(np.ptp(own, axis=1)) - 1),
            likeness := correlations(shapes, median_waveform(own)[None])[:, 0],
            interval_deviation(times, members / scene.fs, interval, middle / scene.fs),
        )
        accepted = _best_of_neighbours(times, np.flatnonzero(sdb > sdr), likeness, interval / 2)
        members, own = positions[accepted], shapes[accepted]
        if len(members) < _FEWEST_FIRINGS:
            return None
    if rhythm(members / scene.fs).regular < _LEAST_REGULAR:
        return None
    return Train(members, sdb[accepted], sdr[accepted])


def _best_of_neighbours(times: Array, chosen: Array, merit: Array, gap_s: float) -> Array:
    """Of spikes too close to be two firings of one unit, keep the better."""
    while len(close := np.flatnonzero(np.diff(times[chosen]) < gap_s)):
        chosen = np.delete(chosen, close + (merit[chosen[close]] >= merit[chosen[close + 1]]))
    return chosen


def _echoes(scene: Scene, train: Train, other: Train) -> bool:
    return is_locked(train.positions, other.positions, 4 * scene.width, scene.width / 3)


def _peel(scene: Scene, positions: Array) -> None:
    template = median_waveform(fine_windows(scene.residual, positions, _PEELED_WIDTHS * scene.width))
    whole, phase = split_positions(positions)
    bank = delayed(template[None], np.arange(PHASES) / PHASES)[0]
    add_windows(scene.residual, whole, -bank[phase])
