"""From a few spikes to their references, and from those to a whole train."""

from typing import NamedTuple

import numpy as np

from ..._signal import Array, median_waveform
from ..._signal._trains import rhythm
from .._quality import size_in_noise
from ._chain import Spikes, best_chain, one_by_one
from ._inference import FuzzySystem
from ._references import correlations, most_likely, reference_interval, seed_spikes, typical_spike
from ._residual import FEWEST_FIRINGS, NOISE_SIZE, Residual, Train, matches

# Of Aref. The matched filter passes on no smaller spike, as subtracting Fref would hardly help it.
_LEAST_AMPLITUDE = 0.6
# A MUAP outlasts the window in which it is compared, and its tails must be subtracted too.
_PEELED_WIDTHS = 5
# Bounds the cost of a template in a long train.
_MOST_AVERAGED = 200


class Method(NamedTuple):
    """The estimator's parameters, of which all after ``max_units`` are additions to the paper."""

    system: FuzzySystem
    fewest: float
    decay: float
    max_units: int
    matched_filter: bool
    n_refinements: int
    train_search: bool
    fit_weight: float
    min_regularity: float
    subtract: bool
    n_sweeps: int


class _References(NamedTuple):
    """IPIref, Aref and Fref, and the position of the spike from which a train is followed."""

    interval_s: float | None
    amplitude: float
    shape: Array
    start: float
    usual_misfit: float = np.inf


def first_train(residual: Residual, method: Method, detected: Array) -> tuple[Array, Train | None]:
    """The spikes that gave the references, and the train that those lead to."""
    times, shapes = detected / residual.fs, residual.cut(detected)
    heights = (
        np.abs(shapes[:, residual.width // 2]) if method.matched_filter else np.ptp(shapes, axis=1)
    )
    if (typical := typical_spike(times, heights, shapes)) is None:
        return detected, None
    if method.n_refinements:
        seeds = detected[seed_spikes(times, heights, shapes, typical)]
        return seeds, follow(residual, method, seeds, detected, method.n_refinements)
    shape = shapes[typical[0]]
    amplitude = float(shape @ shape) if method.matched_filter else most_likely(heights)
    references = _References(reference_interval(times), amplitude, shape, detected[typical[0]])
    candidates = _candidates(residual, method, shape, detected)
    return detected, _as_train(
        residual, method, *_accepted(residual, method, references, candidates)
    )


def follow(
    residual: Residual, method: Method, members: Array, detected: Array, rounds: int
) -> Train | None:
    """Judge every spike against the members' references; those accepted give the next ones."""
    candidates = None
    for _ in range(rounds):
        if len(members) < FEWEST_FIRINGS:
            return None
        own = residual.cut(members)
        shape = median_waveform(own)
        if candidates is not None and size_in_noise(residual.signal, shape) < NOISE_SIZE:
            return None
        interval = reference_interval(members / residual.fs, allow_for_misses=True)
        amplitude = most_likely(np.abs(_amplitudes(method, own, shape)) + 1e-9)
        if candidates is None:
            candidates = _candidates(residual, method, shape, detected)
        usual = np.sort(_squared_distances(own, shape))[len(own) // 2] + 1e-9
        references = _References(interval, amplitude, shape, members[len(members) // 2], usual)
        members, sdb, sdr = _accepted(residual, method, references, candidates)
    return _as_train(residual, method, members, sdb, sdr)


def _candidates(
    residual: Residual, method: Method, shape: Array, detected: Array
) -> tuple[Array, Array]:
    if method.matched_filter:
        detected = matches(residual.signal, residual.allowed, shape, _LEAST_AMPLITUDE)
    return detected, residual.cut(detected)


def _amplitudes(method: Method, shapes: Array, reference: Array) -> Array:
    return shapes @ reference if method.matched_filter else np.ptp(shapes, axis=1)


def _accepted(
    residual: Residual, method: Method, references: _References, candidates: tuple[Array, Array]
) -> tuple[Array, Array, Array]:
    positions, shapes = candidates
    if references.interval_s is None or not len(positions):
        return np.empty(0), np.empty(0), np.empty(0)
    spikes = Spikes(
        positions / residual.fs,
        np.abs(_amplitudes(method, shapes, references.shape) / references.amplitude - 1),
        correlations(shapes, references.shape[None])[:, 0],
        _squared_distances(shapes, references.shape) / references.usual_misfit,
    )
    if method.train_search:
        chain, sdb, sdr = best_chain(
            spikes, references.interval_s, method.system, method.fit_weight
        )
    else:
        first = int(np.abs(positions - references.start).argmin())
        chain, sdb, sdr = one_by_one(spikes, references.interval_s, method.system, first)
    return positions[chain], sdb, sdr


def _as_train(
    residual: Residual, method: Method, members: Array, sdb: Array, sdr: Array
) -> Train | None:
    if (
        len(members) < FEWEST_FIRINGS
        or rhythm(members / residual.fs).regular < method.min_regularity
    ):
        return None
    wide = residual.cut(
        members[:: 1 + len(members) // _MOST_AVERAGED], _PEELED_WIDTHS * residual.width
    )
    return Train(members, sdb, sdr, median_waveform(wide))


def _squared_distances(rows: Array, shape: Array) -> Array:
    gaps = rows - shape
    return np.einsum("ij,ij->i", gaps, gaps)
