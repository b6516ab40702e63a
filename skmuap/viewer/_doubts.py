"""The places in a decomposition that deserve a look."""

from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from .._containers import Decomposition
from .._signal import Array, overlaps
from .._signal._trains import rhythm
from ..metrics import compare_decompositions
from ..metrics._matching import match
from ..plotting._style import unit_name
from ._traces import BLOCK, Trace

# As multiples of a unit's typical interval: too soon to be that unit, and long enough for a miss.
_SHORT, _LONG = 0.5, 1.6
# A residual spike counts from this many times the usual swing, and half the median MUAP.
_RESIDUAL_SWINGS = 5
_RESIDUAL_SPACING_S = 0.02


class Place(NamedTuple):
    time_s: float
    reason: str
    unit: int | None = None


def doubtful_places(units: Decomposition, residual: Trace) -> list[Place]:
    places = []
    for unit, times in enumerate(units.firings):
        ratios, name = np.diff(times) / rhythm(times).interval_s, unit_name(unit)
        places += [Place(t, f"{name} fires too soon", unit) for t in times[1:][ratios < _SHORT]]
        gaps = (ratios > _LONG) & ~overlaps(times[:-1], times[1:], units.recording.unusable)
        expected = (times[:-1] + np.diff(times) / np.rint(ratios).clip(2))[gaps]
        places += [Place(t, f"{name} may have missed a firing", unit) for t in expected]
    swings = residual.highs - residual.lows
    sizes = np.ptp(units.templates, axis=1) if units.n_units else [0]
    least = max(_RESIDUAL_SWINGS * np.median(swings), np.median(sizes) / 2, 1e-9)
    spacing = max(1, _RESIDUAL_SPACING_S * residual.fs / BLOCK)
    for block in find_peaks(swings, height=least, distance=spacing)[0]:
        places.append(Place((block + 0.5) * BLOCK / residual.fs, "The residual is large"))
    return sorted(places, key=lambda place: place.time_s)


def disagreements(units: Decomposition, reference: list[Array]) -> tuple[list[Place], float]:
    """Each firing that only one side has, and the mean accuracy per reference unit."""
    table, places = compare_decompositions(reference, units), []
    for number, (wanted, row) in enumerate(zip(reference, table.itertuples(), strict=True), 1):
        if not row.accuracy:
            places += [Place(t, f"Reference unit {number} has no partner") for t in wanted[:1]]
            continue
        unit, wanted = int(row.found_unit), wanted + row.offset_ms / 1000
        found, name = units.firings[unit], unit_name(unit)
        hits, used = match(wanted, found, 0.001)
        missing, extra = f"{name} lacks this firing of", f"{name} fires here, unlike"
        for times, text in [(np.delete(wanted, hits), missing), (np.delete(found, used), extra)]:
            places += [Place(t, f"{text} reference unit {number}", unit) for t in times]
    return sorted(places, key=lambda place: place.time_s), float(table["accuracy"].mean())
