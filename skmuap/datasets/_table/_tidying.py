"""Undoing what spreadsheets, ``cat`` and ``melt`` do to the columns of a long table."""

import re

import numpy as np
import pandas as pd

from ..._signal import Array
from ...io._parsing._tables import trim

# Merged cells leave a name in the first row of its recording, and blanks below it.
_MOST_FILLED = 0.02
_FEWEST_NUMBERED = 100


def as_text(cell: object) -> str:
    """As in a file, where pandas would have made 7 into 7.0 beside a gap."""
    if np.ndim(cell) == 0 and pd.isna(cell):  # type: ignore[arg-type]
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else trim(str(cell))


def tidied(frame: pd.DataFrame, keys: list[str], others: list[str]) -> pd.DataFrame:
    """Return the table with one spelling in each row of the ``keys``, and only rows of samples.

    The first key is the subject.
    """
    frame = frame.assign(**{name: _in_one_spelling(frame[name]) for name in keys})
    subject = keys[0]
    if _has_merged_cells(frame[subject]):
        frame = frame.assign(**{subject: frame[subject].ffill()})
    if merged := [name for name in keys[1:] if _has_merged_cells(frame[name])]:
        # A subject without a label must not get the one above.
        frame = frame.assign(**frame.groupby(subject, observed=True)[merged].ffill())
    if frame[subject].hasnans:
        frame = frame.dropna(how="all")
    is_header = [frame[name] == name for name in keys]
    if (repeats := np.logical_and.reduce(is_header)).any():
        frame = frame[~repeats]
    numbered = {name: _numbers_in(frame[name]) for name in others}
    return frame.assign(**{name: own for name, own in numbered.items() if own is not None})


def _has_merged_cells(column: pd.Series) -> bool:
    is_filled = column.notna()
    return bool(is_filled.iloc[0] and is_filled.mean() < _MOST_FILLED)


def _in_one_spelling(column: pd.Series) -> pd.Categorical:
    column = column.astype("category")
    texts, codes = list(map(as_text, column.cat.categories)), column.cat.codes.to_numpy()
    usual: dict[str, str] = {}
    for index in np.argsort(-np.bincount(codes + 1, minlength=len(texts) + 1)[1:], kind="stable"):
        usual.setdefault(texts[index].casefold(), texts[index])
    spelled = pd.Categorical([*(usual[text.casefold()] for text in texts), None])
    return spelled.take(codes)  # a blank's code is -1, and so the last


def _numbers_in(column: pd.Series) -> Array | None:
    """Of a column that holds the headings of a wide table, such as "V1" and "V2"."""
    if column.dtype.kind != "O" or not re.fullmatch(r"[^\W\d]\D*\d+", str(column.iloc[0])):
        return None
    codes, texts = pd.factorize(column)
    parts = pd.Series(list(map(str, texts))).str.extract(r"^(\D+)(\d+)$")
    if len(texts) < _FEWEST_NUMBERED or parts[0].nunique(dropna=False) > 1 or codes.min() < 0:
        return None
    # A hundred recordings' names are no counter, since they change only now and then.
    return parts[1].to_numpy(float)[codes] if len(texts) ** 2 > len(column) else None
