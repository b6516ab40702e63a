"""The times at which some units' templates, added up, best explain a short stretch of signal.

The squared residual is a constant, plus a term for each unit's time, plus one for each pair's
lag. With those in tables, trying a placement costs only a few additions.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import fftconvolve, resample_poly

from .._containers import Decomposition
from .._containers._templates import add_firings
from .._signal import Array, to_samples, windows
from .._signal._trains import REFRACTORY_S
from ._traces import highpassed

# Firings within this of the middle belong to the superposition.
REACH_S = 0.005
MOST_UNITS = 8
# Times are tried at least this finely, since a sharp spike leaves much behind when a little off.
_FINEST_HZ = 40_000
# Partial placements that the search keeps, and whole ones that it then polishes.
_KEPT, _POLISHED = 100, 3
# Each suggested unit must cut the residual's energy to this share. Some unit always gains a little.
_MOST_LEFT = 0.8

_Placement = dict[int, int]


class Superposition:
    """``signal`` is the high-passed stretch, less every firing but those in ``firings``."""

    def __init__(self, units: Decomposition, middle_s: float, highpass_hz: float) -> None:
        recording, width = units.recording, units.templates.shape[1]
        self._units, self._middle_s, fs = units, middle_s, recording.fs
        near = [
            (unit, float(time_s))
            for unit, train in enumerate(units.firings)
            for time_s in train[np.abs(train - middle_s) <= REACH_S]
        ]
        self.firings = sorted(sorted(near, key=lambda each: abs(each[1] - middle_s))[:MOST_UNITS])
        centre, half = round(middle_s * fs), to_samples(1000 * REACH_S, fs) + width
        stretch = windows(recording.signal, np.array([centre]), 2 * half + 1)
        self._templates = highpassed(units.templates, fs, highpass_hz)
        self._first = centre - half
        self.times_s = (self._first + np.arange(2 * half + 1)) / fs
        around = [
            (unit, float(time_s))
            for unit, train in enumerate(units.firings)
            for time_s in train[np.abs(train - middle_s) * fs < half + width]
        ]
        fixed = [firing for firing in around if firing not in self.firings]
        self.signal = highpassed(stretch, fs, highpass_hz)[0] - self.sum_of(fixed)
        self.busy = {unit for unit, time_s in fixed if abs(time_s - middle_s) < REFRACTORY_S}

    def sum_of(self, firings: Sequence[tuple[int, float]]) -> Array:
        total, fs = np.zeros(len(self.times_s)), self._units.recording.fs
        for unit, time_s in firings:
            add_firings(total, self._templates[unit], np.array([time_s * fs - self._first]))
        return total

    def align(self, chosen: Sequence[int]) -> list[tuple[int, float]]:
        """One firing for each of these units."""
        if not chosen:
            return []
        times_s, alone, together = self._tables(chosen)
        whole = _search(alone, together, len(chosen))[-1][:_POLISHED]
        polished = [_polish(placement, alone, together) for placement in whole]
        best = min(polished, key=lambda placement: _cost(placement, alone, together))
        found = [(unit, float(times_s[best[index]])) for index, unit in enumerate(chosen)]
        # The present times lie between those tried, and may fit better still.
        is_same = [unit for unit, _ in self.firings] == list(chosen)
        options = [self.firings, found] if is_same else [found]
        return min(options, key=lambda firings: np.sum((self.signal - self.sum_of(firings)) ** 2))

    def suggest(self) -> list[int]:
        """The units that explain it best, of those that do not fire just before or after."""
        free = [unit for unit in range(self._units.n_units) if unit not in self.busy]
        if not free:
            return []
        times_s, alone, together = self._tables(free)
        # Only what lies near can be explained, so the rest must not dilute a unit's gain.
        near = np.abs(self.times_s - self._middle_s) <= 2 * REACH_S

        def penalty(placement: _Placement) -> float:
            firings = [(free[index], times_s[place]) for index, place in placement.items()]
            left = (self.signal - self.sum_of(firings))[near]
            return float(left @ left / _MOST_LEFT ** len(placement))

        levels = _search(alone, together, min(len(free), MOST_UNITS))
        tried = (_polish(each, alone, together) for level in levels for each in _best_sets(level))
        return sorted(free[index] for index in min(tried, key=penalty))

    def _tables(self, chosen: Sequence[int]) -> tuple[Array, Array, Array]:
        """The times tried, each unit's term at each, and each pair's at each lag."""
        recording = self._units.recording
        factor = int(np.ceil(_FINEST_HZ / recording.fs))
        signal = resample_poly(self.signal, factor, 1)
        shapes = resample_poly(self._templates[list(chosen)], factor, 1, axis=1)
        fits = fftconvolve(signal[None], shapes[:, ::-1], "valid", axes=1)
        starts = self._first + np.arange(fits.shape[1]) / factor
        times_s = (starts + self._templates.shape[1] // 2) / recording.fs
        tried = np.abs(times_s - self._middle_s) <= REACH_S
        tried &= (times_s >= 0) & (times_s < recording.duration_s)
        count, energies = int(tried.sum()), (shapes**2).sum(axis=1)
        padded = np.pad(shapes, [(0, 0), (count - 1, count - 1)])
        overlaps = fftconvolve(padded[:, None], shapes[None, :, ::-1], "valid", axes=2)
        return times_s[tried], energies[:, None] - 2 * fits[:, tried], 2 * overlaps


def _given(placement: _Placement, alone: Array, together: Array) -> Array:
    """What each unit would add to the cost at each time, beside those that are placed."""
    count, terms = alone.shape[1], alone.copy()
    for unit, place in placement.items():
        terms += together[unit, :, count - 1 - place : 2 * count - 1 - place]
    return terms


def _cost(placement: _Placement, alone: Array, together: Array) -> float:
    pairs = combinations(placement.items(), 2)
    shared = sum(together[a, b, alone.shape[1] - 1 + at_b - at_a] for (a, at_a), (b, at_b) in pairs)
    return float(shared + sum(alone[unit, place] for unit, place in placement.items()))


def _search(alone: Array, together: Array, depth: int) -> list[list[_Placement]]:
    """A beam search: the best placements of no unit, of one, of two and so on."""
    levels: list[list[_Placement]] = [[{}]]
    for _ in range(depth):
        costs = np.array([_next_costs(placement, alone, together) for placement in levels[-1]])
        finite = np.flatnonzero(np.isfinite(costs))
        best = finite[np.argsort(costs.flat[finite], kind="stable")[: 2 * _KEPT]]
        grown = (
            levels[-1][parent] | {int(unit): int(place)}
            for parent, unit, place in zip(*np.unravel_index(best, costs.shape), strict=True)
        )
        distinct = {frozenset(placement.items()): placement for placement in grown}
        levels.append(list(distinct.values())[:_KEPT])
    return levels


def _best_sets(level: list[_Placement]) -> list[_Placement]:
    """The best placement for each of the best few sets of units."""
    by_units: dict[frozenset[int], _Placement] = {}
    for placement in level:
        by_units.setdefault(frozenset(placement), placement)
    return list(by_units.values())[:_POLISHED]


def _next_costs(placement: _Placement, alone: Array, together: Array) -> Array:
    """Finite only at local minima, or near copies of one placement would fill the beam."""
    terms = _given(placement, alone, together)
    sides = np.pad(terms, [(0, 0), (1, 1)], constant_values=np.inf)
    terms[(terms >= sides[:, :-2]) | (terms > sides[:, 2:])] = np.inf
    terms[list(placement)] = np.inf
    return terms + _cost(placement, alone, together)


def _polish(placement: _Placement, alone: Array, together: Array) -> _Placement:
    """Move two units at once to their best times, until no pair gains. Two that cancel need it."""
    count, cost = alone.shape[1], np.inf
    while (now := _cost(placement, alone, together)) < cost:
        cost = now
        for a, b in combinations(list(placement), 2):
            others = {unit: place for unit, place in placement.items() if unit not in (a, b)}
            terms = _given(others, alone, together)
            by_lag = sliding_window_view(together[a, b], count)[::-1]
            at_a, at_b = divmod(int((terms[a][:, None] + terms[b] + by_lag).argmin()), count)
            placement = others | {a: at_a, b: at_b}
    return placement
