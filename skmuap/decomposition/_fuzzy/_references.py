"""What the next train should look like: IPIref, Aref and Fref."""

import numpy as np
from scipy.signal.windows import gaussian

from ..._signal import Array
from ..._signal._halving import halve
from .._quality import is_mixed

# Points of the distribution function in one standard deviation of the smoothing.
_STEPS = 8
_BELL = gaussian(8 * _STEPS + 1, _STEPS)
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
    # In the values' own precision, or NumPy 1 would round the grid otherwise than NumPy 2.
    margin, step = np.array([0.2, _SMOOTHING / _STEPS], ordered.dtype)
    grid = np.arange(ordered[0] - margin, ordered[-1] + margin, step, dtype=float)
    distribution = np.interp(grid, ordered, np.arange(len(ordered)), left=0)
    density = np.convolve(np.diff(distribution), _BELL)[len(_BELL) // 2 :][: len(grid) - 1]
    return float(np.exp(grid[density.argmax()] + _SMOOTHING / _STEPS / 2))


def reference_interval(times: Array, allow_for_misses: bool = False) -> float | None:
    """IPIref in seconds, from the intervals that a motor unit could have."""
    intervals = np.diff(times)
    possible = intervals[(intervals > _INTERVALS_S[0]) & (intervals < _INTERVALS_S[1])]
    if len(possible) < 3:
        return None
    # Where many firings were missed, the likeliest interval is twice the true one.
    likeliest = most_likely(possible)
    share_at_half = np.mean(np.abs(2 * possible / likeliest - 1) < _NEAR)
    return (
        likeliest / 2
        if allow_for_misses and likeliest > _SLOW_INTERVAL_S and share_at_half > 0.1
        else likeliest
    )


def correlations(shapes: Array, others: Array) -> Array:
    """Normalised products of each row with each other row, with negative ones as zero."""
    a, b = (np.einsum("ij,ij->i", x, x) ** 0.5 + 1e-12 for x in (shapes, others))
    return (shapes @ others.T / a[:, None] / b).clip(0, 1)


def typical_spike(times: Array, amplitudes: Array, shapes: Array) -> tuple[int, float] | None:
    """Of the spikes that fit Aref, the one most like the others, above all those that fit IPIref.

    Returns its index, and the correlation from which another spike resembles it.
    """
    near = np.flatnonzero(np.abs(amplitudes / most_likely(amplitudes + 1e-9) - 1) < _NEAR)
    interval = reference_interval(times)
    weights = np.ones(len(times))
    if interval:
        on_time = np.abs(np.diff(times) / interval - 1) < _NEAR
        weights += np.r_[on_time, False] | np.r_[False, on_time]
    tried = near[:: 1 + len(near) // _MOST_SPIKES]
    if not len(tried):
        return None
    among = correlations(shapes[tried], shapes[tried])
    # Small spikes resemble each other less.
    least = min(_ALIKE, float(np.sort(among, axis=None)[int(0.85 * among.size)]) - 1e-6)
    return int(tried[((among - least).clip(0) @ weights[tried]).argmax()]), least


def seed_spikes(times: Array, amplitudes: Array, shapes: Array, model: tuple[int, float]) -> Array:
    """The spikes like the typical one, halved until they could be one unit's."""
    typical, least = model
    alike = correlations(shapes, shapes[[typical]])[:, 0] > least
    members = np.flatnonzero(alike & (np.abs(amplitudes / amplitudes[typical] - 1) < _NEAR))
    while is_mixed(times[members]):
        halves = halve(shapes[members] - shapes[members].mean(axis=0), 5)
        if halves is None or halves[0].all() or not halves[0].any():
            break
        members = max(members[halves[0]], members[~halves[0]], key=lambda m: amplitudes[m].mean())
    return members
