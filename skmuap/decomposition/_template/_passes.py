"""Two looks at a recording: a sharp one, then a blunt one at what is left.

Sharpening tells small, similar units apart, but jitter makes a large, unstable MUAP look
different at each firing. Its slow waves repeat well, so a lower band finds it.
"""

from typing import NamedTuple

from ..._containers import Recording
from ..._signal import Array
from ..._signal._trains import fires_at_fixed_lag
from .._base import outside_faults
from .._whitening import SHARP_RATE_HZ, whiten
from ._epochs import sort_in_epochs
from ._sorting import Search
from ._wide_band import peel_templates

# The second look's rate is this many times lower. More forgives jitter, but blurs units together.
_BLUNTING = 3
# Few large units are left for the second look, and each template costs time.
_MOST_BLUNT_UNITS = 20
# Units this good are subtracted first. Subtracting poorer ones would spoil what is left.
_SETTLED_QUALITY = 0.85
# A late part of a MUAP can follow its main spike by tens of ms, but precedes the next firing.
_LATEST_SATELLITE_S = 0.03
# Allows for jitter between the parts of one MUAP. Separate units seldom keep step so closely.
_LAG_SPREAD_S = 0.0012


class Train(NamedTuple):
    times: Array
    quality: float


def find_trains(recording: Recording, threshold: float, max_units: int) -> list[Train]:
    def look(signal: Array, highest_rate: float, search: Search) -> tuple[list[Train], float]:
        white = whiten(signal, recording.fs, recording.unusable_spans, highest_rate)
        if white is None:
            return [], highest_rate
        units = sort_in_epochs(white.signal, white.fs, search)
        trains = [
            Train(outside_faults(recording, u.positions / white.fs), u.quality) for u in units
        ]
        return [train for train in trains if len(train.times)], white.fs

    sharp, rate = look(recording.signal, SHARP_RATE_HZ, Search(threshold, max_units))
    settled = [train.times for train in sharp if train.quality >= _SETTLED_QUALITY]
    residual = peel_templates(recording, settled)[1]
    brief = Search(threshold, min(max_units, _MOST_BLUNT_UNITS), openings=2, rhythm_rounds=1)
    blunt = look(residual, min(rate, recording.fs) / _BLUNTING, brief)[0]
    return _distinct(sharp + blunt)


def _distinct(trains: list[Train]) -> list[Train]:
    """Of trains that fire in step, and so are one unit, keep the one with most good firings."""
    kept: list[Train] = []
    for train in sorted(trains, key=lambda train: -(train.quality**3) * len(train.times)):
        if not any(
            fires_at_fixed_lag(
                train.times, k.times, max_lag=_LATEST_SATELLITE_S, max_jitter=_LAG_SPREAD_S
            )
            for k in kept
        ):
            kept.append(train)
    return kept
