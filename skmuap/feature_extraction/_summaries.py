"""Measures of motor units, summarised over a recording."""

from collections.abc import Callable, Sequence

import numpy as np

from .._checks import check_flags, check_selection
from .._containers import Decomposition
from .._signal import Array
from ..base import FeatureExtractor
from ._common import missing_row, without_empty_units
from ._measures import FIRING_MEASURES, SHAPE_MEASURES, firing_measures, shape_measures
from ._waveform import Thresholds

_PLAIN: dict[str, Callable[[Array], float]] = {
    "mean": np.mean,
    "median": np.median,
    "std": np.std,
    "min": np.min,
    "max": np.max,
}
_WEIGHTED = ("typical", "prominent")


class _UnitSummary(FeatureExtractor):
    accepts = (Decomposition,)
    statistics: Sequence[str]
    counts: bool

    def check_parameters(self) -> None:
        check_selection("statistics", self.statistics, [*_WEIGHTED, *_PLAIN])
        check_flags(self, "counts")

    def _names(self, measures: Sequence[str]) -> list[str]:
        return [f"{statistic}_{name}" for name in measures for statistic in self.statistics]

    def _summarise(self, units: Decomposition, table: Array) -> list[float]:
        n_firings = np.array([len(train) for train in units.firings])
        weights = {
            "typical": n_firings * units.quality**2,
            "prominent": n_firings * (units.templates**2).sum(axis=1),
        }
        return [_statistic(name, column, weights) for column in table.T for name in self.statistics]


def _statistic(name: str, values: Array, weights: dict[str, Array]) -> float:
    known = ~np.isnan(values)
    if not known.any():
        return np.nan
    if name in _PLAIN:
        return _PLAIN[name](values[known])
    own = weights[name][known]
    return float(np.sinh(np.average(np.arcsinh(values[known]), weights=own if own.any() else None)))


class MorphologyFeatures(_UnitSummary):
    """The shapes of a recording's motor units: each measure of :func:`measure_units`, summarised.

    A recording with no unit gives NaN, and a warning.

    Parameters
    ----------
    statistics : sequence of str, default=("typical", "prominent")
        How to summarise over the units: "mean", "median", "std", "min", "max", or one of two
        weighted means. "typical" weighs a unit by firings × quality², and "prominent" by its
        energy in the signal. Both average ``arcsinh``, so they are nearly geometric means. They
        barely move when a doubtful unit comes or goes.
    counts : bool, default=True
        Add ``polyphasic_percent``, the share of units with five phases or more.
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
        statistics: Sequence[str] = _WEIGHTED,
        *,
        counts: bool = True,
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
        self.counts = counts
        self.duration_share = duration_share
        self.min_duration_uv = min_duration_uv
        self.max_duration_uv = max_duration_uv
        self.phase_uv = phase_uv
        self.turn_uv = turn_uv

    def check_parameters(self) -> None:
        super().check_parameters()
        self._thresholds().check()

    def feature_names(self) -> Sequence[str]:
        return self._names(SHAPE_MEASURES) + ["polyphasic_percent"] * self.counts

    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        units = without_empty_units(units)
        if not units.n_units:
            return missing_row(self)
        table = shape_measures(units, self._thresholds())
        polyphasic = table[:, SHAPE_MEASURES.index("phases")] >= 5
        return self._summarise(units, table) + [100 * polyphasic.mean()] * self.counts

    def _thresholds(self) -> Thresholds:
        return Thresholds(*(getattr(self, name) for name in Thresholds._fields))


class FiringFeatures(_UnitSummary):
    """How a recording's motor units fire: rate, interval variability and quality, summarised.

    ``firings_per_s`` counts all units' firings. A recording with no unit gives NaN, and a warning.

    Parameters
    ----------
    statistics : sequence of str, default=("prominent",)
        As in :class:`MorphologyFeatures`.
    counts : bool, default=True
        Add ``n_units``, and ``recruitment_ratio_hz``: the fastest rate over that number. It is
        high in neuropathy, where few units fire fast.
    fs, n_jobs
        See :class:`~skmuap.RecordingTransformer`.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap import Decomposition, Recording
    >>> from skmuap.feature_extraction import FiringFeatures
    >>> units = Decomposition.from_firings(Recording(np.ones(1000), 1000), [np.arange(8) / 8])
    >>> FiringFeatures(["mean"]).transform([units])
    array([[8., 0., 1., 8., 1., 8.]])
    """

    def __init__(
        self,
        statistics: Sequence[str] = ("prominent",),
        *,
        counts: bool = True,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.statistics = statistics
        self.counts = counts

    def feature_names(self) -> Sequence[str]:
        counts = ["n_units", "recruitment_ratio_hz"] * self.counts
        return [*self._names(FIRING_MEASURES), "firings_per_s", *counts]

    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        units = without_empty_units(units)
        if not units.n_units:
            return missing_row(self)
        table = firing_measures(units)
        times = units.recording._usable_times(np.concatenate(units.firings))
        rate = len(times) / (units.recording.usable_s or np.nan)
        counts = [units.n_units, np.fmax.reduce(table[:, 0]) / units.n_units] * self.counts
        return [*self._summarise(units, table), rate, *counts]
