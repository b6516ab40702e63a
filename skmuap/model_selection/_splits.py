"""Outer and inner splits by subject."""

import warnings
from collections.abc import Iterator
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut, StratifiedGroupKFold, StratifiedKFold

from .._composition import parts_of
from .._parameters import check_integer
from .._signal import Array
from ..exceptions import LeakageWarning

Folds: TypeAlias = list[tuple[Array, Array]]
# Leaving one out trains on the most subjects, which small cohorts need, but takes a fit for each.
_MOST_SUBJECTS_ONE_BY_ONE = 30
# As in scikit-learn: each fit sees 80 % of the subjects.
_DEFAULT_FOLDS = 5


def outer_folds(cv: Any, y: Array, groups: Array, kept: Array, seed: Any) -> tuple[Folds, str]:
    """Folds as indices among the ``kept`` rows, and their description."""
    n_subjects = len(np.unique(groups[kept]))
    if cv is None:
        cv = LeaveOneGroupOut() if n_subjects <= _MOST_SUBJECTS_ONE_BY_ONE else _DEFAULT_FOLDS
    if isinstance(cv, Integral):
        check_integer("cv", cv, at_least=2)
        if int(cv) > n_subjects:
            raise ValueError(
                f"cv={cv} asks for more folds than the {n_subjects} subjects. Lower it."
            )
        cv = StratifiedGroupKFold(cv, shuffle=True, random_state=seed)
    if hasattr(cv, "split") and not isinstance(cv, str):
        folds = list(cv.split(np.zeros(kept.sum()), y[kept], groups[kept]))
    elif np.iterable(cv) and not isinstance(cv, str):
        rank = kept.cumsum() - 1
        folds = [(rank[a][kept[a]], rank[b][kept[b]]) for a, b in cv]
    else:
        raise ValueError(f"cv must be a number of folds, a splitter or index pairs; got {cv!r}.")
    folds = [(train, test) for train, test in folds if len(test)]
    if sorted(row for _, test in folds for row in test) != list(range(kept.sum())):
        raise ValueError("cv must test each recording exactly once, as StratifiedGroupKFold does.")
    if _leaks(folds, groups[kept]):
        message = "cv puts a subject on both sides of a split, which inflates the scores."
        warnings.warn(message, LeakageWarning, stacklevel=3)
        return folds, f"{len(folds)} folds, NOT by subject: scores are inflated"
    if len(folds) == n_subjects:
        return folds, "by subject, leaving one out"
    return folds, f"by subject, in {len(folds)} folds"


def random_folds(y: Array, n_folds: int, seed: Any) -> Folds:
    """Folds that ignore subjects, as careless studies use."""
    n_folds = min(n_folds, np.unique(y, return_counts=True)[1].min())
    return list(StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(y, y))


def split_inner_by_subject(estimator: Any, X: Any, y: Array, groups: Array) -> None:
    """Replace each search's ``cv`` by its folds for these rows.

    Ready-made folds need no ``groups`` argument, so metadata routing may be on or off.
    """
    searches = list(searches_in(estimator))
    for name, part in estimator.get_params(deep=True).items():
        if hasattr(part, "cv") and not any(part is search for search in searches):
            warnings.warn(
                f"The subjects cannot reach the cv of {name} ({type(part).__name__}), so its "
                "inner split may favour settings that memorise them. Make it the outermost search.",
                LeakageWarning,
                stacklevel=2,
            )
    for search in searches:
        if np.iterable(search.cv) and not isinstance(search.cv, str):
            raise ValueError(
                f"The cv of {type(search).__name__} lists rows of the whole cohort, but each fold "
                "has fewer. Give it a splitter, such as StratifiedGroupKFold(5)."
            )
        cv = _DEFAULT_FOLDS if search.cv is None else search.cv
        if isinstance(cv, Integral):
            most = min(len(np.unique(groups)), np.unique(y, return_counts=True)[1].max())
            cv = StratifiedGroupKFold(min(int(cv), most))
        if hasattr(cv, "split") and not isinstance(cv, str):
            search.cv = [fold for fold in cv.split(X, y, groups) if len(fold[1])]
            if _leaks(search.cv, groups):
                warnings.warn(
                    f"The inner {type(cv).__name__} puts a subject on both sides, which favours "
                    "settings that memorise subjects. Use StratifiedGroupKFold.",
                    LeakageWarning,
                    stacklevel=2,
                )


def searches_in(estimator: Any) -> Iterator[Any]:
    """The outermost parts that cross-validate on all the rows that ``estimator`` is fitted on."""
    if hasattr(estimator, "cv"):
        yield estimator
    for part in parts_of(estimator):
        yield from searches_in(part)


def _leaks(folds: Folds, groups: Array) -> bool:
    return any(set(groups[train]) & set(groups[test]) for train, test in folds)
