"""Pairing the firings of two sorted trains."""

import numpy as np

from .._signal import Array

# Times written with a few decimals often lie exactly one tolerance apart.
_ROUNDING_S = 1e-9


def match(reference: Array, found: Array, tolerance_s: float) -> tuple[Array, Array]:
    """Indices of the largest one-to-one matching within the tolerance."""
    tolerance_s += _ROUNDING_S
    first = np.searchsorted(found, reference - tolerance_s)
    last = np.searchsorted(found, reference + tolerance_s, "right")
    pairs, free = [], 0
    for index in np.flatnonzero(last > first):
        partner = max(first[index], free)
        if partner < last[index]:
            pairs.append((index, partner))
            free = partner + 1
    indices = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    return indices[:, 0], indices[:, 1]


def constant_offset(reference: Array, found: Array, tolerance_s: float, limit_s: float) -> float:
    """The lag of ``found`` that brings most firings within the tolerance."""
    first = np.searchsorted(found, reference - limit_s)
    counts = np.searchsorted(found, reference + limit_s, "right") - first
    if not counts.sum():
        return 0.0
    partners = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    lags = np.sort(found[partners] - np.repeat(reference, counts))
    ends = np.searchsorted(lags, lags + 2 * tolerance_s, "right")
    best = int(np.argmax(ends - np.arange(len(lags))))
    return float(np.median(lags[best : ends[best]]))
