"""What the decomposers share."""

from typing import Any

import numpy as np

from .._containers import Decomposition, Recording, Segments
from .._signal import Array
from ..base import RecordingTransformer


class Decomposer(RecordingTransformer):
    accepts = (Segments, Recording)

    def decompose(self, recording: Any) -> Decomposition:
        """Decompose one ``Recording`` or ``Segments``, or one array of µV if ``fs`` is set."""
        return self.transform([recording])[0]


def outside_faults(recording: Recording, times: Array) -> Array:
    """The firing times that are usable. One just beyond an end moves onto it."""
    return recording._usable_times(times.clip(0, (recording.n_samples - 1) / recording.fs))


def median_templates(recording: Recording, firings: list[Array]) -> Array:
    return Decomposition.from_firings(recording, firings).templates - recording._offset


def without_repeats(times: Array, within: float) -> Array:
    """Sorted times, less each that follows another so closely that both are one MUAP."""
    times = np.sort(times)
    return times[np.diff(times, prepend=-np.inf) > within]


def by_falling_energy(templates: Array) -> Array:
    """The order in which every decomposer lists its units."""
    return np.argsort(-(templates**2).sum(axis=1), kind="stable")
