"""The tables of units that people read."""

from typing import Any

import pandas as pd

from .._containers import Decomposition
from .._containers._decomposition import reference_trains
from ..feature_extraction import measure_units
from ..metrics import compare_decompositions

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


def readable_comparison(units: Decomposition, reference: Any) -> tuple[str, pd.DataFrame]:
    """One sentence, and a row for each reference unit."""
    trains = reference_trains(units.recording, reference)
    table = compare_decompositions(trains, units).rename(index=lambda unit: unit + 1)
    shown = (
        table[[]]
        .rename_axis("reference unit")
        .assign(
            unit=["-" if pd.isna(unit) else str(unit + 1) for unit in table["found_unit"]],
            shared=table["true_positives"].astype(int).astype(str),
            missed=table["false_negatives"].astype(int).astype(str),
            extra=table["false_positives"].astype(int).astype(str),
            accuracy=[f"{value:.3f}" for value in table["accuracy"]],
        )
    )
    return f"The mean accuracy per reference unit is {table['accuracy'].mean():.3f}.", shown
