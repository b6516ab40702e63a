"""Looking inside scikit-learn's pipelines and other composite estimators."""

from ._parts import flat_steps, parts_of, subject_parameters, take
from ._stateless import learns_nothing, split_stateless

__all__ = [
    "flat_steps",
    "learns_nothing",
    "parts_of",
    "split_stateless",
    "subject_parameters",
    "take",
]
