"""Signs that a split by subject would not keep subjects apart, or that a feature is the label."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from hashlib import blake2b
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._containers import Recording, recordings_in, row_keys
from .._messages import Argument, Message, counted, in_brief
from .._signal import Array
from ..base import RecordingTransformer
from ..exceptions import LeakageWarning

# Rows of plain numbers this long are signals. Shorter ones are features, which may well be equal.
_SHORTEST_SIGNAL = 1000
# A landmark is the samples after a block's highest. With so many distinct values, no two signals
# share one by chance. Two must be shared, so that one artefact of an amplifier is no alarm.
_LANDMARK_SAMPLES, _LEAST_DISTINCT, _LEAST_SHARED = 32, 8, 2
# Less than this share of a recording, as a recorder's stale buffer leaves, hardly moves a score.
_LEAKING_SHARE = 0.1
_BLOCKS, _LONGEST_BLOCK = 256, 1024
# With fewer subjects, an honest feature may follow the class by chance.
_LEAST_SUBJECTS = 8
# Each costs one more prediction in every fold.
_MOST_SUSPECTS = 10
# A counter may have gaps, as where rows were dropped.
_LEAST_EQUAL_STEPS = 0.5


def warn_if_files_stand_for_subjects(names: Array, groups: Array) -> bool:
    """Warn if each file is its own subject, as a loader assumes when no subjects are given."""
    are_files = len(set(groups)) == len(groups) and all(
        "/" in name and str(subject).casefold().endswith(" ".join(name.split()).casefold())
        for name, subject in zip(names, groups, strict=True)
    )
    if are_files:
        cause = (
            "No subjects were given, so each file counts as its own. If a subject has several, "
            "the scores are inflated. Load the cohort with "
        )
        message = Message(cause, Argument("subject_pattern"), " or ", Argument("labels"), ".")
        warnings.warn(message, LeakageWarning, stacklevel=4)
    return are_files


def with_one_spelling(groups: Array, y: Array) -> Array:
    """Merge names of one class that differ only in case, separators or leading zeros."""
    if groups.dtype.kind != "U":
        return groups
    spellings = defaultdict(list)
    for name, label in sorted(set(zip(groups.tolist(), y.tolist(), strict=True))):
        spellings[_words_of(name), label].append(name)
    if not (alike := [names for names in spellings.values() if names[1:]]):
        return groups
    warnings.warn(
        f"Names that differ only in spelling were taken as one subject, {len(alike)} in all: "
        f"{in_brief([' = '.join(map(repr, names)) for names in alike])}. Spell them alike; or if "
        "they are different people, give them names that differ more.",
        LeakageWarning,
        stacklevel=4,
    )
    first = {name: names[0] for names in alike for name in names}
    return np.array([first.get(name, name) for name in groups.tolist()])


def _words_of(name: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    words = re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|^-|[^\w\s-]", text)
    return tuple(re.sub(r"^0+(?=\d)|\.0$", "", word) for word in words)


def warn_of_shared_signals(X: Any, cases: pd.DataFrame) -> list[set[Any]]:
    """Warn if subjects share a signal or a stretch of one. Return those who share much."""
    is_wide = isinstance(X, np.ndarray | pd.DataFrame) and X[:1].size >= _SHORTEST_SIGNAL
    if (recordings := recordings_in(X)) is not None:
        landmarks = list(_Landmarks().transform(recordings))
    elif is_wide and (signals := np.asarray(X)).dtype.kind in "fiu":
        landmarks = [_landmarks(row.ravel()) for row in signals]
    else:
        return []
    subjects, contents = cases["subject"].tolist(), row_keys(X)
    names = [f"{row.recording} (subject {row.subject})" for row in cases.itertuples()]
    twins = _shared_across([[key] for key in contents], subjects)
    # A landmark's first few holders are enough, where a long window lies in hundreds of others.
    counts = Counter(
        pair for rows in _shared_across(landmarks, subjects) for pair in combinations(rows[:3], 2)
    )
    shares = {
        (a, b): count / min(len(landmarks[a]), len(landmarks[b]))
        for (a, b), count in counts.most_common()
        if count >= _LEAST_SHARED and contents[a] != contents[b]
    }
    if twins:
        copies = counted(len(twins), "signal is", "signals are")
        cause = f"{copies} listed under more than one subject"
        _warn_of(cause, "Remove the copies", [" = ".join(names[r] for r in own) for own in twins])
    if shares:
        overlap = counted(len(shares), "pair of recordings overlaps", "pairs of recordings overlap")
        cause = f"At least {overlap}, though their subjects differ"
        pairs = [f"{names[a]} and {names[b]}" for a, b in shares]
        _warn_of(cause, "Give windows of one signal the same subject", pairs)
    much = [*twins, *(pair for pair, share in shares.items() if share >= _LEAKING_SHARE)]
    return [{subjects[row] for row in rows} for rows in much]


def _warn_of(cause: str, remedy: str, examples: list[str]) -> None:
    listing = "; ".join(examples[:3]) + ("; ..." if examples[3:] else ".")
    message = f"{cause}, so data leak across any split. {remedy}: {listing}"
    warnings.warn(message, LeakageWarning, stacklevel=5)


def _shared_across(keys: Sequence[Any], subjects: list[Any]) -> list[list[int]]:
    """For each key that several subjects have, the first row of each of them."""
    sizes = list(map(len, keys))
    table = pd.DataFrame(
        {
            "key": np.concatenate(keys) if keys else [],
            "row": np.repeat(np.arange(len(keys)), sizes),
            "subject": np.repeat(pd.factorize(pd.Series(subjects))[0], sizes),
        }
    ).drop_duplicates(["key", "subject"])
    shared = table[table["key"].duplicated(keep=False)]
    return shared.groupby("key", sort=False)["row"].agg(list).tolist()


class _Landmarks(RecordingTransformer):
    """A step only so that the cache keeps them, and a lazy recording is not read again."""

    def transform_one(self, recording: Recording) -> Array:
        return _landmarks(recording.signal)

    def _assemble(self, results: list[Any]) -> Any:
        return results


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


def giveaway_tests(X: Any, y: Array, groups: Array) -> dict[str, Any]:
    """For what is suspect about each column, the table with that column shuffled."""
    order = np.random.RandomState(0).permutation(len(y))
    suspects = list(_giveaway_columns(X, y, groups).items())[:_MOST_SUSPECTS]
    return {cause: with_shuffled(X, [position], order) for position, cause in suspects}


def warn_of_giveaways(causes: Iterable[str], answers: Sequence[pd.DataFrame]) -> None:
    """The answers are to the true table, and then to each test. An unread column does no harm."""
    plain, *changed = answers
    pairs = zip(causes, changed, strict=True)
    if read := [cause for cause, own in pairs if not own.equals(plain[list(own)])]:
        warnings.warn(
            f"The column {'; the column '.join(read)}. That gives the label away, and inflates "
            "the scores. Drop it from X, unless it is a true measurement.",
            LeakageWarning,
            stacklevel=3,
        )


def _giveaway_columns(X: Any, y: Array, groups: Array) -> dict[int, str]:
    """For the position of each column that tells the class without measuring it, how it does."""
    is_table = isinstance(X, pd.DataFrame) or (isinstance(X, np.ndarray) and X.ndim == 2)
    if not is_table or X.shape[1] >= _SHORTEST_SIGNAL or len(set(groups)) < _LEAST_SUBJECTS:
        return {}
    labels, subjects = (np.unique(each, return_inverse=True)[1] for each in (y, groups))
    found = {}
    for position, (name, column) in enumerate(pd.DataFrame(X).items()):
        if not pd.api.types.is_scalar(column.iloc[0]):
            continue
        codes = pd.factorize(column)[0]
        # A gap may stand for a class, or be a mere gap.
        choices = [np.ones(len(codes), bool), *([codes >= 0] if np.mean(codes >= 0) > 0.5 else [])]
        if any(_codes_classes(codes[rows], labels[rows]) for rows in choices):
            found[position] = f"{name!r} has one value for each class"
        elif _counts_through_classes(column, codes, labels, subjects):
            found[position] = f"{name!r} counts rows or subjects that are sorted by class"
    return found


def _codes_classes(codes: Array, labels: Array) -> bool:
    return codes.min() < codes.max() <= labels.max() and _is_function_of(codes, labels)


def _is_function_of(values: Array, keys: Array) -> bool:
    return len(set(zip(keys.tolist(), values.tolist(), strict=True))) == len(set(keys.tolist()))


def _counts_through_classes(
    column: pd.Series, codes: Array, labels: Array, subjects: Array
) -> bool:
    if not pd.api.types.is_numeric_dtype(column) or column.isna().any():
        return False
    values, first = np.unique(column.to_numpy(float), return_index=True)
    is_of_subject = len(values) == subjects.max() + 1 and _is_function_of(codes, subjects)
    if not (len(values) == len(column) or is_of_subject):
        return False
    steps = np.diff(values)
    if np.isclose(steps, steps.min(), rtol=1e-3, atol=0).mean() < _LEAST_EQUAL_STEPS:
        return False
    # Under half as many changes of class as subjects in a random order would give.
    shares = np.bincount(labels) / len(labels)
    return bool(
        np.count_nonzero(np.diff(labels[first])) < subjects.max() * (1 - shares @ shares) / 2
    )


def with_shuffled(X: Any, positions: Sequence[int], order: Array) -> Any:
    """A copy of the table, whose rows have these columns from the rows ``order``."""
    if isinstance(X, pd.DataFrame):
        X = pd.DataFrame(X, copy=True)
        for position in positions:
            X.isetitem(position, X.iloc[order, position].array)
        return X
    shuffled = X.copy()
    shuffled[:, positions] = X[order][:, positions]
    return shuffled
