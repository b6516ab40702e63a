"""The classes that cannot be ruled out for a subject: conformal prediction, by subject."""

import copy
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._composition import flat_steps
from .._containers import digest
from .._parameters import fill_doc
from .._signal import Array

if TYPE_CHECKING:
    from ._result import Evaluation

# Draws of each subject's recordings, which imitate a patient who has fewer.
_DRAWS = 50


class SubjectCalibration(NamedTuple):
    """For each left-out subject, the probability that each of their recordings gave their class."""

    probabilities: tuple[Array, ...]
    model_digest: str = ""

    def least_probability(self, n_recordings: int, error_rate: float) -> float:
        """Below this a class is ruled out. It is 0 where the subjects are too few to rule out."""
        rank = int(error_rate * (len(self.probabilities) + 1) + 1e-9)
        if not rank:
            return 0.0
        rng = np.random.default_rng(0)
        means = [
            rng.permuted(np.tile(own, (_DRAWS, 1)), axis=1)[:, :n_recordings].mean(axis=1)
            for own in self.probabilities
        ]
        return float(np.sort(means, axis=0)[rank - 1].mean())

    def possible(self, probabilities: Array, n_recordings: int, error_rate: float) -> Array:
        """A mask of the classes. The likeliest is always among them."""
        least = self.least_probability(n_recordings, error_rate)
        return probabilities >= min(least - 1e-12, probabilities.max())


@fill_doc
def calibrate(estimator: Any, result: "Evaluation") -> Any:
    """Let a fitted model say "unsure", by giving it the record of its left-out subjects.

    :func:`predict_subjects` then lists the classes that cannot be ruled out for each subject.
    For subjects like those of the evaluation, the true class is missing from that list at no more
    than about the chosen error rate. That holds over all subjects, not within each class.

    Parameters
    ----------
    estimator : classifier
        The pipeline that was evaluated, fitted on the same cohort. It is left unchanged.
    %(evaluation)s

    Returns
    -------
    classifier
        A copy that also holds out-of-fold probabilities, without names. Fitting it again voids
        them.
    """
    if not hasattr(estimator, "classes_"):
        raise ValueError("estimator must be a fitted classifier. Call its fit method first.")
    if list(estimator.classes_) != list(result.classes):
        raise ValueError(
            f"The model has the classes {list(estimator.classes_)}, but the evaluation has "
            f"{list(result.classes)}. Evaluate and fit on the same cohort."
        )
    if result.leaks:
        raise ValueError("The evaluation's split leaks subjects. Evaluate with a split by subject.")
    calibrated = copy.deepcopy(estimator)
    own = tuple(true for _, true, _ in result._probabilities_by_subject())
    calibrated.subject_calibration_ = SubjectCalibration(own, _learned_digest(estimator))
    return calibrated


def calibration_of(estimator: Any) -> SubjectCalibration | None:
    found = getattr(estimator, "subject_calibration_", None)
    if found is not None and found.model_digest != _learned_digest(estimator):
        message = "The model was fitted again after calibrate, so it cannot say when it is unsure."
        warnings.warn(message, stacklevel=3)
        return None
    return found


def _learned_digest(estimator: Any) -> str:
    last = flat_steps(estimator)[-1]
    if hasattr(last, "fallback_"):
        return _learned_digest(last.fallback_)
    arrays = [value for _, value in sorted(vars(last).items()) if isinstance(value, np.ndarray)]
    return digest(*(array for array in arrays if array.dtype != object))
