"""One train taken from the signal at each turn, and sweeps that revise them all."""

import numpy as np

from ..._signal import Array, nearest_distance
from ..._signal._trains import fires_at_fixed_lag
from .._alignment import delayed, unlikeness, vertex
from ._following import Method, first_train, follow
from ._residual import FEWEST_FIRINGS, Residual, Train, falling_threshold

# Turns that gave no train, before the search ends: at first, and again after a sweep.
_PATIENCE, _LATER_PATIENCE = 5, 2
# Squared distance, as a share of energy, within which two units may take each other's spikes.
_RIVAL = 0.4
# Of the spikes that must pass the threshold, the share that makes a train. Units can be slower.
_WHOLE_TRAIN = 0.7


def extract_trains(residual: Residual, method: Method) -> list[Train]:
    """With ``method.subtract``, the trains are taken out of ``residual.signal``."""
    if method.matched_filter:
        trains = _more_trains(residual, method, [], _PATIENCE)
    else:
        trains = _by_threshold_alone(residual, method)
    for sweep in range(method.n_sweeps):
        if method.matched_filter and 0 < sweep < method.n_sweeps - 1:
            trains = _more_trains(residual, method, trains, _LATER_PATIENCE)
        if method.subtract and len(trains) > 1:
            trains = _contested(residual, trains)
        trains = [revised for train in trains if (revised := _revisit(residual, method, train))]
    return trains


def _by_threshold_alone(residual: Residual, method: Method) -> list[Train]:
    """Only spikes over the threshold can join, so it falls until a whole train lies over it."""
    trains: list[Train] = []
    peaks, threshold = residual.peaks(), np.inf
    while len(trains) < method.max_units and len(peaks) >= FEWEST_FIRINGS:
        heights = np.abs(residual.signal[peaks])
        threshold = min(
            method.decay * threshold, falling_threshold(heights, method.fewest, method.decay)
        )
        train = first_train(residual, method, vertex(residual.signal, peaks[heights >= threshold]))[
            1
        ]
        if train and len(train.positions) >= _WHOLE_TRAIN * method.fewest:
            trains.append(train)
            if method.subtract:
                residual.add(train, -1)
            taken = np.sort(np.concatenate([each.positions for each in trains]))
            peaks = residual.peaks()
            peaks = peaks[nearest_distance(peaks, taken) > residual.width]
        elif threshold <= heights.min():
            break
    return trains


def _more_trains(
    residual: Residual, method: Method, known: list[Train], patience: int
) -> list[Train]:
    trains = list(known)
    tried = np.sort(np.concatenate([[], *(train.positions for train in known)]))
    failures, peaks = 0, None
    reach = max(1, residual.width // 2)
    while len(trains) < method.max_units and failures < patience:
        if peaks is None:
            peaks = residual.peaks()
        peaks = peaks[nearest_distance(peaks, tried) > reach]
        if len(peaks) < FEWEST_FIRINGS:
            break
        heights = np.abs(residual.signal[peaks])
        threshold = falling_threshold(heights, method.fewest, method.decay)
        detected = vertex(residual.signal, peaks[heights >= threshold])
        seeds, train = first_train(residual, method, detected)
        if train is None or (method.subtract and any(_echoes(residual, train, t) for t in trains)):
            failures += 1
            tried = np.union1d(tried, seeds if len(seeds) >= FEWEST_FIRINGS else detected)
            continue
        trains.append(train)
        tried = np.union1d(tried, train.positions)
        if method.subtract:
            residual.add(train, -1)
            peaks = None
    return trains


def _revisit(residual: Residual, method: Method, train: Train) -> Train | None:
    """Follow a train again, now that the later ones no longer hide its firings."""
    if method.subtract:
        residual.add(train, 1)
    detected = train.positions
    if not method.matched_filter:
        detected = vertex(residual.signal, residual.peaks())
    revised = follow(residual, method, train.positions, detected, 1)
    if revised and method.subtract:
        residual.add(revised, -1)
    return revised


def _contested(residual: Residual, trains: list[Train]) -> list[Train]:
    """Hand each spike to the train whose shape it fits best. The rules then judge it there.

    Of two similar units, the first to be taken steals spikes, which the second never sees.
    """
    templates = np.array([train.template for train in trains])
    core = templates[:, residual.width : -residual.width]
    relative, delays = unlikeness(core)
    np.fill_diagonal(relative, 0)
    is_contested = ((relative < _RIVAL) | (relative.T < _RIVAL)).sum(axis=1) > 1
    shares: list[list[Array]] = [[] for _ in trains]
    for own in np.flatnonzero(is_contested):
        positions, rivals = (
            trains[own].positions,
            np.flatnonzero((relative[own] < _RIVAL) & is_contested),
        )
        rows = residual.cut(positions, core.shape[1]) + core[own]
        shapes = delayed(core[rivals], delays[own, rivals])
        winners = rivals[(rows @ shapes.T - (shapes**2).sum(axis=1) / 2).argmax(axis=1)]
        for rival in rivals:
            shares[rival].append(positions[winners == rival] + delays[own, rival])
    revised = list(trains)
    for own in np.flatnonzero(is_contested):
        revised[own] = trains[own]._replace(positions=np.sort(np.concatenate(shares[own])))
        residual.add(trains[own], 1)
        residual.add(revised[own], -1)
    return revised


def _echoes(residual: Residual, train: Train, other: Train) -> bool:
    return fires_at_fixed_lag(
        train.positions, other.positions, max_lag=4 * residual.width, max_jitter=residual.width / 3
    )
