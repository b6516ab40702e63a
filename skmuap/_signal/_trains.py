"""Statistics of one motor unit's firing times that survive missed and false firings."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from ._arrays import Array, nearest_distance, overlaps

# A unit in a steady contraction fires well under 50 times a second.
REFRACTORY_S = 0.02
# No unit fires twice within a millisecond, so such firings are one MUAP found twice.
SAME_MUAP_S = 0.001
# In typical intervals: how far from its expected time a firing may have been hidden.
_HIDDEN_WITHIN = 0.2
NO_GAPS = np.empty((0, 2))


class Rhythm(NamedTuple):
    """A train's typical interval, and how well the train keeps to it.

    ``regular`` is the share of intervals near the typical one, and ``early`` the share under
    half of it, which only false firings explain. ``accuracy`` estimates TP / (TP + FP + FN).
    """

    interval_s: float
    variation: float
    regular: float
    early: float
    accuracy: float


def rhythm(times_s: Array, gaps_s: Array = NO_GAPS) -> Rhythm:
    """Describe a sorted train. Needs three intervals; gives NaN and zeros otherwise.

    No firing can be seen in ``gaps_s``, so an interval that they explain does not count.
    """
    from ._intervals import describe, modal_interval  # loads Numba

    intervals = _seen_intervals(times_s, gaps_s) if len(gaps_s) else times_s[1:] - times_s[:-1]
    intervals = intervals[intervals > 0]
    if len(intervals) < 3:
        return Rhythm(np.nan, np.nan, 0.0, 0.0, 0.0)
    return Rhythm(*describe(intervals, modal_interval(intervals)))


def _seen_intervals(times_s: Array, gaps_s: Array) -> Array:
    """The intervals, less each long one in which every firing that is due would be hidden."""
    from ._intervals import modal_interval

    intervals = times_s[1:] - times_s[:-1]
    is_cut = overlaps(times_s[:-1], times_s[1:], gaps_s)
    whole = intervals[~is_cut]
    if not is_cut.any() or len(intervals) < 3:
        return intervals
    typical = modal_interval(whole if len(whole) >= len(intervals) / 4 else intervals)
    if not typical:
        return intervals
    counts = np.where(is_cut, np.rint(intervals / typical), 1).clip(1).astype(int) - 1
    owners = np.repeat(np.arange(len(intervals)), counts)
    ranks = 1 + np.arange(len(owners)) - np.searchsorted(owners, owners)
    due = times_s[owners] + intervals[owners] * ranks / (counts[owners] + 1)
    reach = _HIDDEN_WITHIN * typical * np.sqrt(np.minimum(ranks, counts[owners] + 1 - ranks))
    in_sight = ~overlaps(due - reach, due + reach, gaps_s)
    missed = np.bincount(owners, in_sight, len(intervals))
    return np.where(counts > 0, typical * (1 + missed), intervals)[(counts == 0) | (missed > 0)]


def take_turns(own: Array, other: Array, unlikeness: float) -> bool:
    """Whether two trains avoid each other by more than chance; the less alike, the surer."""
    distances = nearest_distance(other, own)
    if np.count_nonzero(distances < REFRACTORY_S) / len(other) > 0.4:  # settles most pairs quickly
        return False
    both = np.sort(np.concatenate([own, other]))
    near_s = min(max(REFRACTORY_S, 0.4 * rhythm(both).interval_s), 0.04)  # NaN gives the least
    chance = min(0.95, np.minimum(own[1:] - own[:-1], 2 * near_s).sum() / (both[-1] - both[0]))
    clashes = np.count_nonzero(distances < near_s)
    if clashes > 0.4 * chance * len(other):
        return False
    return bool(bdtr(clashes, len(other), chance) < 10 ** (0.5 - 10 * unlikeness))


def fires_at_fixed_lag(train: Array, leader: Array, *, max_lag: float, max_jitter: float) -> bool:
    """Whether most firings come at one lag, before or after, from the leader's.

    The lags must be under ``max_lag``, and differ among themselves by under ``max_jitter``.
    Both are in the trains' own unit of time.
    """
    padded = np.concatenate([[-np.inf], leader, [np.inf]])
    after = np.searchsorted(padded, train)
    lags = np.concatenate([train - padded[after - 1], train - padded[after]])
    lags = np.sort(lags[np.abs(lags) < max_lag])
    if len(lags) <= len(train) / 2:
        return False
    return bool(
        (np.searchsorted(lags, lags + max_jitter) - np.arange(len(lags))).max() > len(train) / 2
    )
