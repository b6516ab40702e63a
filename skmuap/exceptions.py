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
    """Data leakage: the same subject or signal may be in both the training and the test set."""


class UnfamiliarWarning(RecordingWarning):
    """A recording is out of distribution: clearly unlike those that the model was trained on."""


class ScoreWarning(UserWarning):
    """A score or diagnosis may mislead, as after a tie or a search in which no score is defined."""


class MethodVersionWarning(UserWarning):
    """A model was saved with a method that this version lacks, so it now gives other results."""
