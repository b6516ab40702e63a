"""The table of units that people read."""

import pandas as pd

from .._containers import Decomposition
from ..feature_extraction import measure_units

_HEADINGS = {
    "n_firings": ("firings", 0),
    "firing_rate_hz": ("rate Hz", 1),
    "amplitude_uv": ("amplitude µV", 0),
    "duration_ms": ("duration ms", 1),
    "phases": ("phases", 0),
    "turns": ("turns", 0),
    "size_index": ("size index", 2),
    "quality": ("quality", 2),
}


def readable_measures(units: Decomposition) -> pd.DataFrame:
    """The main measures as text, with the units numbered from 1 as in annotation files."""
    table = measure_units(units).rename(index=lambda unit: unit + 1)
    texts = {
        heading: [f"{value:.{digits}f}".replace("nan", "-") for value in table[name]]
        for name, (heading, digits) in _HEADINGS.items()
    }
    return table[[]].assign(**texts)
