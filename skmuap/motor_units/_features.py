"""Steps that give one row of features for each motor unit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.fft import rfft, rfftfreq
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey

from .._containers import TEMPLATE_MS, Decomposition
from .._containers._input import about_row
from .._messages import counted
from .._parameters import check_edges, check_number, check_selection, fill_doc
from .._runtime import Notes
from .._signal import Array, resampled
from ..base import RecordingTransformer
from ..feature_extraction._measures import (
    FIRING_MEASURES,
    SHAPE_MEASURES,
    firing_measures,
    shape_measures,
)
from ..feature_extraction._waveform import DEFAULT_THRESHOLDS, Thresholds

_FAMILIES = ("shape", "firing", "bands", "samples")
# The share of a template that fades in and out, so that a slow wave at its end is no step.
_TAPERED_SHARE = 0.3
# A template's spectrum is taken at this many times its own resolution, to fit any band's edges.
_PADDING = 8


@fill_doc
class UnitFeatureExtractor(RecordingTransformer):
    """Base class for steps that turn each motor unit of a recording into one row of features.

    A subclass writes :meth:`feature_names`, and a ``transform_one`` that takes a
    :class:`~skmuap.Decomposition` and returns an array or DataFrame of shape (n_units,
    n_features), with NaN for what is undefined. It is not called for a recording with no unit. Set
    ``cache_version`` on your class, so that a search measures each recording once.

    Pass the step as ``features`` to :class:`MotorUnitClassifier` or :func:`to_unit_table`. Its own
    ``transform`` returns one array for each recording, so it is no step of a pipeline.

    Parameters
    ----------
    %(fs)s
    %(n_jobs)s

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.motor_units import UnitFeatureExtractor
    >>> class Extremes(UnitFeatureExtractor):
    ...     cache_version = 1
    ...     def feature_names(self):
    ...         return ["lowest_uv", "highest_uv"]
    ...     def transform_one(self, units):
    ...         return [[template.min(), template.max()] for template in units.templates]
    >>> _, truth = make_recording(duration_s=1, n_units=3, random_state=0)
    >>> Extremes().transform([truth])[0].shape
    (3, 2)
    """

    accepts = (Decomposition,)

    def feature_names(self) -> Sequence[str]:
        """Return the names of the columns. Subclasses write it.

        Returns
        -------
        sequence of str
            One name for each column that ``transform_one`` returns.
        """
        raise NotImplementedError(f"{type(self).__name__} must define feature_names.")

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns.

        Parameters
        ----------
        input_features : array-like of str, optional
            Ignored.

        Returns
        -------
        ndarray of shape (n_features,)
            The names, as strings.
        """
        return np.array(self.feature_names(), dtype=object)

    def _transform_row(self, row: Any, index: int) -> tuple[Any, Notes]:
        shape = row.n_units, len(self.feature_names())
        values, notes = super()._transform_row(row, index) if row.n_units else (np.empty(shape), [])
        if np.isinf(values).any() and values.shape == shape:
            name = self.get_feature_names_out()[np.isinf(values).any(axis=0).argmax()]
            cause = f"its feature {name!r} is infinite. Return NaN for what is undefined."
            raise ValueError(about_row(row, index, cause))
        if values.shape != shape:
            cause = (
                f"{type(self).__name__}.transform_one must return {counted(shape[0], 'row')}, one "
                f"for each unit, and {counted(shape[1], 'column')}, one for each of "
                f"feature_names(); got shape {values.shape}."
            )
            raise ValueError(about_row(row, index, cause))
        return values, notes

    def _as_result(self, result: Any) -> Array:
        if isinstance(result, dict | pd.DataFrame):
            names, result = list(self.feature_names()), pd.DataFrame(result)
            if set(names) <= set(result):
                result = result[names]
            elif not isinstance(result.columns, pd.RangeIndex):
                raise ValueError(
                    f"{type(self).__name__}.transform_one returns the columns {list(result)}, "
                    f"but feature_names() has {names}. Make them agree."
                )
        values = np.array(result, dtype=float)
        return values[:, None] if values.ndim == 1 else values

    def _assemble(self, results: list[Any]) -> Array:
        # Copies, since the cache holds these very arrays.
        return np.fromiter((own.copy() for own in results), dtype=object, count=len(results))


@fill_doc
class UnitFeatures(UnitFeatureExtractor):
    """Extract each motor unit's clinical measures, and its template's spectrum or samples.

    Every column means the same at any sampling rate.

    Parameters
    ----------
    families : sequence of str, default=("shape", "firing")
        The groups of features to compute, in the order of their columns.

        - "shape": amplitude, duration, phases and the other measures of shape that
          :func:`~skmuap.feature_extraction.measure_units` lists.
        - "firing": ``firing_rate_hz``, ``interval_variability`` and ``quality``.
        - "bands": the template's size in each band of frequencies, as an RMS over 25 ms. A band
          that reaches above half the recording's rate is NaN.
        - "samples": the template itself, on one grid of times around the firing. Times beyond the
          template's ends are NaN.
    band_edges_hz : sequence of float, default=(30, 55, 100, 190, 350, 640, 1200, 2200)
        Rising edges of the bands. The default ones lie within any needle amplifier's band.
    window_ms : float, default=20.0
        The length of the grid of "samples".
    rate_hz : float, default=8000.0
        Its sampling rate.
    %(measure_thresholds)s
    %(fs)s
    %(n_jobs)s

    Examples
    --------
    >>> from skmuap.motor_units import UnitFeatures
    >>> UnitFeatures(["bands"]).get_feature_names_out()[:2].tolist()
    ['band_30_55_hz_uv', 'band_55_100_hz_uv']
    >>> UnitFeatures(["samples"], window_ms=2, rate_hz=2000).get_feature_names_out().tolist()
    ['sample_at_-1_ms_uv', 'sample_at_-0.5_ms_uv', 'sample_at_0_ms_uv', 'sample_at_0.5_ms_uv']
    """

    _runs_best_in = "series"

    def __init__(
        self,
        families: Sequence[str] = ("shape", "firing"),
        *,
        band_edges_hz: Sequence[float] = (30, 55, 100, 190, 350, 640, 1200, 2200),
        window_ms: float = 20.0,
        rate_hz: float = 8000.0,
        duration_share: float = DEFAULT_THRESHOLDS.duration_share,
        min_duration_uv: float = DEFAULT_THRESHOLDS.min_duration_uv,
        max_duration_uv: float = DEFAULT_THRESHOLDS.max_duration_uv,
        phase_uv: float = DEFAULT_THRESHOLDS.phase_uv,
        turn_uv: float = DEFAULT_THRESHOLDS.turn_uv,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.families = families
        self.band_edges_hz = band_edges_hz
        self.window_ms = window_ms
        self.rate_hz = rate_hz
        self.duration_share = duration_share
        self.min_duration_uv = min_duration_uv
        self.max_duration_uv = max_duration_uv
        self.phase_uv = phase_uv
        self.turn_uv = turn_uv

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid parameter, or band edges that do not rise."""
        check_selection("families", self.families, _FAMILIES)
        check_edges("band_edges_hz", self.band_edges_hz)
        check_number("window_ms", self.window_ms)
        check_number("rate_hz", self.rate_hz)
        Thresholds.of(self).check()

    @fill_doc
    def feature_names(self) -> Sequence[str]:
        """Name the features of each family, in the order of ``families``.

        Returns
        -------
        %(returns_names)s
        """
        names = {
            "shape": SHAPE_MEASURES,
            "firing": FIRING_MEASURES,
            "bands": (f"band_{low:g}_{high:g}_hz_uv" for low, high in pairwise(self.band_edges_hz)),
            "samples": (f"sample_at_{ms:g}_ms_uv" for ms in self._grid_ms()),
        }
        return [name for family in self.families for name in names[family]]

    @fill_doc
    def transform_one(self, units: Decomposition) -> Array:
        """Measure each unit of one recording.

        Parameters
        ----------
        %(units)s

        Returns
        -------
        ndarray of shape (n_units, n_features)
            A row for each unit; NaN where a feature is undefined.
        """
        templates, fs = units.templates, units.recording.fs
        measure = {
            "shape": lambda: shape_measures(units, Thresholds.of(self)),
            "firing": lambda: firing_measures(units),
            "bands": lambda: band_sizes(templates, fs, self.band_edges_hz),
            "samples": lambda: samples_at(templates, fs, self._grid_ms(), self.rate_hz),
        }
        return np.hstack([measure[family]() for family in self.families])

    def _grid_ms(self) -> Array:
        count = max(1, round(self.window_ms * self.rate_hz / 1000))
        return (np.arange(count) - count // 2) * 1000 / self.rate_hz


def band_sizes(templates: Array, fs: float, edges_hz: Sequence[float]) -> Array:
    """The RMS in each band, over the usual length of a template, so that a longer one agrees."""
    width = templates.shape[1]
    tapered = (templates - templates.mean(axis=1, keepdims=True)) * tukey(width, _TAPERED_SHARE)
    hz = rfftfreq(_PADDING * width, 1 / fs)
    energy = 2 * np.abs(rfft(tapered, _PADDING * width)) ** 2 / (_PADDING * width) / fs
    # Each bin is a step of the running sum, so that an edge can fall inside it.
    below = [np.interp(edges_hz, hz + hz[1] / 2, running) for running in energy.cumsum(axis=1)]
    sizes = np.sqrt(np.diff(np.reshape(below, (-1, len(edges_hz)))).clip(0) * 1000 / TEMPLATE_MS)
    return np.where(np.array(edges_hz[1:]) <= fs / 2, sizes, np.nan)


def samples_at(templates: Array, fs: float, grid_ms: Array, rate_hz: float) -> Array:
    """Each template at these times from its firing, without what ``rate_hz`` cannot hold."""
    width = templates.shape[1]
    times_s = width // 2 / fs + grid_ms / 1000
    rows = np.full((len(templates), len(grid_ms)), np.nan)
    is_inside = (times_s >= 0) & (times_s <= (width - 1) / fs)
    for row, template in zip(rows, templates, strict=True):
        samples, rate = resampled(template, fs, rate_hz)
        if len(samples) > 1:  # the firing lies between two of them
            row[is_inside] = CubicSpline(np.arange(len(samples)) / rate, samples)(
                times_s[is_inside]
            )
    return rows
