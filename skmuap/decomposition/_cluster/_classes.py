"""From candidates to classes, each a sorted array of positions in the view."""

from copy import copy
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from ..._signal import Array, median_waveform, robust_std
from ..._signal._halving import halve
from ..._signal._trains import take_turns
from ...neural_network import SOFM, SOFMLVQ
from .._alignment import unlikeness
from .._pursuit import PADDING, Pursuit, Unit, learn
from .._quality import is_mixed
from .._waveforms import cut_rows
from ._view import View

# Bhardwaj's rule: a shape must occur three times to be a class.
FEWEST_MEMBERS = 3
# The parameters by which scikit-learn's clusterers ask for a least number of samples.
_SIZES = ("n_clusters", "n_components", "min_samples", "min_cluster_size")
# One class can become up to eight. More would risk cutting a unit into fragments.
_MOST_HALVINGS = 3
# Squared distance, as a share of the energy. A higher value leaves more merges to the firings.
_MOST_UNLIKE = 0.5
# A shape recurs if this many others lie near it.
_NEIGHBOUR = 4
# Every pair is compared, so the cost grows with the square of this.
_MOST_COMPARED = 1000

# Minus the log odds of a firing. A lower cost finds fainter parts, and more false ones.
_COST = 10.0
# Fresh starts on each superposition.
_OPENINGS = 2
# What may be left around a firing, as a share of its template's energy.
_MOST_MISFIT = 0.8


def cluster(clusterer: Any, view: View, positions: Array) -> tuple[list[Array], Array]:
    """The classes that a fresh clone finds, and the positions that belong to none."""
    if len(positions) < FEWEST_MEMBERS:
        return [], positions
    labels = _labels(clusterer, (view.cut(positions) * view.taper).astype(float))
    found, counts = np.unique(labels[labels >= 0], return_counts=True)
    classes, is_rejected = [], np.ones(len(positions), bool)
    for label in found[counts >= FEWEST_MEMBERS]:
        classes.append(positions[labels == label])
        is_rejected &= labels != label
    return classes, positions[is_rejected]


def _labels(clusterer: Any, waveforms: Array) -> Array:
    if type(clusterer) in (SOFM, SOFMLVQ):  # cloning and validating take longer than their fit
        clusterer._check_parameters()
        return copy(clusterer)._fit(waveforms).labels_
    # With fewer candidates than classes to find, KMeans and its like would raise.
    parameters = clusterer.get_params(deep=True).items()
    sizes = [n for key, n in parameters if key.endswith(_SIZES) and isinstance(n, Integral)]
    if len(waveforms) < max(map(int, sizes), default=0):
        return np.full(len(waveforms), -1)
    return np.asarray(clone(clusterer).fit_predict(waveforms))


def recover(clusterer: Any, view: View, rejected: Array) -> list[Array]:
    """Cluster the rejected shapes that recur, the most typical first.

    A map gives its nodes to the first shapes that it sees. Where those are superpositions, a whole
    unit can end on a node that it shares with them, and fail the rule of acceptance in every round.
    """
    rejected = rejected[:: 1 + len(rejected) // _MOST_COMPARED]
    if len(rejected) < 3 * _NEIGHBOUR:
        return []
    rows = view.cut(rejected) * view.taper
    products = rows @ rows.T
    energies = products.diagonal()
    distances = np.partition(energies[:, None] + energies - 2 * products, _NEIGHBOUR, axis=1)
    looseness = distances[:, _NEIGHBOUR] / (energies + 1e-9)
    order = np.argsort(looseness, kind="stable")
    recurring = rejected[order[looseness[order] < _MOST_UNLIKE]]
    return [np.sort(positions) for positions in cluster(clusterer, view, recurring)[0]]


def class_shapes(view: View, classes: list[Array]) -> Array:
    return np.array([median_waveform(view.cut(own[:: 1 + len(own) // 40])) for own in classes])


def split_classes(view: View, classes: list[Array]) -> list[Array]:
    """Halve each class that fires too soon after itself, and its halves likewise."""
    return [part for own in classes for part in _parts(view, own, _MOST_HALVINGS)]


def _parts(view: View, positions: Array, halvings: int) -> list[Array]:
    if halvings and is_mixed(positions / view.fs):
        rows = view.cut(positions) * view.taper
        if halves := halve(rows - median_waveform(rows), FEWEST_MEMBERS):
            sides = positions[halves[0]], positions[~halves[0]]
            return [part for side in sides for part in _parts(view, side, halvings - 1)]
    return [positions]


def merge_classes(view: View, classes: list[Array]) -> list[Array]:
    """Join classes that look alike and take turns."""
    if len(classes) < 2:
        return classes
    relative, delays = unlikeness(class_shapes(view, classes) * view.taper**0.5)
    kept = dict(enumerate(classes))
    pairs = np.argwhere(np.triu(relative < _MOST_UNLIKE, 1))
    for a, b in sorted(pairs, key=lambda pair: relative[*pair]):
        if a not in kept or b not in kept:
            continue
        if len(kept[a]) < len(kept[b]):
            a, b = b, a
        own, other = kept[a], kept[b] - delays[a, b]
        if take_turns(own / view.fs, other / view.fs, relative[a, b]):
            kept[a] = np.sort(np.concatenate([own, other]))
            del kept[b]
    return list(kept.values())


def resolve(view: View, classes: list[Array], candidates: Array) -> list[Array]:
    """Explain the signal around each candidate as the likeliest sum of the classes' waveforms."""
    scale = max(robust_std(view.signal), 0.02 * float(view.signal.std()))
    if not classes or not scale:
        return classes
    pursuit = Pursuit(np.pad(view.signal / scale, PADDING).astype(np.float32), 1)
    pursuit.keep_sites_near(candidates + PADDING, len(view.taper) / 2)
    units = [Unit.blank(positions + PADDING, view.fs, 1) for positions in classes]
    residual = pursuit.residual(units)
    units = [learn(residual, unit) for unit in units]
    # Learning centres each template in its window. The classes keep their own point in time.
    shifts = [unit.positions[0] - own[0] for unit, own in zip(units, classes, strict=True)]
    # Without scatter, since that would let a class take in the units that have no class.
    rigid = [Unit(unit.templates, 0 * unit.scatter, np.empty(0), view.fs) for unit in units]
    found, residual = pursuit.improve(rigid, np.array(_COST), _OPENINGS)
    resolved = []
    for unit, shift in zip(found, shifts, strict=True):
        positions = unit.positions - shift
        left = cut_rows(residual.signal, positions + PADDING, len(view.taper)) * view.taper
        resolved.append(positions[(left**2).sum(axis=1) < _MOST_MISFIT * unit.energy])
    return resolved
