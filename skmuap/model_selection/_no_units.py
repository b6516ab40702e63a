"""Recordings in which a model finds no motor unit, so that it imputes their features."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._containers import recording_of, recordings_in, take
from .._messages import NO_UNIT, Message
from .._runtime import Notes, recorded_warnings, replay
from .._signal import Array
from ..exceptions import RecordingWarning

# The kind of the one warning that counts them.
COUNTED = "recordings without a unit"


def lacks_unit(run: Callable[[Any], Any], X: Any, notes: Notes) -> Array:
    """Return which rows have no unit, given the warnings of a run on all of them.

    Names may be shared or absent, so each row that a warning may be about is run again alone.
    """
    flags, rows = np.zeros(X.shape[0], bool), recordings_in(X)
    if rows is None or not (named := {name for _, text in notes for name in text.recordings}):
        return flags
    names = [recording_of(row).name for row in rows]
    are_renamed = not named <= set(names)
    for index, name in enumerate(names):
        if name in named or are_renamed:
            with recorded_warnings() as own:
                run(take(X, np.array([index])))
            flags[index] = any(text.kind == NO_UNIT for _, text in own)
    return flags


def replay_with_count(notes: Notes, flags: Array, y: Array) -> None:
    """Issue these warnings, with one in place of all those about a missing unit."""
    replay(note for note in notes if note[1].kind != NO_UNIT)
    if flags.any():
        counts = pd.Series(flags).groupby(y).agg(["sum", "size"])
        by_class = ", ".join(f"{label}: {n} of {size}" for label, n, size in counts.itertuples())
        message = Message(
            f"No motor unit was found in {flags.sum()} of {len(flags)} recordings ({by_class}), so "
            "the model imputes their motor-unit features or guesses their class, which may bias "
            "it. An evaluation's column no_unit marks them. A lower threshold finds more units.",
            kind=COUNTED,
        )
        warnings.warn(message, RecordingWarning, stacklevel=3)
    elif heard := {name for _, text in notes for name in text.recordings}:
        message = Message(
            f"In training, no motor unit was found in {len(heard)} of the recordings, as when a "
            "search tries a high threshold. Their features were missing or imputed there."
        )
        warnings.warn(message, RecordingWarning, stacklevel=3)
