"""The only code that looks into a user's model. It goes by scikit-learn's conventions."""

from ._anatomy import Part, look_into
from ._conventions import is_chain, is_check
from ._description import INCIDENTAL, describe_parameters, lost_methods
from ._keeping import Kept, keep, kept_with
from ._steps import (
    classes_of,
    feature_names,
    inputs_of,
    is_row_by_row,
    offers,
    through,
    weight_arguments,
)
from ._subjects import fit_with_subjects

__all__ = [
    "INCIDENTAL",
    "Kept",
    "Part",
    "classes_of",
    "describe_parameters",
    "feature_names",
    "fit_with_subjects",
    "inputs_of",
    "is_chain",
    "is_check",
    "is_row_by_row",
    "keep",
    "kept_with",
    "look_into",
    "lost_methods",
    "offers",
    "through",
    "weight_arguments",
]
