"""The one validator of ``X``."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._messages import NO_UNIT, Argument, Message, in_brief, message_of
from .._parameters import check_number
from .._runtime import Notes, replay
from ..exceptions import AmplitudeWarning
from ._arrays import recording_in_row, refuse_time_down_the_rows
from ._base import Container
from ._decomposition import Decomposition
from ._recording import Recording
from ._rows import recording_of
from ._segments import Segments

_MADE_BY = {
    Segments: "a segmenter, such as PeakSegmenter(),",
    Decomposition: "a decomposer, such as TemplateDecomposer(),",
}


def check_rows(X: Any, fs: float | None) -> list[Container]:
    """Turn every accepted form of ``X`` into a list of containers."""
    check_number("fs", fs, also=[None])
    if fs is not None and isinstance(X, np.ndarray | pd.DataFrame):
        refuse_time_down_the_rows(np.asarray(X), fs)
    rows = []
    for index, row in enumerate(list_rows(X)):
        try:
            rows.append(_check_row(row, fs))
        except ValueError as error:
            raise ValueError(about_row(row, index, message_of(error))) from None
    return rows


def list_rows(X: Any) -> list[Any]:
    if isinstance(X, Container):
        raise ValueError(f"X must hold one recording per row. Wrap a single one in a list: [{X}].")
    if issparse(X):
        raise ValueError("X is sparse, which signals cannot be. Pass X.toarray().")
    if isinstance(X, str | bytes | dict) or not (hasattr(X, "__len__") or hasattr(X, "__array__")):
        raise ValueError(
            f"X must be a list or array of recordings; got {type(X).__name__}. "
            "For a cohort, pass cohort.data."
        )
    table = X if isinstance(X, list | tuple | np.ndarray) else np.asarray(X)
    if isinstance(table, np.ndarray) and table.dtype == object and table.shape[1:] == (1,):
        table = table[:, 0]  # one column of containers, as from a DataFrame
    if getattr(table, "ndim", 1) == 0 or not len(table):
        raise ValueError("X holds no recording. Pass at least one.")
    return list(table)


def _check_row(row: Any, fs: float | None) -> Container:
    if isinstance(row, Container):
        own = recording_of(row).fs
        if fs is not None and not np.isclose(own, fs):
            raise ValueError(f"its rate is {own:g} Hz, but the step has fs={fs:g}. Leave fs unset.")
        return row
    if isinstance(row, str) or hasattr(row, "__fspath__"):
        raise ValueError("this is text or a path. Read files with skmuap.io.read_recording.")
    if row is None:
        raise ValueError("this is None, not a recording. Leave the row out.")
    if np.isscalar(row):
        raise ValueError("this is one number, not a signal. Wrap a single signal in a list.")
    if fs is None:
        raise ValueError(
            "the sampling rate is missing. Set fs= on the first step, or pass Recording objects."
        )
    return recording_in_row(row, fs)


def as_input(row: Container, accepted: tuple[type, ...], step_name: str) -> Container:
    """The part of ``row`` that a step works on."""
    if isinstance(row, accepted):
        return row
    if Recording in accepted:
        return recording_of(row)
    raise ValueError(
        f"{step_name} needs a {accepted[0].__name__} for each row, but got {row}. "
        f"Put {_MADE_BY[accepted[0]]} before it in the pipeline."
    )


def about_row(row: Any, index: int, cause: Any) -> Message:
    name = recording_of(row).name if isinstance(row, Container) else None
    return Message(cause, recording=f"in row {index}" if name is None else repr(name))


def warn_about_rows(rows: Sequence[Container], notes: Sequence[Notes]) -> None:
    """Issue each row's warnings. Rows without a unit share one, since a search meets thousands."""
    lacking = defaultdict(list)
    for index, own in enumerate(notes):
        for category, text in own:
            if text.kind == NO_UNIT:
                lacking[category, text].append(index)
            else:
                replay([(category, about_row(rows[index], index, text))])
    for (category, text), indices in lacking.items():
        message = about_row(rows[indices[0]], indices[0], text)
        if others := [about_row(rows[index], index, text).recording for index in indices[1:]]:
            more = f" The same holds for {in_brief(others)}."
            message = Message(text, more, recording=message.recording)
        message.kind = NO_UNIT
        message.recordings = [recording_of(rows[index]).name for index in indices]
        replay([(category, message)])


def warn_if_not_microvolts(signal: Any) -> None:
    span = float(np.ptp(signal))
    if 0 < span < 40 and signal.std() < 1.5:
        unit, factor = ("volts", "1e6") if span < 0.04 else ("millivolts", "1000")
        cause = f"looks like {unit}. Multiply it by {factor}, or read it with the right "
        advice = Message(cause, Argument("unit"))
    elif span > 1e5:
        advice = Message("is too large for EMG. Check its unit and gain")
    else:
        return
    cause = f"amplitudes must be in µV, but the signal spans {span:.3g}, which "
    message = Message(cause, advice, ".")
    warnings.warn(message, AmplitudeWarning, stacklevel=2)


def holds_containers(X: Any) -> bool:
    """Whether ``X`` is or holds containers, and not plain numbers."""
    cells = X.to_numpy() if hasattr(X, "to_numpy") else X
    if isinstance(cells, np.ndarray):
        cells = list(cells.flat[:1])
    first = cells[0] if isinstance(cells, list | tuple) and cells else cells
    return isinstance(first, Container)
