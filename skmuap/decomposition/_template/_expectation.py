"""Stage 5: make a firing cheap where a unit's rhythm expects one, and dear where it does not."""

import numpy as np

from ..._signal import Array
from ..._signal._trains import rhythm

# Samples that share one cost. It changes slowly, so a finer grid would only take longer.
_STEP = 10
# Density of a firing at any time at all, per typical interval. It lets a clear spike count even off
# the beat; a higher value trusts the rhythm less.
_SURPRISE = 0.02
# A unit with a rhythm is known to be real. More finds fainter firings, and more false ones.
_DISCOUNT = 2.0


def firing_costs(positions: Array, n_samples: int, fs: float, cost: float) -> Array:
    """Minus the log odds of a firing at each sample, given the unit's other firings."""
    beat = rhythm(positions / fs)
    if not beat.regular > 0.4:
        return np.full(n_samples, cost, np.float32)
    interval, spread = beat.interval_s * fs, np.clip(beat.variation, 0.1, 0.3)
    missed = np.clip(1 - beat.accuracy, 0.03, 0.5)
    ratios = np.linspace(0, 6, 301)
    density = np.full(len(ratios), _SURPRISE) * np.clip(ratios / 0.5, 0.1, 1) ** 2
    for count in range(1, 6):
        width = spread * count**0.5
        density += (
            missed ** (count - 1) * np.exp(-0.5 * ((ratios - count) / width) ** 2) / (2.5 * width)
        )
    grid = np.arange(0, n_samples, _STEP) + _STEP / 2
    padded = np.r_[-1e9, positions, 1e9]
    # A firing is judged by its neighbours, never by itself.
    since = grid - padded[np.searchsorted(padded, grid - 30) - 1]
    until = padded[np.searchsorted(padded, grid + 30)] - grid
    log_density = np.log(density)
    before, after, across = (
        np.interp(gap / interval, ratios, log_density) for gap in (since, until, since + until)
    )
    costs = cost - _DISCOUNT - (before + after - across)
    return np.repeat(np.maximum(costs, 1).astype(np.float32), _STEP)[:n_samples]
