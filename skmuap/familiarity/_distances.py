"""How far a recording lies from a training set, and how far left-out subjects lie."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.covariance import shrunk_covariance

from .._signal import Array

# Levels are strongly correlated. Unshrunk, their smallest differences would decide the distance.
_SHRINKAGE = 0.3
# Features are on a logarithmic scale, so one that varies by under 5 % counts as varying by that.
_LEAST_SPREAD = 0.05
# One wild feature, such as a count that is zero in all of training, must not decide alone.
_MOST_DEVIATIONS = 8.0
_FOLDS = 10


class Cloud(NamedTuple):
    """A training set's levels as one Gaussian, and its features as a centre for each class."""

    level_mean: Array
    level_precision: Array
    feature_centres: Array
    feature_spread: Array

    @classmethod
    def of(cls, levels: Array, features: Array, y: Array) -> "Cloud":
        mean, spread = levels.mean(axis=0), np.maximum(levels.std(axis=0), _LEAST_SPREAD)
        standard = (levels - mean) / spread
        correlation = standard.T @ standard / len(levels)
        np.fill_diagonal(correlation, 1)
        covariance = shrunk_covariance(correlation, _SHRINKAGE) * np.outer(spread, spread)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN
            centres = np.array([np.nanmean(features[y == label], axis=0) for label in np.unique(y)])
            scatter = np.fmax(np.nanstd(features, axis=0), _LEAST_SPREAD)
        return cls(mean, np.linalg.inv(covariance), centres.astype("f4"), scatter.astype("f4"))

    def distances(self, levels: Array, features: Array) -> Array:
        """Shape (n_rows, 2): of the levels, and of the features from the nearest class."""
        centred = levels - self.level_mean
        of_levels = np.sqrt(np.einsum("ij,jk,ik->i", centred, self.level_precision, centred))
        deviations = (features[:, None] - self.feature_centres) / self.feature_spread
        squares = np.minimum(deviations**2, _MOST_DEVIATIONS**2)
        known = np.isfinite(squares).sum(axis=2).clip(1)
        return np.column_stack([of_levels, np.sqrt(np.nansum(squares, axis=2) / known).min(axis=1)])


def left_out_distances(levels: Array, features: Array, y: Array, groups: Array | None) -> Array:
    """Each row's distances from a cloud that lacks its subject."""
    distances = np.empty((len(y), 2))
    folds = _folds(y, groups)
    for fold in np.unique(folds):
        out = folds == fold
        cloud = Cloud.of(levels[~out], features[~out], y[~out])
        distances[out] = cloud.distances(levels[out], features[out])
    return distances


def _folds(y: Array, groups: Array | None) -> Array:
    """Subjects dealt out class by class. Without them, runs of rows, as cohorts are sorted so."""
    if groups is not None and len(set(groups)) > 2:
        order = np.argsort(y, kind="stable")
        return pd.factorize(groups[order])[0][order.argsort()] % _FOLDS
    folds = np.empty(len(y), int)
    for label in np.unique(y):
        rows = np.flatnonzero(y == label)
        folds[rows] = np.arange(len(rows)) * 5 // len(rows)
    return folds if len(set(folds)) > 1 else np.arange(len(y)) % _FOLDS
