"""Signs that a split by subject would not keep subjects apart, or that a feature is the label."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Argument, Message, in_brief
from .._signal import Array
from ..exceptions import LeakageWarning
from ._copies import SHORTEST_SIGNAL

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
    if not is_table or X.shape[1] >= SHORTEST_SIGNAL or len(set(groups)) < _LEAST_SUBJECTS:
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
