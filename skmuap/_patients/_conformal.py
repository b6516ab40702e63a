"""The classes that cannot be ruled out for a subject: conformal prediction, by subject."""

import math
from typing import NamedTuple

import numpy as np

from .._signal import Array

# Draws of each subject's recordings, which imitate a patient who has fewer.
_DRAWS = 50


class SubjectCalibration(NamedTuple):
    """For each left-out subject, the probability that each of their recordings gave their class."""

    probabilities: tuple[Array, ...]
    model_digest: str = ""  # only in those that version 0.2 saved

    def least_probability(self, n_recordings: int, error_rate: float) -> float:
        """Below this a class is ruled out. It is 0 where the subjects are too few to rule out."""
        rank = _rank(error_rate, len(self.probabilities))
        return (
            float(np.sort(self.drawn_means(n_recordings), axis=0)[rank - 1].mean()) if rank else 0.0
        )

    def drawn_means(self, n_recordings: int) -> Array:
        """Shape (n_subjects, _DRAWS): each subject's mean over at most so many recordings."""
        rng = np.random.default_rng(0)
        draws = (rng.permuted(np.tile(own, (_DRAWS, 1)), axis=1) for own in self.probabilities)
        return np.array([own[:, :n_recordings].mean(axis=1) for own in draws])


def possible_classes(probabilities: Array, least: Array | float) -> Array:
    """A mask of the classes, along the last axis. The likeliest is always among them."""
    return probabilities >= np.minimum(least - 1e-12, probabilities.max(axis=-1))[..., None]


def held_out_sets(calibration: SubjectCalibration, means: Array, error_rate: float) -> Array:
    """Return each subject's possible classes, under the calibration of all the other subjects.

    ``means`` holds their mean probabilities. Calibrating anew for each would take quadratic time.
    So one set of draws serves them all, but for the few whose classes other draws could change.
    """
    everyone = calibration.probabilities
    counts = np.array(list(map(len, everyone)))
    least, margin = np.zeros((2, len(counts)))
    rank = _rank(error_rate, len(counts) - 1)
    for count in np.unique(counts) if rank else ():
        drawn, own = calibration.drawn_means(count), counts == count
        ordered = np.sort(drawn, axis=0)
        # Without a subject at or below the rank, the next one takes its place.
        cuts = np.where(drawn[own] <= ordered[rank - 1], ordered[rank], ordered[rank - 1])
        least[own] = cuts.mean(axis=1)
        if count < counts.max():  # or every draw takes all recordings
            # Five standard errors between two means of the draws, and room for a rare outlier.
            reach = math.ceil(2 * rank**0.5)
            near = ordered[max(0, rank - 1 - reach) : rank + 1 + reach]
            margin[own] = 5 * (2 / _DRAWS) ** 0.5 * cuts.std(axis=1) + 2 / _DRAWS * np.ptp(near)
    widest, narrowest = (possible_classes(means, least + side * margin) for side in (-1, 1))
    for index in np.flatnonzero((widest != narrowest).any(axis=1)):
        others = SubjectCalibration(everyone[:index] + everyone[index + 1 :])
        least[index] = others.least_probability(counts[index], error_rate)
    return possible_classes(means, least)


def _rank(error_rate: float, n_subjects: int) -> int:
    return int(error_rate * (n_subjects + 1) + 1e-9)
