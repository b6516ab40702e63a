"""The classes that cannot be ruled out for a subject: conformal prediction, by subject."""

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
        rank = int(error_rate * (len(self.probabilities) + 1) + 1e-9)
        if not rank:
            return 0.0
        rng = np.random.default_rng(0)
        means = [
            rng.permuted(np.tile(own, (_DRAWS, 1)), axis=1)[:, :n_recordings].mean(axis=1)
            for own in self.probabilities
        ]
        return float(np.sort(means, axis=0)[rank - 1].mean())


def possible_classes(probabilities: Array, least: Array | float) -> Array:
    """A mask of the classes, along the last axis. The likeliest is always among them."""
    return probabilities >= np.minimum(least - 1e-12, probabilities.max(axis=-1))[..., None]
