"""The places where spikes are sought, and the state that lasts from one sweep to the next."""

import numpy as np
from scipy.signal.windows import gaussian

from ..._signal import Array, nearest_distance
from ..._signal._compiled import compiled, compiled_exactly
from ..._signal._peaks import peaks_over
from .._alignment import PHASES
from .._waveforms import delay_all, low_band
from ._search import REACH
from ._sweep import SLOTS, enter_all, explain_sites
from ._units import PADDING, WIDTH, Residual, Unit, stacked

# Smooths the power over about the length of a sharp spike.
_BELL = (gaussian(17, 3) / gaussian(17, 3).sum()).astype(np.float32)
# The local power that marks a site at first, when the background is only known to be under 1.
_CLEAR_POWER = 2.5
# Later, as a multiple of the background's. Less finds fainter firings, but visits more sites.
_FAINT_POWER = 3.2
# The quick search charges this share of a firing's cost, as the model has the last word.
_LENIENCE = 0.7
# The share of a site's power that it takes for jitter. Less lets jitter pass for small units.
_JITTER_SHARE = 0.04
# Samples over which the background's energy is averaged before its median is taken.
_NOISE_WINDOW = 48
# Keeps the likelihood tame in a signal with no noise.
_LEAST_NOISE = 0.02


class Pursuit:
    """The search in one epoch. Its signal has ``PADDING`` zeros at each end.

    The arrays of a residual that it returns are overwritten by its next call.
    """

    def __init__(self, signal: Array, n_blocks: int) -> None:
        self.signal, self.n_blocks, self.noise = signal, n_blocks, noise_of(signal)
        power = local_power(signal)
        self._peaks = peaks_over(power, 1, REACH - 4)
        self._peak_powers = power[self._peaks]
        self._state = np.empty((3, len(signal)), np.float32)
        self._slots = np.empty((len(signal), SLOTS), np.int32)
        self._choose_sites(_CLEAR_POWER)

    def add_faint_sites(self) -> None:
        """Look at smaller peaks too, once enough is explained to know the background."""
        self._choose_sites(min(_CLEAR_POWER, _FAINT_POWER * self.noise.sum()))

    def keep_sites_near(self, positions: Array, reach: float) -> None:
        near = nearest_distance(self._peaks, positions) <= reach
        self._peaks, self._peak_powers = self._peaks[near], self._peak_powers[near]
        self._choose_sites(_CLEAR_POWER)

    def residual(self, units: list[Unit]) -> Residual:
        self._enter(units)
        return Residual(self._state[0], self._state[1:], self.noise)

    def improve(
        self, units: list[Unit], costs: Array, openings: int
    ) -> tuple[list[Unit], Residual]:
        """Find the firings anew. ``costs`` broadcasts to shape (n_sites, n_units)."""
        if not units:
            return [], self.residual(units)
        banks, scatter = self._enter(units)
        costs = np.broadcast_to(costs, (len(self.sites), len(units))).astype(np.float32, order="C")
        for block, own in enumerate(self._visits):
            visit = self.sites[own], costs[own], self._caution[own]
            explain_sites(self._state, self._slots, banks, scatter, block, *visit, openings)
        self.noise = noise_of(self._state[0])
        taken = np.flatnonzero(self._slots.ravel() >= 0)
        owners, phases = np.divmod(self._slots.ravel()[taken], PHASES)
        positions = taken // SLOTS + phases / PHASES
        found = [unit.firing_at(np.sort(positions[owners == k])) for k, unit in enumerate(units)]
        return found, Residual(self._state[0], self._state[1:], self.noise)

    def _choose_sites(self, least_power: float) -> None:
        chosen = self._peak_powers >= least_power
        self.sites, powers = self._peaks[chosen], self._peak_powers[chosen]
        self._caution = _LENIENCE * (1 + _JITTER_SHARE * powers)
        strongest_first = np.argsort(-powers, kind="stable")
        blocks = self.sites[strongest_first] * self.n_blocks // len(self.signal)
        self._visits = [strongest_first[blocks == block] for block in range(self.n_blocks)]

    def _enter(self, units: list[Unit]) -> tuple[Array, Array]:
        self._state[0], self._state[1:] = self.signal, self.noise[:, None]
        self._slots.fill(-1)
        templates = np.array([unit.templates for unit in units], np.float32)
        by_block = templates.reshape(-1, self.n_blocks, WIDTH).swapaxes(0, 1)
        banks = delay_all(np.ascontiguousarray(by_block).reshape(-1, WIDTH))
        banks = banks.reshape(self.n_blocks, len(units), PHASES, WIDTH)
        scatter = np.array([unit.scatter for unit in units], np.float32).reshape(-1, 2, WIDTH)
        positions, owners = stacked(units)
        positions = positions.clip(PADDING // 2, len(self.signal) - PADDING // 2)
        fine = np.rint(positions * PHASES).astype(np.int64)
        enter_all(self._state, self._slots, banks, scatter, owners, fine)
        return banks, scatter


def local_power(signal: Array) -> Array:
    """``np.convolve(signal**2, _BELL, "same")``, for a signal with zeros at its ends."""
    power = np.zeros(len(signal))
    _smooth_squares(signal, power[len(_BELL) // 2 :])
    return power


@compiled_exactly
def _smooth_squares(signal: Array, power: Array) -> None:
    for start in range(np.uint64(len(signal) - len(_BELL))):
        total = 0.0
        for tap in range(np.uint64(len(_BELL))):
            total += signal[start + tap] * signal[start + tap] * _BELL[tap]
        power[start] = np.float32(total)


def noise_of(signal: Array) -> Array:
    """The background's variance in the low band and the high, silent stretches aside."""
    energies = _band_energies(signal)
    heard = energies[:, energies[1] > 0]
    if not heard.size:
        return np.ones(2, np.float32)
    middle = heard.shape[1] // 2
    return np.maximum(np.partition(heard, middle)[:, middle], np.float32(_LEAST_NOISE))


@compiled
def _band_energies(signal: Array) -> Array:
    energies = np.zeros((2, (len(signal) - 4) // (2 * _NOISE_WINDOW)), np.float32)
    for column in range(energies.shape[1]):
        window = signal[2 * column * _NOISE_WINDOW :]
        low = total = np.float32(0)
        for index in range(_NOISE_WINDOW):
            low += low_band(window, index) ** 2
            total += window[index + 2] ** 2
        energies[0, column] = low / _NOISE_WINDOW
        energies[1, column] = (total - low) / _NOISE_WINDOW
    return energies
