"""A simulated muscle: its motor units, their fibres, and when they fire."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._signal import Array

# Motor units in a healthy muscle; a limb muscle has some hundreds at most. More crowd the signal.
_POOL_SIZE = 150
# One unit's fibres, which lie scattered among others'. It gives the smallest unit about 100.
_FIBRES_PER_MM2 = 4.5
# The standard deviation of a healthy unit's end plates along its fibres.
END_PLATE_SPREAD_MM = 1.4


@dataclass(frozen=True)
class Muscle:
    """One subject's physiology. Shares and factors are relative to a healthy average."""

    surviving_units: float
    fibre_density: float
    diameter_um: float
    diameter_spread: float
    end_plate_spread_mm: float
    jitter_ms: float
    effort: float


class Fibres(NamedTuple):
    """One unit's fibres. ``x_mm`` and ``y_mm`` are across the muscle, from the electrode."""

    x_mm: Array
    y_mm: Array
    end_plate_mm: Array
    diameter_um: Array


def draw_muscle(label: str, severity: float, rng: np.random.Generator) -> Muscle:
    """Myopathy takes fibres from every unit; ALS takes units, whose fibres the rest adopt."""
    myopathy, als = severity * (label == "MYO"), severity * (label == "ALS")
    own = rng.lognormal(0, [0.15, 0.2, 0.06, 0.2, 0.2, 0.15, 0.15])
    return Muscle(
        surviving_units=own[0] * (1 - 0.7 * als),
        fibre_density=own[1] * (1 - 0.6 * myopathy + 2.8 * als),
        diameter_um=own[2] * 52 * (1 - 0.1 * myopathy + 0.12 * als),
        diameter_spread=own[3] * (0.09 + 0.16 * myopathy + 0.04 * als),
        end_plate_spread_mm=own[4] * END_PLATE_SPREAD_MM * (1 + 0.3 * myopathy + 1.2 * als),
        jitter_ms=own[5] * 0.018 * (1 + 0.5 * myopathy + 2 * als),
        effort=own[6] * (1 + 0.8 * myopathy + 0.5 * als),
    )


def recruit(muscle: Muscle, force: float, at_least: int, rng: np.random.Generator) -> Array:
    """Thresholds of the active units, as shares of the greatest force; most are low."""
    size = max(at_least, round(_POOL_SIZE * muscle.surviving_units))
    thresholds = np.sort(0.01 * 70 ** rng.uniform(size=size))
    return thresholds[: max(at_least, int((thresholds < force * muscle.effort).sum()))]


def territory_radius_mm(threshold: float) -> float:
    """Units that are recruited later are larger."""
    return 2.6 * (threshold / 0.01) ** 0.16


def draw_fibres(
    muscle: Muscle, radius_mm: float, centre_mm: complex, rng: np.random.Generator
) -> Fibres:
    density = _FIBRES_PER_MM2 * muscle.fibre_density * rng.lognormal(0, 0.25)
    count = max(3, round(density * np.pi * radius_mm**2))
    places = np.sqrt(rng.uniform(size=count)) * np.exp(2j * np.pi * rng.uniform(size=count))
    places = centre_mm + radius_mm * places
    end_plates = rng.normal(rng.normal(0, 2), muscle.end_plate_spread_mm, count)
    diameters = rng.lognormal(rng.normal(0, 0.05), muscle.diameter_spread, count)
    return Fibres(places.real, places.imag, end_plates, muscle.diameter_um * diameters)


def draw_drive(duration_s: float, rng: np.random.Generator) -> Array:
    """The slow wavering of effort that all units share, four values a second."""
    return rng.normal(0, 0.04, int(duration_s * 4) + 2)


def draw_firings(excess: float, drive: Array, duration_s: float, rng: np.random.Generator) -> Array:
    """Times in seconds, for a unit driven ``excess`` above its threshold."""
    rate_hz = min(30.0, (7.5 + 45 * max(excess, 0)) * rng.lognormal(0, 0.13))
    shape = rng.uniform(0.09, 0.18) ** -2
    intervals = rng.gamma(shape, 1 / (shape * rate_hz), int(1.5 * duration_s * rate_hz) + 8)
    intervals /= 1 + np.interp(4 * intervals.cumsum(), np.arange(len(drive)), drive)
    times = intervals.clip(0.022).cumsum() - rng.uniform() * intervals[0]
    return times[(times >= 0) & (times < duration_s)]
