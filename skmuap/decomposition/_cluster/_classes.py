"""From candidates to classes, each a sorted array of positions in the view."""

from typing import Any

import numpy as np
from sklearn.base import clone

from ..._signal import Array, median_waveform
from ..._trains import take_turns
from .._alignment import unlikeness
from ._view import View

FEWEST_MEMBERS = 3
_SAME_SHAPE = 0.04  # squared distance, as a share of the energy
_MOST_UNLIKE = 0.5


def cluster(clusterer: Any, view: View, positions: Array) -> tuple[list[Array], Array]:
    """The classes that a fresh clone finds, and the positions that belong to none."""
    # With fewer candidates than classes to find, KMeans and its like would raise.
    wanted = [getattr(clusterer, name, None) for name in ("n_clusters", "n_components")]
    wanted += [getattr(clusterer, name, None) for name in ("min_samples", "min_cluster_size")]
    if len(positions) < max([FEWEST_MEMBERS, *(n for n in wanted if isinstance(n, int))]):
        return [], positions
    labels = np.asarray(clone(clusterer).fit_predict(view.cut(positions) * view.taper))
    found, counts = np.unique(labels[labels >= 0], return_counts=True)
    kept = found[counts >= FEWEST_MEMBERS]
    return [positions[labels == label] for label in kept], positions[~np.isin(labels, kept)]


def class_shapes(view: View, classes: list[Array]) -> Array:
    return np.array([median_waveform(view.cut(own[:: 1 + len(own) // 40])) for own in classes])


def merge_classes(view: View, classes: list[Array]) -> list[Array]:
    """Join classes that look the same, or look alike and take turns."""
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
        if relative[a, b] < _SAME_SHAPE or take_turns(own / view.fs, other / view.fs, relative[a, b]):
            kept[a] = np.sort(np.concatenate([own, other]))
            del kept[b]
    return list(kept.values())
