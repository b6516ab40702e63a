"""Calibrations as versions 0.2 and 0.3 saved them."""

from typing import Any, NamedTuple

import numpy as np

from .._containers import digest
from .._inspection import Kept, keep, look_into
from .._signal import Array


class SubjectCalibration(NamedTuple):
    probabilities: tuple[Array, ...]
    model_digest: str = ""


def _calibrated(classifier: Any, calibration: SubjectCalibration | None) -> Any:
    """Version 0.3 saved a model's last step as a call of this function."""
    if calibration is None:
        return classifier
    return keep(classifier, {"calibration": list(calibration.probabilities)}, is_whole=False)


def kept_by_0_2(model: Any) -> Kept:
    """Version 0.2 put it on the whole model, with a digest of the classifier's arrays."""
    if (found := getattr(model, "subject_calibration_", None)) is None:
        return Kept({}, True)
    return Kept({"calibration": list(found.probabilities)}, found.model_digest == _digest(model))


def _digest(model: Any) -> str:
    last = look_into(model).steps[-1]
    if hasattr(last, "fallback_"):
        return _digest(last.fallback_)
    arrays = [value for _, value in sorted(vars(last).items()) if isinstance(value, np.ndarray)]
    return digest(*(array for array in arrays if array.dtype != object))
