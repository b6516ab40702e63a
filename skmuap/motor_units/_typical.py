"""A classifier of units, seen as one of a table with a row for each recording.

That table is what ``explain`` and ``feature_importances`` change.
"""

from typing import Any

import numpy as np

from .._signal import Array
from ._classifier import MotorUnitClassifier


class TypicalUnits:
    """``values`` holds each recording's weighted mean of its units' features."""

    def __init__(self, model: MotorUnitClassifier, X: Any) -> None:
        self.model, self.units = model, model._units(X)
        self.shares = model._shares(self.units)
        self.values = model.experience_.shifted(self.units.typical(self.shares))
        self.names = model.features_.get_feature_names_out()

    def probabilities(self, values: Array, rows: Array) -> Array:
        """Those of the recordings ``rows``, if their units were moved to have these means."""
        members = [np.flatnonzero(self.units.recording == row) for row in range(len(self.values))]
        chosen = np.concatenate([members[row] for row in rows])
        recording = np.repeat(np.arange(len(rows)), [len(members[row]) for row in rows])
        shift = np.nan_to_num(np.arcsinh(values) - np.arcsinh(self.values[rows]))[recording]
        own = self.units.values[chosen]
        moved = self.units._replace(
            rows=[self.units.rows[row] for row in rows],
            values=np.where(shift == 0, own, np.sinh(np.arcsinh(own) + shift)),
            recording=recording,
            number=self.units.number[chosen],
        )
        return self.model._pooled(moved, self.shares[chosen])
