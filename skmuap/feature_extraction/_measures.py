"""A table of each motor unit's shape and firing."""

import numpy as np
import pandas as pd

from .._containers import Decomposition
from .._parameters import fill_doc
from .._signal import Array, median, median_waveform, overlaps, to_samples
from .._signal._trains import rhythm
from ..decomposition._alignment import PHASES
from ._waveform import DEFAULT_THRESHOLDS, Shape, Thresholds, measure_shape

SHAPE_MEASURES = (*Shape._fields, "shape_variability")
FIRING_MEASURES = ("firing_rate_hz", "interval_variability", "quality")
# Variability is judged on the main spike. A wider window adds mostly noise and other units.
_SPIKE_MS = 5.0
# Bounds the cost for a long train. More firings would steady the median only a little.
_MOST_FIRINGS = 100


@fill_doc
def measure_units(
    decomposition: Decomposition,
    *,
    duration_share: float = DEFAULT_THRESHOLDS.duration_share,
    min_duration_uv: float = DEFAULT_THRESHOLDS.min_duration_uv,
    max_duration_uv: float = DEFAULT_THRESHOLDS.max_duration_uv,
    phase_uv: float = DEFAULT_THRESHOLDS.phase_uv,
    turn_uv: float = DEFAULT_THRESHOLDS.turn_uv,
) -> pd.DataFrame:
    """Return a table of each motor unit's clinical measures, such as amplitude and duration.

    The baseline is the median of the template's first tenth. In a noisy template, each threshold in
    µV is raised to the noise level (four standard errors). A MUAP that outlasts its template is
    measured only that far; see :meth:`Decomposition.with_templates
    <skmuap.Decomposition.with_templates>`.

    Parameters
    ----------
    %(decomposition)s
    %(measure_thresholds)s

    Returns
    -------
    DataFrame
        One row for each unit, indexed from 0 as ``firings`` is; figures and files count from 1.
        NaN marks what is undefined.

        - ``amplitude_uv``: peak to peak.
        - ``duration_ms``: from the first departure to the last.
        - ``spike_duration_ms``: from the first turn to the last.
        - ``area_uv_ms``: of the rectified MUAP, over its duration.
        - ``rise_time_ms``: of the main spike's stroke, from turn to turn. A slow wave that runs
          into it does not count.
        - ``phases``, ``turns``: counts.
        - ``thickness_ms``: area / amplitude.
        - ``size_index``: 2 log₁₀(amplitude in mV) + thickness.
        - ``shape_variability``: the median distance of a firing from the median one, as a share
          of that one's size, over the 5 ms around the peak. It includes noise.
        - ``firing_rate_hz``, ``interval_variability``: the inverse mean and the coefficient of
          variation of the intervals within 50 % of the typical one. Missed firings do not count.
        - ``quality``: the unit's estimated accuracy, from 0 to 1.
        - ``n_firings``: the number of firings.

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.feature_extraction import measure_units
    >>> _, truth = make_recording(duration_s=3, n_units=2, random_state=0)
    >>> measure_units(truth).shape
    (2, 14)
    """
    if not isinstance(decomposition, Decomposition):
        raise ValueError(
            f"measure_units needs one Decomposition; got {type(decomposition).__name__}. "
            "Get one from TemplateDecomposer().decompose(recording)."
        )
    thresholds = Thresholds(duration_share, min_duration_uv, max_duration_uv, phase_uv, turn_uv)
    thresholds.check()
    values = np.hstack([shape_measures(decomposition, thresholds), firing_measures(decomposition)])
    table = pd.DataFrame(values, columns=[*SHAPE_MEASURES, *FIRING_MEASURES]).rename_axis("unit")
    return table.assign(n_firings=np.array([len(train) for train in decomposition.firings], int))


def shape_measures(units: Decomposition, thresholds: Thresholds) -> Array:
    rows = [
        [
            *measure_shape(units.templates[index], units.recording.fs, own),
            _variability(units, index),
        ]
        for index, own in enumerate(thresholds.for_each_unit(units))
    ]
    return np.reshape(rows, (units.n_units, len(SHAPE_MEASURES)))


def firing_measures(units: Decomposition) -> Array:
    beats = [rhythm(train) for train in units.firings]
    rates, variations = [1 / b.interval_s for b in beats], [b.variation for b in beats]
    return np.column_stack([rates, variations, units.quality])


def _variability(units: Decomposition, index: int) -> float:
    from ..decomposition._waveforms import fill_rows  # loads Numba

    recording, template, train = units.recording, units.templates[index], units.firings[index]
    peak = np.abs(template - median(template)).argmax() - len(template) // 2
    centres = train[:: 1 + len(train) // _MOST_FIRINGS] * recording.fs + peak
    width = max(3, to_samples(_SPIKE_MS, recording.fs))
    centres = centres[~overlaps(centres - width, centres + width, recording.unusable_spans)]
    if len(centres) < 3:
        return np.nan
    centres = np.rint(centres * PHASES) / PHASES  # halves go to the even phase, as released
    rows = fill_rows(recording.signal, centres, np.empty((len(centres), width)))
    rows -= rows.mean(axis=1, keepdims=True)  # slow waves of other units are not jiggle
    typical = median_waveform(rows)
    size = np.linalg.norm(typical)
    return float(median(np.linalg.norm(rows - typical, axis=1)) / size) if size else np.nan
