"""Fitting with the subjects: for the steps that use them, and for a search's splits."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, StratifiedGroupKFold

from .._composition import parts_of, subject_parameters
from .._parameters import fill_doc
from .._patients._usable import warn_of_left_out
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ._splits import DEFAULT_FOLDS, leaks
from ._study import prepare_study


@fill_doc
def fit_by_subject(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    params: Mapping[str, Any] | None = None,
    min_usable: float = 0.2,
) -> Any:
    """Fit a classifier on a whole cohort, as :func:`evaluate` does in each fold.

    The subjects reach every step that requests ``groups``, such as
    :class:`~skmuap.familiarity.CheckedFeatures`, and the splitter of a search. The call is the
    same for every pipeline and search, with metadata routing on or off.

    Parameters
    ----------
    %(study)s
    %(fit_params)s
    %(min_usable)s

    Returns
    -------
    classifier
        A fitted clone.

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.model_selection import fit_by_subject
    >>> from skmuap.pipeline import make_diagnosis_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> model = fit_by_subject(make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups)
    >>> model.classes_.tolist()
    ['ALS', 'MYO', 'NOR']
    """
    study = prepare_study(estimator, X, y, groups, min_usable, params)
    warn_of_left_out(study.usable, study.listing["recording"].to_numpy())
    if not len(study.y):
        raise ValueError("No recording is usable. check_quality with mark_rest=True shows why.")
    return fitted(estimator, study.X, study.y, study.groups, study.params)


def fitted(estimator: Any, X: Any, y: Array, groups: Array, params: dict[str, Any]) -> Any:
    """A clone. Its searches get ready-made folds for the fit, which need no ``groups`` argument."""
    model = clone(estimator)
    searches = list(searches_in(model))
    _warn_of_unreached(model, searches)
    own_settings = [(search.cv, getattr(search, "refit", None)) for search in searches]
    for search in searches:
        search.cv = _inner_folds(search, X, y, groups)
        if _chooses_by_mean(search):
            search.refit = partial(_best_candidate, search.refit)
    model.fit(X, y, **subject_parameters(model, groups) | params)
    for search, (cv, refit) in zip(searches, own_settings, strict=True):
        search.cv = cv
        if getattr(search, "refit", None) is not refit:
            search.refit = refit
            if results := getattr(search, "cv_results_", None):  # omitted for a callable refit
                search.best_score_ = results[f"mean_{_key(refit, results)}"][search.best_index_]
    return model


def _chooses_by_mean(search: Any) -> bool:
    is_plain = isinstance(search, GridSearchCV | RandomizedSearchCV)
    return is_plain and bool(search.refit) and not callable(search.refit)


def _key(refit: Any, results: dict[str, Any]) -> str:
    return f"test_{refit}" if f"mean_test_{refit}" in results else "test_score"


def _best_candidate(refit: str | bool, results: dict[str, Any]) -> int:
    """One NaN fold makes every mean NaN, and scikit-learn would then take the first candidate."""
    key = _key(refit, results)
    means = np.asarray(results[f"mean_{key}"], dtype=float)
    if np.isfinite(means).any():
        return int(np.nanargmax(means))
    names = [name for name in results if name.startswith("split") and name.endswith(f"_{key}")]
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


def _warn_of_unreached(model: Any, searches: list[Any]) -> None:
    for name, part in model.get_params(deep=True).items():
        if hasattr(part, "cv") and not any(part is search for search in searches):
            warnings.warn(
                f"The subjects cannot reach the cv of {name} ({type(part).__name__}), so its "
                "inner split may favour settings that memorise them. Make it the outermost search.",
                LeakageWarning,
                stacklevel=2,
            )


def _inner_folds(search: Any, X: Any, y: Array, groups: Array) -> Any:
    cv: Any = DEFAULT_FOLDS if search.cv is None else search.cv
    if isinstance(cv, str):  # such as "prefit"
        return cv
    if isinstance(cv, Integral):
        most = min(len(np.unique(groups)), np.unique(y, return_counts=True)[1].max())
        cv = StratifiedGroupKFold(min(int(cv), most))
    if not hasattr(cv, "split"):
        raise ValueError(
            f"The cv of {type(search).__name__} lists rows of the whole cohort, but it may be "
            "fitted on fewer. Give it a splitter, such as StratifiedGroupKFold(5)."
        )
    folds = [fold for fold in cv.split(X, y, groups) if len(fold[1])]
    if leaks(folds, groups):
        warnings.warn(
            f"The inner {type(cv).__name__} puts a subject on both sides, which favours "
            "settings that memorise subjects. Use StratifiedGroupKFold.",
            LeakageWarning,
            stacklevel=2,
        )
    return folds


def searches_in(estimator: Any) -> Iterator[Any]:
    """The outermost parts that cross-validate on all the rows that ``estimator`` is fitted on."""
    if hasattr(estimator, "cv"):
        yield estimator
    for part in parts_of(estimator):
        yield from searches_in(part)
