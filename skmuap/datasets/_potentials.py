"""What an electrode picks up from muscle fibres, by a line-source model.

Each fibre carries two waves from its end plate to the tendons. Its potential is the slope of
the intracellular action potential (Rosenfalck's ``z³ exp(-z)``) convolved with the slope of
``1 / distance`` along the fibre, in a medium that conducts five times better along the fibres.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from .._signal import Array, add_windows
from ._muscle import Fibres

# Holds a wave's whole run to the tendon, about 16 ms at the usual speed, and its afterwave.
_WINDOW_MS = 40
# Muscle conducts about five times better along its fibres than across them.
ANISOTROPY = 5.0
# From the end plate to each tendon. Longer fibres give longer slow waves.
_HALF_LENGTH_MM = 60.0
# Sets the size of every MUAP. It is negative as clinical machines draw the negative spike upwards.
_GAIN_UV = -42.0
# Between contacts on the skin. A wider cross sees deeper, but tells units apart less well.
_SPACING_MM = 5.0
# The time constant of a fibre's slow return to rest. A longer one lengthens the MUAP's tail.
_AFTERWAVE_MS = 3.0
# A moving electrode takes steps of this size, which is far under a fibre's diameter.
_PATH_STEP_MM = 0.005


class Electrode(NamedTuple):
    """Contacts as rows of (weight, mm across, mm along), and how far each averages around it."""

    contacts: list[tuple[float, float, float]]
    blur_mm: list[float]
    from_end_plates_mm: float
    gain: float


def needle(from_end_plates_mm: float) -> Electrode:
    """A concentric needle: its core against the cannula, which averages a wide region."""
    return Electrode([(1, 0, 0), (-0.6, 0, 0)], [0.11, 5.0], from_end_plates_mm, 1.0)


def laplacian(from_end_plates_mm: float) -> Electrode:
    """Five contacts on the skin, in a cross."""
    around = [
        (-1.0, _SPACING_MM * x, _SPACING_MM * z) for x, z in [(1, 0), (-1, 0), (0, 1), (0, -1)]
    ]
    return Electrode([(4, 0, 0), *around], [0.5] * 5, from_end_plates_mm, 6.0)


class Potential:
    """One unit's MUAP, held as the spectra of its closest fibres and of all the others.

    ``path_mm`` lists the electrode's places across the muscle, at equal steps of time.
    """

    # Of the fibres beyond the closest: for a near unit, and for a distant one.
    n_sampled = (40, 12)

    def __init__(
        self, fibres: Fibres, electrode: Electrode, fs: float, near: bool, path_mm: Array
    ) -> None:
        self.fs, self.width = fs, 2 * next_fast_len(math.ceil(_WINDOW_MS * fs / 2000))
        self.omega = 2 * np.pi * rfftfreq(self.width, 1000 / fs)
        self.electrode, self.path_mm = electrode, path_mm
        beside_path = fibres.x_mm - fibres.x_mm.clip(path_mm.min(), path_mm.max())
        order = np.argsort(np.hypot(beside_path, fibres.y_mm))
        n_closest, n_sampled = (12, self.n_sampled[0]) if near else (1, self.n_sampled[1])
        closest, others = order[:n_closest], order[n_closest:]
        # Far fibres blur together, so a sample of them stands for all.
        self.n_closest, self.stride = len(closest), 1 + len(others) // n_sampled
        chosen = np.r_[closest, others[self.stride // 2 :: self.stride]]
        self.fibres = Fibres(*(values[chosen] for values in fibres))
        closest, others = self._seen_from(path_mm.mean())
        # The firing time is the moment of the steepest slope.
        steepest = np.abs(irfft(self.omega * 1j * (closest.sum(0) + others))).argmax()
        self.centring = np.exp(-1j * self.omega * (self.width // 2 - steepest) * 1000 / fs)
        self.closest, self.others = closest * self.centring, others * self.centring

    @property
    def waveform(self) -> Array:
        return irfft(self.closest.sum(axis=0) + self.others)

    def add_to(
        self, signal: Array, times: Array, jitter_ms: float, drift: float, rng: np.random.Generator
    ) -> None:
        """Add every firing. Close fibres jitter, and grow or fade as the electrode creeps."""
        progress = times * self.fs / len(signal)
        delays = growth = np.zeros((len(times), self.n_closest))
        if jitter_ms or drift:
            delays = rng.normal(0, jitter_ms, delays.shape)
            growth = (progress[:, None] - 0.5) * rng.normal(0, drift, self.n_closest)
        places = np.interp(progress, np.linspace(0, 1, len(self.path_mm)), self.path_mm)
        steps = np.rint(places / _PATH_STEP_MM)
        for step in np.unique(steps):
            own = steps == step
            closest, others = self.closest, self.others
            if self.path_mm.any():
                closest, others = (x * self.centring for x in self._seen_from(step * _PATH_STEP_MM))
            spectra = closest.sum(axis=0) + others + growth[own] @ closest
            # Delays are a small part of a spike's rise, so two Taylor terms are enough.
            spectra -= (delays[own] @ closest) * 1j * self.omega
            spectra -= (delays[own] ** 2 @ closest) * self.omega**2 / 2
            centres = np.rint(times[own] * self.fs)
            late_ms = (times[own] * self.fs - centres) * 1000 / self.fs
            turned = spectra * np.exp(-1j * late_ms[:, None] * self.omega)
            add_windows(signal, centres, irfft(turned))

    def _seen_from(self, place_mm: float) -> tuple[Array, Array]:
        fibres = self.fibres._replace(x_mm=self.fibres.x_mm - place_mm)
        spectra = self._spectra(fibres, self.electrode)
        return spectra[: self.n_closest], self.stride * spectra[self.n_closest :].sum(0)

    def _spectra(self, fibres: Fibres, electrode: Electrode) -> Array:
        finer = math.ceil(20_000 / self.fs)
        step_ms = 1000 / (self.fs * finer)
        speed = (3.7 + 0.05 * (fibres.diameter_um[:, None] - 52)).clip(1.8, 7)
        travelled = speed * step_ms * np.arange(self.width * finer * 5 // 8)
        slope = self._slopes(fibres, electrode, travelled)
        spectra = rfft(slope, self.width * finer)[:, : len(self.omega)] / finer
        # Rosenfalck's wave at twice its printed speed, as Nandedkar and Stålberg advise.
        spike = 1 / (1 + 1j * self.omega / 8.0) ** 4
        source = 1j * self.omega * spike * (1 + 1.2 / (1 + 1j * self.omega * _AFTERWAVE_MS))
        anti_alias = 1 / (1 + (self.omega / (0.8 * self.omega[-1])) ** 24)
        size = electrode.gain * _GAIN_UV * (fibres.diameter_um[:, None] / 52) ** 2
        return spectra * size * source * anti_alias / (speed * step_ms)

    def _slopes(self, fibres: Fibres, electrode: Electrode, travelled: Array) -> Array:
        """How fast the electrode's view of each fibre's two waves changes as they travel."""
        weight = np.zeros_like(travelled)
        for (sign, across, along), blur in zip(electrode.contacts, electrode.blur_mm, strict=True):
            radial = ANISOTROPY * ((fibres.x_mm - across) ** 2 + fibres.y_mm**2 + blur**2)
            axial = electrode.from_end_plates_mm + along - fibres.end_plate_mm
            for wave in (travelled, -travelled):
                weight += sign / np.sqrt(radial[:, None] + (axial[:, None] - wave) ** 2)
        return np.diff(weight) * np.clip((_HALF_LENGTH_MM - travelled[:, 1:]) / 15, 0, 1)
