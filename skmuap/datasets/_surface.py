"""Motor units as a Laplacian electrode on the skin sees them, in the conditions of Chauvet's study.

A surface electrode is too far away to see single fibres. Its MUAPs differ by the properties of
whole units, which are drawn here within the ranges that are usual for the biceps.
"""

from typing import NamedTuple

import numpy as np

from .._signal import Array
from . import _muscle
from ._potentials import ANISOTROPY, Electrode, Potential, laplacian

# Chauvet's amplifier. Its lower edge, 2 Hz, does not touch a MUAP.
LOWPASS_HZ = 1000
_SKIN_MM = (1.0, 3.0)
# The electrode lies between the end plates and the tendon.
_FROM_END_PLATES_MM = (15.0, 30.0)
# Standard deviations between units: of the end plates' middle, within a zone 1 to 2 cm wide; and
# of the logarithm of fibre diameter, which gives speeds of 3 to 5 m/s.
_ZONE_MM, _DIAMETER_SPREAD = 4.0, 0.17
# Within one unit, the standard deviation of the end plates.
_END_PLATE_SPREAD_MM = (1.0, 4.0)
_TO_TENDON_MM = (45.0, 75.0)
# A unit's fibres end over this length, which softens the wave that their ends make.
_TENDON_SPREAD_MM = 8.0
# Standard deviations, in radians: of the electrode against the muscle, and of a unit's fibres
# against their neighbours' and against the skin.
_MISPLACED, _ASKEW, _SLOPING = np.radians([8, 6, 2])


class Site(NamedTuple):
    """Where the electrode lies."""

    electrode: Electrode
    skin_mm: float
    angle: float


class _Course(NamedTuple):
    """How a unit's fibres run: their angles, and where their tendons are."""

    sideways: float
    downwards: float
    tendons_mm: Array


def draw_site(rng: np.random.Generator) -> Site:
    electrode = laplacian(rng.uniform(*_FROM_END_PLATES_MM))
    return Site(electrode, rng.uniform(*_SKIN_MM), rng.normal(0, _MISPLACED))


def draw_potential(
    muscle: _muscle.Muscle,
    threshold: float,
    near: bool,
    site: Site,
    fs: float,
    path_mm: Array,
    rng: np.random.Generator,
) -> Potential:
    radius = _muscle.territory_radius_mm(threshold)
    depth = site.skin_mm + radius + (rng.uniform(0, 3) if near else rng.uniform(6, 25))
    # A near unit's territory lies under the central contact. Further aside, a Laplacian is blind.
    aside = radius * rng.uniform(-1, 1) if near else rng.normal(0, 10)
    fibres = _muscle.draw_fibres(muscle, radius, complex(aside, depth), rng)
    offsets = fibres.end_plate_mm - fibres.end_plate_mm.mean()
    spread = rng.uniform(*_END_PLATE_SPREAD_MM) / _muscle.END_PLATE_SPREAD_MM
    fibres = fibres._replace(
        end_plate_mm=rng.normal(0, _ZONE_MM) + spread * offsets,
        diameter_um=fibres.diameter_um * rng.lognormal(0.08, _DIAMETER_SPREAD),
    )
    angles = rng.normal([site.angle, 0], [_ASKEW, _SLOPING])
    course = _Course(angles[0], angles[1], rng.uniform(*_TO_TENDON_MM, 2))
    return _SurfacePotential(fibres, site, course, fs, near, path_mm)


class _SurfacePotential(Potential):
    # No fibre stands out, so a small sample would make units differ by chance.
    n_sampled = (150, 20)

    def __init__(
        self,
        fibres: _muscle.Fibres,
        site: Site,
        course: _Course,
        fs: float,
        near: bool,
        path_mm: Array,
    ) -> None:
        self.course, self.skin_mm = course, site.skin_mm
        super().__init__(fibres, site.electrode, fs, near, path_mm)

    def _slopes(self, fibres: _muscle.Fibres, electrode: Electrode, travelled: Array) -> Array:
        course, slopes = self.course, np.zeros((len(travelled), travelled.shape[1] - 1))
        for direction, tendon_mm in zip((1, -1), course.tendons_mm, strict=True):
            place = fibres.end_plate_mm[:, None] + direction * travelled
            past = place - electrode.from_end_plates_mm
            depth = np.maximum(fibres.y_mm[:, None] + course.downwards * past, self.skin_mm)
            weight = np.zeros_like(travelled)
            for (sign, across, along), blur in zip(
                electrode.contacts, electrode.blur_mm, strict=True
            ):
                # The contact's place in the fibres' own axes.
                beside = across * np.cos(course.sideways) - along * np.sin(course.sideways)
                ahead = across * np.sin(course.sideways) + along * np.cos(course.sideways)
                radial = ANISOTROPY * ((fibres.x_mm[:, None] - beside) ** 2 + depth**2 + blur**2)
                weight += sign / np.sqrt(radial + (ahead - past) ** 2)
            alive = np.clip(0.5 + (tendon_mm - direction * place[:, 1:]) / _TENDON_SPREAD_MM, 0, 1)
            slopes += np.diff(weight) * alive
        return slopes

    def _spectra(self, fibres: _muscle.Fibres, electrode: Electrode) -> Array:
        ratio = 1j * self.omega / (2 * np.pi * LOWPASS_HZ / 1000)
        return super()._spectra(fibres, electrode) / (1 + 2**0.5 * ratio + ratio**2)
