"""What the next train should look like: IPIref, Aref and Fref."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._signal import Array
from ..._signal._halving import halve
from .._mixtures import is_mixed

# Points of the distribution function: enough for a step to be finer than the smoothing.
_GRID = 200
# As a share of the value. More steadies the maximum, but blurs two units into one.
_SMOOTHING = 0.06
# Firing rates from 40 down to 3 Hz, which covers a steady contraction.
_INTERVALS_S = (0.025, 0.33)
# The share by which a value may miss its reference. More gives more seeds, but less pure ones.
_NEAR = 0.2
# Units seldom keep a rate under 7 Hz, so a longer interval may be a double one.
_SLOW_INTERVAL_S = 0.15
# The correlation that makes a spike a seed. A higher one gives purer seeds, but fewer.
_ALIKE = 0.92
# Every pair is compared, so the cost grows with the square of this.
_MOST_SPIKES = 400


def most_likely(values: Array) -> float:
    """The maximum of the smoothed derivative of the values' interpolated distribution function.

    The axis is logarithmic, so that the smoothing suits large and small values alike.
    """
    ordered = np.log(np.sort(values))
    grid, step = np.linspace(ordered[0] - 0.2, ordered[-1] + 0.2, _GRID, retstep=True)
    distribution = np.interp(grid, ordered, np.linspace(0, 1, len(ordered)), left=0, right=1)
    density = gaussian_filter1d(distribution, _SMOOTHING / step, order=1, mode="nearest")
    return float(np.exp(grid[density.argmax()]))


def reference_interval(times: Array) -> float | None:
    """IPIref in seconds, from the intervals that a motor unit could have."""
    intervals = np.diff(times)
    possible = intervals[(intervals > _INTERVALS_S[0]) & (intervals < _INTERVALS_S[1])]
    if len(possible) < 3:
        return None
    # Where many firings were missed, the likeliest interval is twice the true one.
    likeliest = most_likely(possible)
    share_at_half = np.mean(np.abs(2 * possible / likeliest - 1) < _NEAR)
    return likeliest / 2 if likeliest > _SLOW_INTERVAL_S and share_at_half > 0.1 else likeliest


def correlations(shapes: Array, others: Array) -> Array:
    """Normalised products of each row with each other row, with negative ones as zero."""
    a, b = (x / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-12) for x in (shapes, others))
    return (a @ b.T).clip(0, 1)


def seed_spikes(times: Array, amplitudes: Array, shapes: Array) -> Array:
    """The spikes that define Fref: those like the most typical one that fits Aref and IPIref."""
    near = np.flatnonzero(np.abs(amplitudes / most_likely(amplitudes) - 1) < _NEAR)
    interval = reference_interval(times)
    weights = np.ones(len(times))
    if interval:
        on_time = np.abs(np.diff(times) / interval - 1) < _NEAR
        weights += np.r_[on_time, False] | np.r_[False, on_time]
    tried = near[:: 1 + len(near) // _MOST_SPIKES]
    if not len(tried):
        return tried
    among = correlations(shapes[tried], shapes[tried])
    least = min(_ALIKE, np.quantile(among, 0.85))  # small spikes resemble each other less
    likeness = (among - least).clip(0)
    typical = tried[(likeness @ weights[tried]).argmax()]
    alike = correlations(shapes, shapes[[typical]])[:, 0] > least
    members = np.flatnonzero(alike & (np.abs(amplitudes / amplitudes[typical] - 1) < _NEAR))
    while is_mixed(times[members]):
        halves = halve(shapes[members] - shapes[members].mean(axis=0), 5)
        if halves is None or halves[0].all() or not halves[0].any():
            break
        members = max(members[halves[0]], members[~halves[0]], key=lambda m: amplitudes[m].mean())
    return members
