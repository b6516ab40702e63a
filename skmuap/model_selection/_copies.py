"""Recordings that hold the same stretch of signal, exactly or after rounding and scaling."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from hashlib import blake2b
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from .._containers import Recording, recording_of, recordings_in, row_keys
from .._messages import counted
from .._runtime import recorded_warnings
from .._signal import Array
from ..base import RecordingTransformer
from ..exceptions import LeakageWarning

# Rows of plain numbers this long are signals. Shorter ones are features, which may well be equal.
SHORTEST_SIGNAL = 1000
# A landmark is the samples after a block's highest. With so many distinct values, no two signals
# share one by chance. Two must be shared, so that one artefact of an amplifier is no alarm.
_LANDMARK_SAMPLES, _LEAST_DISTINCT, _LEAST_SHARED = 32, 8, 2
# Less than this share of a recording, as a recorder's stale buffer leaves, hardly moves a score.
_LEAKING_SHARE = 0.1
_BLOCKS, _LONGEST_BLOCK = 256, 1024
# Rounding changes every sample, but hardly moves the steepest slopes. A slope is taken over so many
# samples, and counts if it is the steepest within so many on each side. The long reach finds only
# MUAPs, which outlast coarse rounding, and the short one serves a brief recording.
_SLOPE_SAMPLES, _REACHES = 4, (64, 640)
# A pattern is so many gaps between such slopes. Few are shared by chance, and those are then told
# from a copy by the correlation of the signals.
_GAPS, _BITS_PER_GAP, _LEAST_CORRELATION = 4, 15, 0.4
# A copy at another gain may be made on purpose, as a stand-in. It gives a warning, and no more.
_SAME_GAIN = 0.015
# A key's first few holders are enough, where a long window lies in hundreds of others.
_MOST_HOLDERS = 3

Pair = tuple[int, int]


def warn_of_shared_signals(X: Any, cases: pd.DataFrame) -> list[set[Any]]:
    """Warn if subjects share a signal or a stretch of one. Return those who share much."""
    if recordings_in(X) is None and not _is_table_of_signals(X):
        return []
    subjects, names = cases["subject"].tolist(), _names(cases)
    twins = _shared_across([[key] for key in row_keys(X)], subjects)
    if twins:
        copies = counted(len(twins), "signal is", "signals are")
        cause = f"{copies} listed under more than one subject"
        _warn_of(cause, "Remove the copies", [" = ".join(names[r] for r in own) for own in twins])
    much = [*twins, *warn_of_overlaps(X, cases)]
    return [{subjects[row] for row in rows} for rows in much]


def warn_of_overlaps(X: Any, cases: pd.DataFrame) -> list[Pair]:
    """Warn of subjects' recordings that overlap, and are not equal. Return those that do much."""
    if (recordings := recordings_in(X)) is not None:
        with recorded_warnings():  # a wrong unit is for other checks to report
            rows, marks = list(recordings), list(_Marks().transform(recordings))
    else:
        rows = [row.ravel() for row in np.asarray(X)]
        marks = [(_landmarks(row), _patterns(row)) for row in rows]
    subjects, names, contents = cases["subject"].tolist(), _names(cases), row_keys(X)
    landmarks, patterns = zip(*marks, strict=True) if marks else ((), ())
    exact = _exact_overlaps(landmarks, subjects)
    near = _near_overlaps(rows, patterns, subjects, known=set(exact))
    shares = {(a, b): own for (a, b), own in (exact | near).items() if contents[a] != contents[b]}
    if shares:
        overlap = counted(len(shares), "pair of recordings overlaps", "pairs of recordings overlap")
        cause = f"At least {overlap}, though their subjects differ"
        remedy = "Give copies and windows of one signal the same subject"
        _warn_of(cause, remedy, [f"{names[a]} and {names[b]}" for a, b in shares])
    return [pair for pair, share in shares.items() if share >= _LEAKING_SHARE]


def _is_table_of_signals(X: Any) -> bool:
    is_wide = isinstance(X, np.ndarray | pd.DataFrame) and X[:1].size >= SHORTEST_SIGNAL
    return is_wide and np.asarray(X).dtype.kind in "fiu"


def _names(cases: pd.DataFrame) -> list[str]:
    return [f"{row.recording} (subject {row.subject})" for row in cases.itertuples()]


def _warn_of(cause: str, remedy: str, examples: list[str]) -> None:
    listing = "; ".join(examples[:3]) + ("; ..." if examples[3:] else ".")
    message = f"{cause}, so data leak across any split. {remedy}: {listing}"
    warnings.warn(message, LeakageWarning, stacklevel=5)


def _exact_overlaps(landmarks: Sequence[Array], subjects: list[Any]) -> dict[Pair, float]:
    """For each pair of rows that overlap, the share of the shorter that does."""
    holders = _shared_across(landmarks, subjects)
    counts = Counter(pair for rows in holders for pair in combinations(rows[:_MOST_HOLDERS], 2))
    return {
        (a, b): count / min(len(landmarks[a]), len(landmarks[b]))
        for (a, b), count in counts.most_common()
        if count >= _LEAST_SHARED
    }


def _near_overlaps(
    rows: Any, patterns: Sequence[Array], subjects: list[Any], known: set[Pair]
) -> dict[Pair, float]:
    """The same for pairs that share several patterns at one lag, and correlate there."""
    shared = _held_by_several([own[0] for own in patterns], subjects)
    shared["place"] = np.concatenate([np.empty(0, int), *(own[1] for own in patterns)])[
        shared.index
    ]
    shared = shared.groupby("key").head(_MOST_HOLDERS)
    pairs = shared.merge(shared, on="key", suffixes=("_a", "_b")).query("row_a < row_b")
    pairs["lag"] = pairs["place_b"] - pairs["place_a"]
    runs = pairs.groupby(["row_a", "row_b", "lag"]).agg(
        size=("key", "size"),
        key=("key", "first"),
        start=("place_a", "min"),
        stop=("place_a", "max"),
    )
    shares: dict[Pair, float] = defaultdict(float)
    for (a, b, lag), _, key, start, stop in runs.query(f"size >= {_LEAST_SHARED}").itertuples(
        name=None
    ):
        if (a, b) in known:
            continue
        one, other = (_slopes(_samples(rows[row])) for row in (a, b))
        stop = min(max(stop, start + _GAPS * _REACHES[-1]), len(one), len(other) - lag)
        # Periodic interference in both would correlate as well one gap further on.
        at_lag, further = (
            _correlation(one[start:stop], other[start + shift : stop + shift])
            for shift in (lag, lag + key % 2**_BITS_PER_GAP)
        )
        if at_lag - further >= _LEAST_CORRELATION:
            size, its_size = one[start:stop].std(), other[start + lag : stop + lag].std()
            is_rescaled = not np.isclose(size, its_size, rtol=_SAME_GAIN)
            shares[a, b] += 0 if is_rescaled else (stop - start) / min(len(one), len(other))
    return shares


def _correlation(one: Array, other: Array) -> float:
    """Of their signs over their common length, so that a few shared pulses count for little."""
    length = min(len(one), len(other))
    one, other = np.sign(one[:length]), np.sign(other[:length])
    size = np.linalg.norm(one) * np.linalg.norm(other)
    return float(abs(one @ other) / size) if size else 0.0


def _shared_across(keys: Sequence[Any], subjects: list[Any]) -> list[list[int]]:
    """For each key that several subjects have, the first row of each of them."""
    return _held_by_several(keys, subjects).groupby("key", sort=False)["row"].agg(list).tolist()


def _held_by_several(keys: Sequence[Any], subjects: list[Any]) -> pd.DataFrame:
    """The ``key`` and ``row`` of each subject's first use of such a key, indexed among all keys."""
    sizes = list(map(len, keys))
    table = pd.DataFrame(
        {
            "key": np.concatenate(keys) if keys else [],
            "row": np.repeat(np.arange(len(keys)), sizes),
            "subject": np.repeat(pd.factorize(pd.Series(subjects))[0], sizes),
        }
    )
    table = table[table["key"].duplicated(keep=False)].drop_duplicates(["key", "subject"])
    return table[table["key"].duplicated(keep=False)].drop(columns="subject")


class _Marks(RecordingTransformer):
    """A step only so that the cache keeps them, and a lazy recording is not read again."""

    def transform_one(self, recording: Recording) -> tuple[Array, Array]:
        return _landmarks(recording.signal), _patterns(recording.signal)

    def _assemble(self, results: list[Any]) -> Any:
        return results


def _samples(row: Any) -> Array:
    return row if isinstance(row, np.ndarray) else recording_of(row).signal


def _slopes(signal: Array) -> Array:
    samples = np.nan_to_num(signal.astype(np.float32), copy=False)
    return samples[_SLOPE_SAMPLES:] - samples[:-_SLOPE_SAMPLES]


def _patterns(signal: Array) -> Array:
    """Shape (2, n): each run of gaps between the steepest slopes as a number, and its start."""
    sizes, found = np.abs(_slopes(signal)), [np.empty((2, 0), np.int64)]
    for reach in _REACHES if len(sizes) else ():
        places = np.flatnonzero((sizes == maximum_filter1d(sizes, 2 * reach + 1)) & (sizes > 0))
        places = places[np.diff(places, prepend=-2 * reach) > reach]  # one of a tie
        if len(places) > _GAPS:
            gaps = sliding_window_view(np.diff(places).clip(max=2**_BITS_PER_GAP - 1), _GAPS)
            keys = gaps @ 2 ** (_BITS_PER_GAP * np.arange(_GAPS, dtype=np.int64))
            is_uneven = np.diff(np.sort(gaps, axis=1)).min(axis=1) > 1  # unlike a machine's pulses
            found.append(np.array([keys, places[:-_GAPS]])[:, is_uneven])
    return np.hstack(found)


def _landmarks(signal: Array) -> Array:
    """Digests of short stretches that start at peaks, which every window around them has too."""
    block = int(np.clip(len(signal) // _BLOCKS, _LANDMARK_SAMPLES, _LONGEST_BLOCK))
    n_blocks = max(len(signal) - _LANDMARK_SAMPLES, 0) // block
    peaks = signal[: n_blocks * block].reshape(n_blocks, block).argmax(axis=1)
    starts = peaks + block * np.arange(n_blocks)
    stretches = signal[starts[:, None] + np.arange(_LANDMARK_SAMPLES)].astype(np.float32)
    is_varied = (np.diff(np.sort(stretches, axis=1)) > 0).sum(axis=1) >= _LEAST_DISTINCT
    digests = (blake2b(row.tobytes(), digest_size=8).digest() for row in stretches[is_varied])
    return np.frombuffer(b"".join(digests), np.uint64).copy()
