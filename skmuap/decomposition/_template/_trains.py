"""From a recording to trains of firing times."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._containers import Recording
from ..._signal import Array
from ..._signal._trains import SAME_MUAP_S
from .._base import outside_faults, without_repeats
from .._whitening import SHARP_RATE_HZ, whiten
from ._drift import without_shared_drift
from ._effort import Search
from ._epochs import sort_in_epochs
from ._revision import drop_followers

# Brings the low band of what the units leave up to about the level of the high one.
_SLOW_GAIN = 2.2
# A late part of a MUAP can follow its main spike by tens of ms, but precedes the next firing.
_LATEST_SATELLITE_S = 0.03
# Allows for jitter between the parts of one MUAP. Separate units seldom keep step so closely.
_LAG_SPREAD_S = 0.0012


class Train(NamedTuple):
    times: Array
    quality: float


def find_trains(recording: Recording, search: Search, known: Sequence[Array] = ()) -> list[Train]:
    """``known`` holds the firing times of units to start from."""
    spans = recording.unusable_spans
    white = whiten(recording.signal, recording.fs, spans, SHARP_RATE_HZ, _SLOW_GAIN)
    if white is None:
        return []
    signal, fs = without_shared_drift(*white), white.fs
    units = sort_in_epochs(signal, fs, search, [times * fs for times in known])
    # Of units that fire in step, and so are one, that with the most good firings stays.
    units.sort(key=lambda unit: -(unit.quality**3) * len(unit.positions))
    units = drop_followers(units, _LATEST_SATELLITE_S * fs, _LAG_SPREAD_S * fs)
    trains = [
        Train(
            without_repeats(outside_faults(recording, unit.positions / fs), SAME_MUAP_S),
            unit.quality,
        )
        for unit in units
    ]
    return [train for train in trains if len(train.times)]
