"""The motor units of many recordings, as the rows of one array."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._containers import Container, Decomposition, check_rows, list_rows
from .._containers._input import as_input, warn_about_rows
from .._messages import NO_UNIT, Message
from .._runtime import Notes
from .._signal import Array
from ..exceptions import RecordingWarning
from ..feature_extraction._common import is_measurable, unit_weights
from ._features import UnitFeatureExtractor, UnitFeatures


class Units(NamedTuple):
    """Each unit's features, its ``recording`` among ``rows``, and its ``number`` there, from 0."""

    rows: list[Decomposition]
    values: Array
    recording: Array
    number: Array

    @classmethod
    def of(cls, X: Any, features: UnitFeatureExtractor, caller: str) -> "Units":
        if not isinstance(list_rows(X)[0], Container):
            raise ValueError(
                f"{caller} needs a Decomposition for each recording, and measures the units "
                "itself. Put a decomposer directly before it, and pass any step that measures "
                "units as features=."
            )
        rows: list[Any] = [as_input(row, (Decomposition,), caller) for row in check_rows(X, None)]
        numbers = [np.flatnonzero(is_measurable(row)) for row in rows]
        tables = zip(features.transform(rows), numbers, strict=True)
        values = np.concatenate([table[own] for table, own in tables])
        recording = np.repeat(np.arange(len(rows)), list(map(len, numbers)))
        return cls(rows, values, recording, np.concatenate(numbers))

    @property
    def counts(self) -> Array:
        return np.bincount(self.recording, minlength=len(self.rows))

    @property
    def has_unit(self) -> Array:
        return self.counts > 0

    def pick(self, each_recording: list[Any]) -> Array:
        """One array, from an array for each recording that has a value for each of its units."""
        starts = np.cumsum([0, *map(len, each_recording)])
        return np.concatenate(each_recording)[starts[self.recording] + self.number]

    def shares(self, weights: str) -> Array:
        """Each unit's share of its recording. They are equal where all its weights are zero."""
        raw = self.pick([unit_weights(row, weights) for row in self.rows])
        raw = np.where(np.bincount(self.recording, raw)[self.recording] > 0, raw, 1.0)
        return raw / np.bincount(self.recording, raw)[self.recording]

    def typical(self, shares: Array) -> Array:
        """Each recording's weighted mean of each feature, on the scale of ``arcsinh``."""
        weights = shares[:, None] * np.isfinite(self.values)
        sums = np.zeros((2, len(self.rows), self.values.shape[1]))
        np.add.at(sums[0], self.recording, weights * np.nan_to_num(np.arcsinh(self.values)))
        np.add.at(sums[1], self.recording, weights)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # 0 / 0
            return np.sinh(sums[0] / sums[1])

    def warn_of_none(self, outcome: str) -> None:
        message = Message(f"no motor unit was found, so {outcome}.", kind=NO_UNIT)
        notes: Notes = [(RecordingWarning, message)]
        warn_about_rows(self.rows, [[] if has else notes for has in self.has_unit])


def checked_step(features: Any) -> UnitFeatureExtractor:
    """A copy of the user's step, or the default one."""
    if not isinstance(features, UnitFeatureExtractor | None):
        raise ValueError(
            "features must be UnitFeatures(...), or a step of yours that derives from "
            f"UnitFeatureExtractor; got {features!r}."
        )
    return UnitFeatures() if features is None else clone(features)


def for_each_recording(name: str, values: Any, n_recordings: int) -> Array:
    column = np.asarray(values)
    column = column[:, 0] if column.shape[1:] == (1,) else column
    if column.shape != (n_recordings,):
        raise ValueError(f"{name} needs one value for each recording; X has {n_recordings}.")
    return column
