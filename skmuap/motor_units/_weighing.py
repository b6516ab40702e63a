"""Fitting any classifier on rows of unequal weight."""

from typing import Any

import numpy as np
from sklearn import config_context

from .._inspection import fit_with_subjects, weight_arguments
from .._signal import Array


def fit_weighted(
    model: Any, X: Array, y: Array, groups: Array | None, weights: Array, n_draws: int
) -> Any:
    """Pass the weights to each step that takes them, or else draw ``n_draws`` rows by them."""
    params = dict.fromkeys(weight_arguments(model), weights)
    rows = np.arange(len(y)) if params else _drawn_evenly(weights, n_draws)
    with config_context(enable_metadata_routing=False):  # or each step would have to request them
        return fit_with_subjects(
            model, X[rows], y[rows], None if groups is None else groups[rows], params
        )


def _drawn_evenly(weights: Array, n_draws: int) -> Array:
    """Systematic resampling: each row is drawn as often as its weight says, to within one."""
    return np.searchsorted(weights.cumsum(), (np.arange(n_draws) + 0.5) * weights.sum() / n_draws)
