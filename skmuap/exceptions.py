"""The warnings that skmuap issues, for use with :mod:`warnings` filters."""

__all__ = [
    "AmplitudeWarning",
    "LeakageWarning",
    "MethodVersionWarning",
    "RecordingWarning",
    "ScoreWarning",
    "UnfamiliarWarning",
]


class RecordingWarning(UserWarning):
    """A recording was skipped, is mostly unusable, or gave nothing to measure."""


class AmplitudeWarning(RecordingWarning):
    """A signal's amplitude suggests that it is not in µV."""


class LeakageWarning(UserWarning):
    """The same subject or signal can be on both sides of a split."""


class UnfamiliarWarning(RecordingWarning):
    """A recording is clearly unlike those that a model was trained on."""


class ScoreWarning(UserWarning):
    """A score or diagnosis rests on a guess, a tie, or a search that could not choose."""


class MethodVersionWarning(UserWarning):
    """A saved step used a method that this version lacks, so its model's numbers have changed."""
