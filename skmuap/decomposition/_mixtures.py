"""Noticing that one class holds two units."""

import numpy as np

from .._signal import Array
from .._signal._trains import Rhythm, rhythm

# In a shorter train, one or two false firings would pass for a second unit.
_FEWEST_TO_JUDGE = 20
# The share of early firings that one unit may have. A lower share splits more sound units.
_MOST_CROWDING = 0.1
# A rate of 40 Hz, which one unit does not reach in a steady contraction.
_SHORT_INTERVAL_S = 0.025


def is_mixed(times: Array, beat: Rhythm | None = None) -> bool:
    """Whether a train fires too soon after itself to be one unit. ``beat`` saves working it out."""
    if len(times) < _FEWEST_TO_JUDGE:
        return False
    short = int(np.count_nonzero(np.diff(times) < _SHORT_INTERVAL_S)) / (len(times) - 1)
    return 2 * short > _MOST_CROWDING or (beat or rhythm(times)).early > _MOST_CROWDING
