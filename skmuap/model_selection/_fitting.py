"""Fitting with the subjects: for the steps that use them, and for a search's splits."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    GroupShuffleSplit,
    RandomizedSearchCV,
    StratifiedGroupKFold,
    check_cv,
)

from .._diagnosis import with_training
from .._inspection import Part, fit_with_subjects, look_into
from .._messages import in_brief
from .._parameters import MIN_USABLE, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ..preprocessing._usable import warn_of_left_out
from ._no_units import lacks_unit, replay_with_count
from ._scoring import carries_subjects, scores_by_subject, with_subjects
from ._splits import DEFAULT_FOLDS, Folds, leaks
from ._study import prepare_study

_REMEDY = "Make it the outermost search, with any sampler inside it."
_UNREACHED_SCORER = (
    "The subjects cannot reach the scorer of {}. Use make_subject_scorer in a search over "
    "parameters, such as GridSearchCV, with any wrapper or sampler inside it."
)


@fill_doc
def fit_by_subject(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    params: Mapping[str, Any] | None = None,
    min_usable: float = MIN_USABLE,
) -> Any:
    """Fit a classifier on a whole cohort, as :func:`evaluate` does in each fold.

    The subjects reach every step that requests ``groups``, such as
    :class:`~skmuap.familiarity.CheckedFeatures`, and the splitter of a search. The call is the
    same for every model, with metadata routing on or off. A ``LeakageWarning`` names any step or
    search that they cannot reach.

    Parameters
    ----------
    %(study)s
    %(fit_params)s
    %(min_usable)s

    Returns
    -------
    classifier
        A fitted clone. It holds a model card, which counts its recordings and subjects.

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
    with recorded_warnings() as notes:
        model = fitted(estimator, study.X, study.y, study.groups, study.params)
    replay_with_count(notes, lacks_unit(model.predict, study.X, notes), study.y)
    return with_training(model, study.X, study.y, study.groups)


def fitted(estimator: Any, X: Any, y: Array, groups: Array, params: dict[str, Any]) -> Any:
    """A clone. Its searches get ready-made folds for the fit, which need no ``groups`` argument."""
    model = clone(estimator)
    searches, served = look_into(model).searches, []
    for part in (part for part in searches if not isinstance(part.estimator.cv, str)):  # "prefit"
        if any(holder is other for holder in part.holders for other in searches):
            _warn_of_unreached(str(part))
            continue
        served.append(search := part.estimator)
        search.cv = _SubjectFolds(part, X, y, groups)
        if _chooses_by_mean(search):
            search.refit = partial(_best_candidate, search.refit)
    labels = with_subjects(y, groups) if scores_by_subject(model) else y
    try:
        fit_with_subjects(model, X, labels, groups, params)
    except (TypeError, ValueError):  # some take only a number as cv. Any other fault recurs
        if not (refusing := [search for search in served if not search.cv.was_used]):
            raise
        names = [search.cv.name for search in refusing]
        for search in refusing:
            _restore(search)
        fit_with_subjects(model, X, labels, groups, params)
        _warn_of_unreached(in_brief(names))
    for part in look_into(model).parts:
        cv = vars(part.estimator).get("cv", "none")
        if isinstance(cv, _SubjectFolds):
            _restore(part.estimator)
        elif not (searches or part.is_frozen or isinstance(cv, str)):  # it was built in the fit
            _warn_of_unreached(str(part))
    return model


def _restore(search: Any) -> None:
    search.cv = search.cv.given
    if getattr(getattr(search, "refit", None), "func", None) is _best_candidate:
        (search.refit,) = search.refit.args
        if results := getattr(search, "cv_results_", None):  # omitted for a callable refit
            key = _key(search.refit, results)
            search.best_score_ = results[f"mean_{key}"][search.best_index_]


def _chooses_by_mean(search: Any) -> bool:
    """Only these two take a function as ``refit``, through which we can mend their choice."""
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


class _SubjectFolds:
    """A splitter with folds by subject. It checks that a wrapper has handed on the same rows."""

    was_used = False

    def __init__(self, search: Part, X: Any, y: Array, groups: Array) -> None:
        self.name, self.given = str(search), search.estimator.cv
        self.is_resampled = search.is_resampled
        self.scores_by_subject = scores_by_subject(search.estimator)
        if self.scores_by_subject and "response_method" in vars(search.estimator):
            raise ValueError(_UNREACHED_SCORER.format(self.name))
        self.labels = np.unique(y, return_inverse=True)[1]
        self.folds = _inner_folds(search.estimator, X, y, groups)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # so that was_used tells of a search's clones too

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        self.was_used = True
        if self.scores_by_subject and not carries_subjects(y):
            raise ValueError(_UNREACHED_SCORER.format(self.name))
        if self._suits(X, y):
            return iter(self.folds)
        _warn_of_unreached(self.name)
        with suppress(ValueError):  # a splitter that needs the groups raises, or gives empty folds
            folds = list(check_cv(self.given, y, classifier=True).split(X, y, groups))
            if all(len(test) for _, test in folds):
                return iter(folds)
        raise ValueError(f"The subjects cannot reach the cv of {self.name}. {_REMEDY}")

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return len(self.folds if X is None else list(self.split(X, y, groups)))

    def _suits(self, X: Any, y: Any) -> bool:
        """A wrapper may have coded the labels, or merged some."""
        n_rows = X.shape[0] if hasattr(X, "shape") else len(X)
        if self.is_resampled or n_rows != len(self.labels):
            return False
        theirs = np.asarray(self.labels if y is None else y).reshape(len(self.labels), -1)[:, 0]
        return len(set(zip(self.labels, theirs, strict=True))) == len(set(self.labels))


def _warn_of_unreached(name: str) -> None:
    warnings.warn(
        f"The subjects cannot reach the cv of {name}, so its inner split may favour settings that "
        f"memorise them. {_REMEDY}",
        LeakageWarning,
        stacklevel=2,
    )


def _inner_folds(search: Any, X: Any, y: Array, groups: Array) -> Folds:
    cv: Any = DEFAULT_FOLDS if search.cv is None else search.cv
    if isinstance(cv, Integral):
        most = min(len(np.unique(groups)), np.unique(y, return_counts=True)[1].max())
        cv = StratifiedGroupKFold(min(int(cv), most))
    elif isinstance(cv, Real):  # the share to hold out, once
        cv = GroupShuffleSplit(1, test_size=cv, random_state=0)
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
