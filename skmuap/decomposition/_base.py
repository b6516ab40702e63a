"""What the decomposers share."""

from typing import Any

import numpy as np

from .._containers import Decomposition, Recording, Segments
from .._parameters import fill_doc
from .._signal import Array
from ..base import RecordingTransformer

# The median of half as many has about 9 % of the noise.
_MOST_FIRINGS = 400


class Decomposer(RecordingTransformer):
    accepts = (Segments, Recording)
    _method_revision = 2
    # A MorphologyFeatures of 0.1 was saved byte for byte as one of 0.2, so its decomposer speaks
    # for it.
    _last_revision_changed = "it finds other units, and their rise time is measured in another way"

    @fill_doc
    def decompose(self, recording: Any) -> Decomposition:
        """Find the motor units of one recording.

        Parameters
        ----------
        recording : Recording, Segments or array-like of shape (n_samples,)
            The recording, or its candidate MUAPs. An array is in µV, and needs ``fs`` to be set.

        Returns
        -------
        %(returns_units)s
        """
        return self.transform([recording])[0]


def outside_faults(recording: Recording, times: Array) -> Array:
    """The firing times that are usable. One just beyond an end moves onto it."""
    return recording.usable_times(times.clip(0, (recording.n_samples - 1) / recording.fs))


def median_templates(recording: Recording, firings: list[Array]) -> Array:
    """A sample of a long train's firings is enough for its median."""
    samples = [train[:: 1 + len(train) // _MOST_FIRINGS] for train in firings]
    return Decomposition.from_firings(recording, samples).templates - recording.offset_uv


def without_repeats(times: Array, within: float) -> Array:
    """Sorted times, less each that follows another so closely that both are one MUAP."""
    times = np.sort(times)
    return times[times - np.concatenate([[-np.inf], times[:-1]]) > within]


def by_falling_energy(templates: Array) -> Array:
    """The order in which every decomposer lists its units."""
    return np.argsort(-(templates**2).sum(axis=1), kind="stable")
