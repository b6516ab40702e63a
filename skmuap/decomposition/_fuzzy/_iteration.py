"""The falling threshold, and one train taken from the signal at each turn."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d
from scipy.signal import find_peaks

from ..._signal import Array, add_windows, median_waveform, nearest_distance
from ..._trains import is_locked, rhythm
from .._alignment import PHASES, delayed, fine_windows, split_positions, vertex
from ._chain import Spikes, best_chain
from ._inference import FuzzySystem
from ._references import correlations, founders, most_likely, reference_interval

_FEWEST_FIRINGS = 5
_REFINEMENTS = 3
_LEAST_AMPLITUDE = 0.5  # of Aref
_LEAST_REGULAR = 0.6
_PEELED_WIDTHS = 3
_MOST_FAILURES = 12
_SWEEPS = 2


class Train(NamedTuple):
    positions: Array
    sdb: Array
    sdr: Array
    template: Array


class Scene(NamedTuple):
    """The signal still to explain, and where in it spikes may lie."""

    residual: Array
    allowed: Array
    fs: float
    width: int
    floor: float


def extract_trains(
    scene: Scene, system: FuzzySystem, fewest: float, decay: float, most: int
) -> list[Train]:
    """Subtract trains from ``scene.residual``. ``fewest`` spikes must pass the threshold."""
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
        train = _follow(scene, system, first, _REFINEMENTS)
        if train is None or any(_echoes(scene, train, other) for other in trains):
            failures += 1
            spent = np.union1d(spent, first if len(first) >= _FEWEST_FIRINGS else positions)
        else:
            trains.append(train)
            _add(scene, train, -1)
            spent = np.union1d(spent, train.positions)
    for _ in range(_SWEEPS):
        trains = _revisit(scene, system, trains)
    return trains


def _revisit(scene: Scene, system: FuzzySystem, trains: list[Train]) -> list[Train]:
    """Follow each train again, now that the later ones no longer hide its firings."""
    revised = []
    for train in trains:
        _add(scene, train, 1)
        revised.append(_follow(scene, system, train.positions, 1) or train)
        _add(scene, revised[-1], -1)
    return revised


def falling_threshold(amplitudes: Array, fewest: float, decay: float) -> float:
    """From the maximum, fall by ``decay`` until enough spikes pass, or all do."""
    ordered = np.sort(amplitudes)[::-1].astype(float)
    needed = ordered[min(len(ordered), int(np.ceil(fewest))) - 1]
    return float(ordered[0] * decay ** np.ceil(np.log(needed / ordered[0]) / np.log(decay)))


def _follow(scene: Scene, system: FuzzySystem, members: Array, rounds: int) -> Train | None:
    """Judge every spike against the members' references; those accepted give the next ones."""
    if len(members) < _FEWEST_FIRINGS:
        return None
    own = fine_windows(scene.residual, members, scene.width)
    shape = median_waveform(own)
    match = correlate1d(scene.residual, shape, mode="constant")
    peaks = np.flatnonzero(match[1:-1] > _LEAST_AMPLITUDE * shape @ shape) + 1
    peaks = peaks[(match[peaks] > match[peaks - 1]) & (match[peaks] >= match[peaks + 1])]
    positions = vertex(match, peaks[scene.allowed[peaks]])
    shapes = fine_windows(scene.residual, positions, scene.width)
    times = positions / scene.fs
    for _ in range(rounds):
        interval = reference_interval(members / scene.fs)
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
    if rhythm(members / scene.fs).regular < _LEAST_REGULAR:
        return None
    wide = fine_windows(scene.residual, members, _PEELED_WIDTHS * scene.width)
    return Train(members, sdb, sdr, median_waveform(wide))


def _echoes(scene: Scene, train: Train, other: Train) -> bool:
    return is_locked(train.positions, other.positions, 4 * scene.width, scene.width / 3)


def _add(scene: Scene, train: Train, sign: int) -> None:
    whole, phase = split_positions(train.positions)
    bank = delayed(train.template[None], np.arange(PHASES) / PHASES)[0]
    add_windows(scene.residual, whole, sign * bank[phase])
