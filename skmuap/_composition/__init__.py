"""Looking inside scikit-learn's pipelines and other composite estimators."""

from ._calibrated import INCIDENTAL, calibration_of, with_calibration
from ._parts import classes_of, delegate_of, feature_names, flat_steps, parts_of, take, through
from ._stateless import is_row_by_row
from ._subjects import searched_values, subject_parameters

__all__ = [
    "INCIDENTAL",
    "calibration_of",
    "classes_of",
    "delegate_of",
    "feature_names",
    "flat_steps",
    "is_row_by_row",
    "parts_of",
    "searched_values",
    "subject_parameters",
    "take",
    "through",
    "with_calibration",
]
