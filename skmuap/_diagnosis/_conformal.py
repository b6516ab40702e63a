"""The classes that cannot be ruled out for a subject: conformal prediction, by subject."""

import math
from typing import NamedTuple

import numpy as np

from .._signal import Array

# Draws of each subject's recordings, which imitate a patient who has fewer.
_DRAWS = 50
MOST_ERROR_RATE = 0.5


class SubjectCalibration(NamedTuple):
    """For each left-out subject, the probability that each of their recordings gave their class."""

    probabilities: tuple[Array, ...]

    def least_probability(self, n_recordings: int, error_rate: float) -> float:
        """Below this a class is ruled out. It is 0 where the subjects are too few to rule out."""
        rank = _rank(error_rate, len(self.probabilities))
        if not rank:
            return 0.0
        return float(self._by_rank(n_recordings)[rank - 1])

    def least_that_rules_out(self, n_recordings: int, error_rate: float) -> float:
        """Return ``least_probability``, at a higher error rate if that is needed to exceed 0."""
        ranks = [_rank(rate, len(self.probabilities)) for rate in (error_rate, MOST_ERROR_RATE)]
        values = self._by_rank(n_recordings)[max(ranks[0], 1) - 1 : ranks[1]]
        return float(next(filter(None, values), 0))

    def _by_rank(self, n_recordings: int) -> Array:
        return np.sort(self.drawn_means(n_recordings), axis=0).mean(axis=1)

    def drawn_means(self, n_recordings: int) -> Array:
        """Shape (n_subjects, _DRAWS): each subject's mean over at most so many recordings."""
        rng, counts = np.random.default_rng(0), np.array(list(map(len, self.probabilities)))
        starts = np.cumsum(counts) - counts
        draws = np.tile(np.concatenate(self.probabilities), (_DRAWS, 1))
        for start, count in zip(starts.tolist(), counts.tolist(), strict=True):
            own = draws[:, start : start + count]
            rng.permuted(own, axis=1, out=own)
        is_drawn = np.arange(counts.sum()) - np.repeat(starts, counts) < n_recordings
        sums = np.add.reduceat(draws * is_drawn, starts, axis=1)
        return (sums / np.minimum(counts, n_recordings)).T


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
