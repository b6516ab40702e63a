"""Simulated recordings and cohorts, with their ground truth."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._containers import TEMPLATE_MS, Decomposition, Recording, as_rows
from .._parameters import check_choice, check_integer, check_number, fill_doc
from .._signal import Array, add_windows, bandpass, to_indices, to_samples, windows
from . import _muscle, _surface
from ._cohort import as_cohort
from ._potentials import Potential, laplacian, needle

_LABELS = ("NOR", "MYO", "ALS")
# The share of active units that lie near the electrode. More makes superpositions commoner.
_NEAR_SHARE = 0.1
# Skin and fat in "surface_v1". A thicker layer makes surface MUAPs smaller and more alike.
_SKIN_MM = 2.0
# About the radius of the smallest unit's territory.
_LONGEST_PATH_MM = 2.0


@fill_doc
def make_recording(
    label: str = "NOR",
    *,
    duration_s: float = 10.0,
    fs: float = 20_000.0,
    force: float = 0.05,
    n_units: int | None = None,
    electrode: str = "needle",
    severity: float = 0.7,
    noise_uv: float = 3.0,
    jitter: float = 1.0,
    drift: float = 0.1,
    needle_drift_mm: float | Sequence[float] = 0.0,
    return_active: bool = False,
    random_state: Any = None,
) -> tuple[Any, ...]:
    """Simulate one recording and its true decomposition.

    Each MUAP is the sum of its muscle fibres' potentials. Force recruits units by size and sets
    their rates, and they fire irregularly. A few lie near the electrode; the others make a
    distant background. Scores on simulated data show that the code runs, not how well it diagnoses.

    Parameters
    ----------
    label : {"NOR", "MYO", "ALS"}, default="NOR"
        Myopathy thins out each unit's fibres and varies their diameter. ALS leaves fewer units,
        with more fibres and more jitter.
    duration_s : float, default=10.0
        The length of the recording, in seconds.
    %(simulated_fs)s
    force : float, default=0.05
        The force, as a fraction of the maximum voluntary contraction.
    n_units : int, optional
        Number of units near the electrode. By default, about a tenth of the active ones.
    %(electrode)s
    severity : float, default=0.7
        How far the disease has gone, from 0 to 1.
    noise_uv : float, default=3.0
        Standard deviation of the amplifier's white noise. Baseline wander grows with it.
    jitter : float, default=1.0
        Factor on the fibres' jitter, which is about 25 µs between two healthy fibres.
    drift : float, default=0.1
        Typical relative change of a close fibre's potential from start to end.
    needle_drift_mm : float or sequence of float, default=0.0
        How far the electrode moves across the fibres, at a steady speed. Some units grow and
        others fade, and their shapes change; 0.2 mm already has a large effect. A sequence gives
        its places at equal steps of time, so ``[0, 0.3, 0]`` goes there and back.
    return_active : bool, default=False
        Whether to return the firings of every active unit too.
    %(simulation_seed)s

    Returns
    -------
    recording : Recording
        The simulated signal, in µV.
    truth : Decomposition
        The near units, with their noise-free templates.
    active : list of ndarray
        Only with ``return_active``: firings of the near units, then of the distant ones.

    References
    ----------
    Nandedkar & Stålberg, Med. Biol. Eng. Comput. 21 (1983); Fuglevand, Winter & Patla,
    J. Neurophysiol. 70 (1993).

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> recording, truth = make_recording("ALS", duration_s=2, n_units=3, random_state=0)
    >>> recording, truth.n_units
    (Recording('simulated ALS', 2 s at 20000 Hz), 3)
    """
    check_choice("label", label, _LABELS)
    check_number("severity", severity, zero=True, at_most=1)
    check_number("force", force, at_most=1)
    for name, value in [("noise_uv", noise_uv), ("jitter", jitter), ("drift", drift)]:
        check_number(name, value, zero=True)
    if n_units is not None:
        check_integer("n_units", n_units, at_least=0)
    rng = _generator(random_state)
    muscle = _muscle.draw_muscle(label, severity, rng)
    truth, active = _simulate(
        f"simulated {label}",
        muscle,
        rng,
        duration_s,
        fs,
        electrode,
        force,
        noise_uv,
        n_units,
        jitter,
        drift,
        _path(needle_drift_mm),
    )
    return (truth.recording, truth, active) if return_active else (truth.recording, truth)


@fill_doc
def make_cohort(
    n_subjects: int = 6,
    n_recordings: int = 3,
    *,
    labels: tuple[str, ...] = _LABELS,
    duration_s: float = 4.0,
    fs: float = 20_000.0,
    electrode: str = "needle",
    random_state: Any = None,
) -> Bunch:
    """Simulate a cohort whose classes overlap, as real ones do.

    Subjects differ in physiology, severity, effort and noise. A subject's recordings share
    those, and differ in the electrode's place and a little in force.

    Parameters
    ----------
    n_subjects : int, default=6
        Subjects in each class.
    n_recordings : int, default=3
        Recordings of each subject.
    labels : sequence of {"NOR", "MYO", "ALS"}, default=all three
        The classes to simulate.
    duration_s : float, default=4.0
        The length of each recording, in seconds.
    %(simulated_fs)s
    %(electrode)s
    %(simulation_seed)s

    Returns
    -------
    Bunch
        ``data`` (an object array of :class:`~skmuap.Recording`), ``target`` (classes), ``groups``
        (subjects) and ``truth`` (true decompositions) each have one entry for each recording.
        ``target_names`` lists the classes, and ``metadata`` is a DataFrame with a row for each
        recording.

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> make_cohort(1, 2, duration_s=0.5, random_state=0).groups.tolist()
    ['NOR01', 'NOR01', 'MYO01', 'MYO01', 'ALS01', 'ALS01']
    """
    check_integer("n_subjects", n_subjects)
    check_integer("n_recordings", n_recordings)
    if isinstance(labels, str) or not len(labels) or len(set(labels)) < len(labels):
        raise ValueError(f"labels must list classes once each, as in {_LABELS}; got {labels!r}.")
    rng = _generator(random_state)
    truths, target, groups = [], [], []
    for label in labels:
        check_choice("each of labels", label, _LABELS)
        for subject in (f"{label}{number + 1:02d}" for number in range(n_subjects)):
            muscle = _muscle.draw_muscle(label, rng.uniform(0.25, 1), rng)
            noise_uv = 3 * rng.lognormal(0, 0.25)
            for number in range(n_recordings):
                name, force = f"simulated {subject}-{number + 1}", 0.035 * rng.lognormal(0, 0.3)
                truths.append(
                    _simulate(name, muscle, rng, duration_s, fs, electrode, force, noise_uv)[0]
                )
                target.append(label)
                groups.append(subject)
    return as_cohort([truth.recording for truth in truths], target, groups, truth=as_rows(truths))


def _path(drift_mm: Any) -> list[float]:
    places = list(drift_mm) if np.ndim(drift_mm) else [0.0, drift_mm]
    if not places or not all(
        isinstance(p, Real) and abs(float(p)) <= _LONGEST_PATH_MM for p in places
    ):
        raise ValueError(
            f"needle_drift_mm must be a distance, or a list of places, within {_LONGEST_PATH_MM:g} "
            f"mm of the start; got {drift_mm!r}. Further away, other units would be the near ones."
        )
    return places


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    return np.random.default_rng(random_state)


def _simulate(
    name: str,
    muscle: _muscle.Muscle,
    rng: np.random.Generator,
    duration_s: float,
    fs: float,
    electrode: str,
    force: float,
    noise_uv: float,
    n_units: int | None = None,
    jitter: float = 1.0,
    drift: float = 0.1,
    path_mm: Sequence[float] = (0.0,),
) -> tuple[Decomposition, list[Array]]:
    check_choice("electrode", electrode, ("needle", "surface", "surface_v1"))
    check_number("duration_s", duration_s)
    check_number("fs", fs)
    if fs < 1000:
        raise ValueError(f"fs must be at least 1000 Hz to show a MUAP; got {fs:g}.")
    thresholds = rng.permutation(_muscle.recruit(muscle, force, max(1, n_units or 0), rng))
    if n_units is None:
        n_units = 1 + rng.binomial(len(thresholds) - 1, _NEAR_SHARE)
    site = _surface.draw_site(rng) if electrode == "surface" else None
    pickup = (needle if electrode == "needle" else laplacian)(rng.uniform(12, 24))
    signal = _noise(to_samples(1000 * duration_s, fs), fs, noise_uv, rng)
    if site and fs > 2.2 * _surface.LOWPASS_HZ:
        signal = bandpass(signal, fs, None, _surface.LOWPASS_HZ)
    drive = _muscle.draw_drive(duration_s, rng)
    width = to_samples(TEMPLATE_MS, fs)
    trains, templates = [], np.zeros((n_units, width))
    for unit, threshold in enumerate(thresholds):
        near = unit < n_units
        if site:
            potential = _surface.draw_potential(
                muscle, threshold, near, site, fs, np.array(path_mm), rng
            )
        else:
            fibres = _place_unit(muscle, threshold, near, electrode, rng)
            potential = Potential(fibres, pickup, fs, near, np.array(path_mm))
        times = _muscle.draw_firings(force * muscle.effort - threshold, drive, duration_s, rng)
        trains.append(times)
        if near:
            templates[unit] = windows(potential.waveform, np.array([potential.width // 2]), width)
            potential.add_to(signal, times, jitter * muscle.jitter_ms, drift, rng)
        else:
            add_windows(signal, to_indices(times, fs), potential.waveform)
    recording = Recording(signal, fs, name, {"simulated": True, "force": force})
    return Decomposition(recording, trains[:n_units], templates, quality=np.ones(n_units)), trains


def _place_unit(
    muscle: _muscle.Muscle,
    threshold: float,
    near: bool,
    electrode: str,
    rng: np.random.Generator,
) -> _muscle.Fibres:
    radius = _muscle.territory_radius_mm(threshold)
    if electrode == "surface_v1":
        depth = _SKIN_MM + radius + (rng.uniform(0, 2) if near else rng.uniform(6, 25))
        centre = complex(rng.normal(0, 2 if near else 10), depth)
    elif near:
        centre = complex(0.9 * radius * np.sqrt(rng.uniform()))
    else:
        centre = complex(radius + rng.uniform(0.4, 8))
    return _muscle.draw_fibres(muscle, radius, centre, rng)


def _noise(n_samples: int, fs: float, noise_uv: float, rng: np.random.Generator) -> Array:
    wander = bandpass(rng.normal(0, 1, n_samples + round(fs)), fs, None, 5)[-n_samples:]
    return noise_uv * (rng.normal(0, 1, n_samples) + 3 * wander / np.sqrt(8 / fs))
