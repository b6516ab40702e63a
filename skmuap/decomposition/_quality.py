"""Judging a train without ground truth: its accuracy, and whether it holds two units.

Accuracy is TP / (TP + FP + FN).
"""

import numpy as np

from .._signal import Array, blocks, robust_std
from .._signal._trains import NO_GAPS, REFRACTORY_S, Rhythm, rhythm

# With no rhythm, missed firings cannot be counted, so shape alone never earns full quality.
BEST_BY_SHAPE = 0.8
# Residual energy as a share of the template's. A higher share vouches for noisier units.
_CLOSE_FIT = 0.25
# A few firings can look regular by chance, so this many count as wrong.
_DOUBTFUL_FIRINGS = 2
# A search that favours firings on the beat can pick a loose rhythm out of noise. A template with
# this many times the noise's variance as its energy is taken to hold nothing else.
_NOISE_ENERGY = 6.0
# No unit keeps up a rate under 3 Hz, but the rare high peaks of noise can seem to.
_SLOWEST_S = 0.33

# In a shorter train, one or two false firings would pass for a second unit.
_FEWEST_TO_JUDGE = 20
# The share of early firings that one unit may have. A lower share splits more sound units.
_MOST_CROWDING = 0.1
# A rate of 40 Hz, which one unit does not reach in a steady contraction.
_SHORT_INTERVAL_S = 0.025


def quality_by_rhythm(beat: Rhythm, n_firings: int, signal_to_noise: float) -> float:
    """Long intervals suggest misses, and short ones false firings."""
    invented = (1 - beat.regular) * _NOISE_ENERGY / max(signal_to_noise, 1e-9)
    return max(0.0, float(beat.accuracy - invented - _DOUBTFUL_FIRINGS / n_firings))


def quality_by_shape(times: Array, misfit: Array) -> float:
    """Vouches for a unit that stands far out of the noise, however irregularly it fires.

    ``misfit`` is the energy left at each firing, as a share of the template's.
    """
    violations = np.mean(np.diff(times) < REFRACTORY_S)
    quality = BEST_BY_SHAPE * np.mean(misfit < _CLOSE_FIT) * (1 - violations)
    return max(0.0, float(quality - _DOUBTFUL_FIRINGS / len(times)))


def size_in_noise(signal: Array, template: Array) -> float:
    """In standard deviations of the signal after the template's matched filter."""
    rows = blocks(signal, len(template))
    outputs = rows[:: 1 + len(rows) // 1000] @ template
    return float(template @ template) / (robust_std(outputs[outputs != 0]) + 1e-12)


def quality_of(times: Array, size: float, gaps_s: Array = NO_GAPS) -> float:
    """From a train's firing times, and its template's ``size_in_noise``."""
    beat = rhythm(times, gaps_s)
    return quality_by_rhythm(beat, len(times), size**2) if beat.interval_s < _SLOWEST_S else 0.0


def is_mixed(times: Array, beat: Rhythm | None = None) -> bool:
    """Whether a train fires too soon after itself to be one unit. ``beat`` saves working it out."""
    if len(times) < _FEWEST_TO_JUDGE:
        return False
    short = int(np.count_nonzero(np.diff(times) < _SHORT_INTERVAL_S)) / (len(times) - 1)
    return 2 * short > _MOST_CROWDING or (beat or rhythm(times)).early > _MOST_CROWDING
