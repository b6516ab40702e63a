"""Searches inside a fold: their splits by subject, and their choice where scores are undefined."""

import warnings
from collections.abc import Iterator
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, StratifiedGroupKFold

from .._composition import parts_of
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ._splits import DEFAULT_FOLDS, leaks


def choose_on_defined_scores(estimator: Any) -> None:
    """One NaN fold makes every mean NaN, and scikit-learn then takes the first candidate."""
    for search in searches_in(estimator):
        is_plain = isinstance(search, GridSearchCV | RandomizedSearchCV)
        if is_plain and search.refit and not callable(search.refit):
            search.refit = partial(_best_candidate, search.refit)


def _best_candidate(refit: str | bool, results: dict[str, Any]) -> int:
    metric = refit if f"mean_test_{refit}" in results else "score"
    means = np.asarray(results[f"mean_test_{metric}"], dtype=float)
    if np.isfinite(means).any():
        return int(np.nanargmax(means))
    names = [
        name for name in results if name.startswith("split") and name.endswith(f"_test_{metric}")
    ]
    scores = np.ma.masked_invalid([results[name] for name in names])
    defined = scores[scores.count(axis=1) > 0]
    cause = (
        "In a search, every candidate's mean score was NaN, as when an inner fold lacks a class."
    )
    if not len(defined):
        outcome = "No fold had a score, so the first candidate was taken and nothing was tuned."
    else:
        outcome = "The choice was made on the inner folds that had scores."
    remedy = "Use fewer inner folds, or a score such as balanced_accuracy."
    warnings.warn(f"{cause} {outcome} {remedy}", ScoreWarning, stacklevel=2)
    return int(defined.filled(-np.inf).mean(axis=0).argmax()) if len(defined) else 0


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
        cv = DEFAULT_FOLDS if search.cv is None else search.cv
        if isinstance(cv, Integral):
            most = min(len(np.unique(groups)), np.unique(y, return_counts=True)[1].max())
            cv = StratifiedGroupKFold(min(int(cv), most))
        if hasattr(cv, "split") and not isinstance(cv, str):
            search.cv = [fold for fold in cv.split(X, y, groups) if len(fold[1])]
            if leaks(search.cv, groups):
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
