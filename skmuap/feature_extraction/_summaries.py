"""Measures of motor units, summarised over a recording."""

from collections.abc import Sequence

import numpy as np

from .._checks import check_selection
from .._containers import Decomposition
from .._signal import Array
from ..base import FeatureExtractor
from ._common import missing_row
from ._measures import FIRING_MEASURES, SHAPE_MEASURES, firing_measures, shape_measures
from ._waveform import Thresholds

_STATISTICS = {"mean": np.mean, "median": np.median, "std": np.std, "min": np.min, "max": np.max}


class _UnitSummary(FeatureExtractor):
    accepts = (Decomposition,)
    statistics: Sequence[str]

    def check_parameters(self) -> None:
        check_selection("statistics", self.statistics, list(_STATISTICS))

    def _names(self, measures: Sequence[str]) -> list[str]:
        return [f"{statistic}_{name}" for name in measures for statistic in self.statistics]

    def _summarise(self, table: Array) -> list[float]:
        known = [column[~np.isnan(column)] for column in table.T]
        functions = [_STATISTICS[name] for name in self.statistics]
        return [f(values) if len(values) else np.nan for values in known for f in functions]  # type: ignore[operator]


class MorphologyFeatures(_UnitSummary):
    """The shapes of a recording's motor units: each measure of :func:`measure_units`, summarised.

    The last column is the percentage of polyphasic units, which have five phases or more.
    A recording with no unit gives NaN, and a warning.

    Parameters
    ----------
    statistics : sequence of str, default=("median", "min", "max")
        From "mean", "median", "std", "min" and "max", over the units.
    duration_share, min_duration_uv, max_duration_uv, phase_uv, turn_uv : float
        As in :func:`measure_units`.
    fs, n_jobs
        See :class:`~skmuap.RecordingTransformer`.

    Examples
    --------
    >>> from skmuap.feature_extraction import MorphologyFeatures
    >>> MorphologyFeatures(["mean"]).get_feature_names_out()[:2].tolist()
    ['mean_amplitude_uv', 'mean_duration_ms']
    """

    def __init__(
        self,
        statistics: Sequence[str] = ("median", "min", "max"),
        *,
        duration_share: float = 1 / 15,
        min_duration_uv: float = 10.0,
        max_duration_uv: float = 20.0,
        phase_uv: float = 25.0,
        turn_uv: float = 25.0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.statistics = statistics
        self.duration_share = duration_share
        self.min_duration_uv = min_duration_uv
        self.max_duration_uv = max_duration_uv
        self.phase_uv = phase_uv
        self.turn_uv = turn_uv

    def check_parameters(self) -> None:
        super().check_parameters()
        self._thresholds().check()

    def feature_names(self) -> Sequence[str]:
        return [*self._names(SHAPE_MEASURES), "polyphasic_percent"]

    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        if not units.n_units:
            return missing_row(self)
        table = shape_measures(units, self._thresholds())
        polyphasic = table[:, SHAPE_MEASURES.index("phases")] >= 5
        return [*self._summarise(table), 100 * polyphasic.mean()]

    def _thresholds(self) -> Thresholds:
        return Thresholds(*(getattr(self, name) for name in Thresholds._fields))


class FiringFeatures(_UnitSummary):
    """How a recording's motor units fire: rate, interval variability and quality, summarised.

    Two more columns give the number of units, and the recruitment ratio: the fastest rate over
    that number. It is high in neuropathy, where few units fire fast. A recording with no unit
    gives NaN, and a warning.

    Parameters
    ----------
    statistics : sequence of str, default=("median", "min", "max")
        From "mean", "median", "std", "min" and "max", over the units.
    fs, n_jobs
        See :class:`~skmuap.RecordingTransformer`.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap import Decomposition, Recording
    >>> from skmuap.feature_extraction import FiringFeatures
    >>> units = Decomposition.from_firings(Recording(np.ones(1000), 1000), [np.arange(8) / 8])
    >>> FiringFeatures(["mean"]).transform([units])
    array([[8., 0., 1., 1., 8.]])
    """

    def __init__(
        self,
        statistics: Sequence[str] = ("median", "min", "max"),
        *,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.statistics = statistics

    def feature_names(self) -> Sequence[str]:
        return [*self._names(FIRING_MEASURES), "n_units", "recruitment_ratio_hz"]

    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        if not units.n_units:
            return missing_row(self)
        table = firing_measures(units)
        return [*self._summarise(table), units.n_units, np.fmax.reduce(table[:, 0]) / units.n_units]
