"""What the decomposers share."""

from typing import Any

from .._containers import Decomposition, Recording, Segments
from .._signal import Array, overlaps
from ..base import RecordingTransformer


class Decomposer(RecordingTransformer):
    accepts = (Segments, Recording)

    def decompose(self, recording: Any) -> Decomposition:
        """Decompose one ``Recording`` or ``Segments``, or one array of µV if ``fs`` is set."""
        return self.transform([recording])[0]


def outside_faults(recording: Recording, times: Array) -> Array:
    """The firing times that are usable. One just beyond an end moves onto it."""
    times = times.clip(0, (recording.n_samples - 1) / recording.fs)
    return times[~overlaps(times, times, recording.unusable)]
