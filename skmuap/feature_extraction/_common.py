"""What the extractors share."""

import warnings

import numpy as np

from .._containers import Decomposition
from .._messages import NO_UNIT, Message
from .._signal import Array
from ..base import FeatureExtractor
from ..exceptions import RecordingWarning

UNIT_WEIGHTS = ("typical", "prominent", "uniform")


def missing_row(
    step: FeatureExtractor, cause: str = "no motor unit was found", kind: str = NO_UNIT
) -> Array:
    """A row of NaN, with a warning that the base class puts the recording's name to."""
    message = Message(
        cause, ", so its features are NaN. Any diagnosis of it is doubtful.", kind=kind
    )
    warnings.warn(message, RecordingWarning, stacklevel=2)
    return np.full(len(step.feature_names()), np.nan)


def is_measurable(units: Decomposition) -> Array:
    """Annotations may list a unit that never fires, which has nothing to measure."""
    return np.array(list(map(len, units.firings)), bool) | units.templates.any(axis=1)


def without_empty_units(units: Decomposition) -> Decomposition:
    kept = is_measurable(units)
    return units if kept.all() else units.select_units(np.flatnonzero(kept).tolist())


def unit_weights(units: Decomposition, kind: str) -> Array:
    """How much each unit counts, by one of ``UNIT_WEIGHTS``."""
    n_firings = np.array(list(map(len, units.firings)))
    if kind == "typical":
        return n_firings * units.quality**2
    if kind == "prominent":
        return n_firings * (units.templates**2).sum(axis=1)
    return np.ones(units.n_units)


def find_turns(signal: Array, least_uv: float, reach: int | None = None) -> Array:
    """Peaks and troughs in turn, each at least ``least_uv`` from the one before and after.

    ``reach`` bounds the search around a peak, in samples, which keeps the cost linear.
    """
    from .._signal._peaks import prominent_peaks  # loads Numba

    turns = np.sort(
        np.concatenate([prominent_peaks(x, least_uv, reach) for x in (signal, -signal)])
    )
    # Two peaks of exactly one height are both prominent, even with no trough between them.
    heights = np.concatenate([[np.inf], signal[turns]])
    return turns[heights[1:] != heights[:-1]]
