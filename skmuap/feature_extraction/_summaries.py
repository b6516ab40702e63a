"""Measures of motor units, summarised over a recording."""

from collections.abc import Callable, Sequence

import numpy as np

from .._containers import Decomposition
from .._parameters import check_flags, check_selection, fill_doc
from .._signal import Array
from ..base import FeatureExtractor
from ._common import missing_row, unit_weights, without_empty_units
from ._measures import FIRING_MEASURES, SHAPE_MEASURES, firing_measures, shape_measures
from ._waveform import DEFAULT_THRESHOLDS, Thresholds

_PLAIN: dict[str, Callable[[Array], float]] = {
    "mean": np.mean,
    "median": np.median,
    "std": np.std,
    "min": np.min,
    "max": np.max,
}
_WEIGHTED = ("typical", "prominent")
# By clinical convention, a MUAP with more than four phases is polyphasic.
_POLYPHASIC_PHASES = 5


class _UnitSummary(FeatureExtractor):
    _runs_best_in = "series"
    accepts = (Decomposition,)
    statistics: Sequence[str]
    counts: bool

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an unknown statistic, or a ``counts`` that is not a bool."""
        check_selection("statistics", self.statistics, [*_WEIGHTED, *_PLAIN])
        check_flags(self, "counts")

    def _names(self, measures: Sequence[str]) -> list[str]:
        return [f"{statistic}_{name}" for name in measures for statistic in self.statistics]

    def _summarise(self, units: Decomposition, table: Array) -> list[float]:
        weights = {kind: unit_weights(units, kind) for kind in _WEIGHTED}
        return [_statistic(name, column, weights) for column in table.T for name in self.statistics]


def _statistic(name: str, values: Array, weights: dict[str, Array]) -> float:
    known = ~np.isnan(values)
    if not known.any():
        return np.nan
    if name in _PLAIN:
        return _PLAIN[name](values[known])
    own = weights[name][known]
    own = own if own.any() else np.ones(len(own))
    return float(np.sinh(np.arcsinh(values[known]) @ own / own.sum()))


@fill_doc
class MorphologyFeatures(_UnitSummary):
    """Extract features of a recording's MUAP shapes, such as amplitude and duration.

    Each measure of shape from :func:`measure_units` is summarised over the motor units.

    A recording with no unit gives NaN, and a warning.

    Parameters
    ----------
    statistics : sequence of str, default=("typical", "prominent")
        %(unit_statistics)s
    counts : bool, default=True
        Add ``polyphasic_percent``, the share of units with five phases or more.
    %(measure_thresholds)s
    %(fs)s
    %(n_jobs)s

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
        duration_share: float = DEFAULT_THRESHOLDS.duration_share,
        min_duration_uv: float = DEFAULT_THRESHOLDS.min_duration_uv,
        max_duration_uv: float = DEFAULT_THRESHOLDS.max_duration_uv,
        phase_uv: float = DEFAULT_THRESHOLDS.phase_uv,
        turn_uv: float = DEFAULT_THRESHOLDS.turn_uv,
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
        """Raise ``ValueError`` for an invalid statistic, ``counts`` or threshold."""
        super().check_parameters()
        Thresholds.of(self).check()

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name each statistic of each measure of shape, such as "typical_amplitude_uv".

        Returns
        -------
        %(returns_names)s
        """
        names = self._names(SHAPE_MEASURES)
        if self.counts:
            names.append("polyphasic_percent")
        return names

    @fill_doc
    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        """Measure the shape of each unit, and summarise over the units.

        Parameters
        ----------
        %(units)s

        Returns
        -------
        %(returns_features)s
        """
        units = without_empty_units(units)
        if not units.n_units:
            return missing_row(self)
        table = shape_measures(units, Thresholds.of(self))
        features = self._summarise(units, table)
        if self.counts:
            polyphasic = table[:, SHAPE_MEASURES.index("phases")] >= _POLYPHASIC_PHASES
            features.append(100 * polyphasic.mean())
        return features


@fill_doc
class FiringFeatures(_UnitSummary):
    """Extract features of how a recording's motor units fire: rate, regularity and quality.

    ``firings_per_s`` counts all units' firings. A recording with no unit gives NaN, and a warning.

    Parameters
    ----------
    statistics : sequence of str, default=("prominent",)
        %(unit_statistics)s
    counts : bool, default=True
        Add ``n_units``, and ``recruitment_ratio_hz``: the fastest rate over that number. It is
        high in neuropathy, where few units fire fast.
    %(fs)s
    %(n_jobs)s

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

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name each statistic of each measure of firing, then the rate and the counts.

        Returns
        -------
        %(returns_names)s
        """
        names = [*self._names(FIRING_MEASURES), "firings_per_s"]
        if self.counts:
            names += ["n_units", "recruitment_ratio_hz"]
        return names

    @fill_doc
    def transform_one(self, units: Decomposition) -> Sequence[float] | Array:
        """Measure the firing of each unit, and summarise over the units.

        Parameters
        ----------
        %(units)s

        Returns
        -------
        %(returns_features)s
        """
        units = without_empty_units(units)
        if not units.n_units:
            return missing_row(self)
        table = firing_measures(units)
        times = units.recording.usable_times(np.concatenate(units.firings))
        rate = len(times) / (units.recording.usable_s or np.nan)
        features = [*self._summarise(units, table), rate]
        if self.counts:
            features += [units.n_units, np.fmax.reduce(table[:, 0]) / units.n_units]
        return features
