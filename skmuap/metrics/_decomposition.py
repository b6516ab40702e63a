"""Scoring one decomposition against another."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from .._containers import as_trains
from .._parameters import check_number
from .._signal import Array
from ._matching import constant_offset, match

# Unrelated trains share a few firings by chance, which must not make them partners.
_LOWEST_PAIRED_ACCURACY = 0.1


def compare_decompositions(
    reference: Any,
    found: Any,
    *,
    active: Any = None,
    tolerance_ms: float = 1.0,
    max_offset_ms: float = 20.0,
) -> pd.DataFrame:
    """Score found units against reference units, as a table with a row per reference unit.

    For each pair of units, their constant offset is removed and firings are matched one to one.
    Accuracy is TP / (TP + FP + FN). Units are paired by optimal assignment, and a reference
    unit with no partner of at least 0.1 scores 0.

    Parameters
    ----------
    reference : Decomposition, or one array of seconds per unit
        The units that are taken as true.
    found : Decomposition, or one array of seconds per unit
        The units to score.
    active : Decomposition, or one array of seconds per unit, optional
        Every unit that fires, distant ones too, to tell real units from false ones.
        By default, the reference.
    tolerance_ms : float, default=1.0
        Largest distance between two matched firings.
    max_offset_ms : float, default=20.0
        Largest constant offset between two units.

    Returns
    -------
    DataFrame
        Indexed by reference unit, with ``found_unit`` (<NA> without a partner), ``offset_ms``,
        ``true_positives``, ``false_positives``, ``false_negatives``, ``recall``, ``precision``
        and ``accuracy``. ``attrs["n_found"]`` counts the found units, and
        ``attrs["false_units"]`` lists the false ones: under half of their firings belong to
        one active unit, or they repeat a unit already found.

    Examples
    --------
    >>> from skmuap.metrics import compare_decompositions
    >>> table = compare_decompositions([[0.1, 0.2, 0.3, 0.4]], [[0.103, 0.203, 0.303, 0.45]])
    >>> float(table["accuracy"].mean())
    0.6
    """
    check_number("tolerance_ms", tolerance_ms)
    check_number("max_offset_ms", max_offset_ms, zero=True)
    wanted, given = as_trains(reference), as_trains(found)
    limits = tolerance_ms / 1000, max_offset_ms / 1000
    hits, offsets = _count_matches(wanted, given, *limits)
    n_wanted, n_given = (np.array([len(t) for t in trains], int) for trains in (wanted, given))
    accuracy = hits / np.maximum(n_wanted[:, None] + n_given - hits, 1)
    accuracy[accuracy < _LOWEST_PAIRED_ACCURACY] = 0
    units, partners = linear_sum_assignment(accuracy, maximize=True)
    paired = accuracy[units, partners] > 0
    units, partners = units[paired], partners[paired]

    def per_unit(values: Array, otherwise: float) -> Array:
        column = np.full(len(wanted), otherwise)
        column[units] = values
        return column

    true = per_unit(hits[units, partners], 0)
    claimed = per_unit(n_given[partners], 0)
    table = pd.DataFrame(
        {
            "found_unit": pd.array(per_unit(partners, np.nan), dtype="Int64"),
            "offset_ms": per_unit(1000 * offsets[units, partners], np.nan),
            "true_positives": true,
            "false_positives": claimed - true,
            "false_negatives": n_wanted - true,
            "recall": true / np.maximum(n_wanted, 1),
            "precision": true / np.maximum(claimed, 1),
            "accuracy": per_unit(accuracy[units, partners], 0.0),
        }
    ).rename_axis("unit")
    if active is not None:
        hits = _count_matches(as_trains(active), given, *limits)[0]
    table.attrs = {"n_found": len(given), "false_units": _false_units(hits, n_given)}
    return table


def _count_matches(
    reference: list[Array], found: list[Array], tolerance_s: float, limit_s: float
) -> tuple[Array, Array]:
    hits = np.zeros((len(reference), len(found)), int)
    offsets = np.zeros(hits.shape)
    for i, j in np.ndindex(hits.shape):
        offsets[i, j] = constant_offset(reference[i], found[j], tolerance_s, limit_s)
        hits[i, j] = len(match(reference[i], found[j] - offsets[i, j], tolerance_s)[0])
    return hits, offsets


def _false_units(hits: Array, n_firings: Array) -> list[int]:
    if not len(hits):
        return list(range(len(n_firings)))
    false, taken = [], set()
    for unit in np.argsort(-hits.max(axis=0), kind="stable"):
        source = hits[:, unit].argmax()
        if 2 * hits[source, unit] < max(n_firings[unit], 1) or source in taken:
            false.append(int(unit))
        else:
            taken.add(source)
    return sorted(false)
