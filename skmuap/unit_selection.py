"""Select the motor units near the needle, as clinical reference values do."""

import numpy as np

from ._containers import Decomposition
from ._parameters import check_number, fill_doc
from .base import RecordingTransformer
from .feature_extraction._waveform import DEFAULT_THRESHOLDS, measure_shape

__all__ = ["NearUnitSelector"]


@fill_doc
class NearUnitSelector(RecordingTransformer):
    """Keep the units near the needle, which have a quick main spike. Put it after a decomposer.

    A distant unit looks smaller and smoother than it is, so clinical reference values leave such
    units out.

    Parameters
    ----------
    max_rise_time_ms : float, default=1.0
        The longest rise time, as :func:`~skmuap.feature_extraction.measure_units` gives it.
        Strict protocols ask for 0.5.
    min_amplitude_uv : float, default=50.0
        The least amplitude, from peak to peak.
    %(fs)s
    %(n_jobs)s

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.unit_selection import NearUnitSelector
    >>> _, truth = make_recording(duration_s=3, n_units=4, random_state=0)
    >>> NearUnitSelector(min_amplitude_uv=10_000).transform([truth])[0].n_units
    0
    """

    _runs_best_in = "series"
    accepts = (Decomposition,)

    def __init__(
        self,
        max_rise_time_ms: float = 1.0,
        *,
        min_amplitude_uv: float = 50.0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.max_rise_time_ms = max_rise_time_ms
        self.min_amplitude_uv = min_amplitude_uv

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a limit that is not a number in its range."""
        check_number("max_rise_time_ms", self.max_rise_time_ms)
        check_number("min_amplitude_uv", self.min_amplitude_uv, zero=True)

    @fill_doc
    def transform_one(self, units: Decomposition) -> Decomposition:
        """Leave out the distant units of one recording.

        Parameters
        ----------
        %(units)s

        Returns
        -------
        Decomposition
            The near units, in the same order.
        """
        limits = DEFAULT_THRESHOLDS.for_each_unit(units)
        shapes = [
            measure_shape(template, units.recording.fs, own)
            for template, own in zip(units.templates, limits, strict=True)
        ]
        is_near = [
            shape.rise_time_ms <= self.max_rise_time_ms
            and shape.amplitude_uv >= self.min_amplitude_uv
            for shape in shapes
        ]
        return units.select_units(np.flatnonzero(is_near))
