"""A sharp model where it applies, and a robust one where it does not."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._containers import take
from .._inspection import fit_with_subjects, look_into
from .._parameters import check_flags, fill_doc
from .._runtime import announcing
from .._signal import Array
from ._experience import Verdict
from ._judging import verdicts_of
from ._step import warn_of_clear_cases


class FallbackClassifier(ClassifierMixin, BaseEstimator):
    """Predict with a second classifier where the signal is out of distribution for the first.

    The choice rests on the signal alone, never on its sampling rate.

    Parameters
    ----------
    estimator : classifier
        A pipeline with a :class:`CheckedFeatures` step and ``predict_proba``.
    fallback : classifier
        Answers for the other recordings. It may be another ``FallbackClassifier``.
    only_weaker : bool, default=False
        Use the fallback only for those unfamiliar signals that are weaker than is usual in
        training. That suits an ``estimator`` that was also trained on stronger contractions.
    warn : bool, default=True
        Whether to warn of recordings that are clearly unfamiliar to both. Set ``warn=False`` on
        the steps inside, or they will warn too.

    Attributes
    ----------
    estimator_, fallback_ : classifier
        The fitted clones. :func:`adapt_to_controls` sets ``estimator_`` to None.
    classes_ : ndarray of shape (n_classes,)
        The labels.
    """

    __metadata_request__fit = {"groups": True}

    only_weaker = False  # for models that were pickled without it

    def __init__(
        self, estimator: Any, fallback: Any, *, only_weaker: bool = False, warn: bool = True
    ) -> None:
        self.estimator = estimator
        self.fallback = fallback
        self.only_weaker = only_weaker
        self.warn = warn

    @fill_doc
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit both classifiers on all the recordings.

        Parameters
        ----------
        %(X_for_estimator)s
        %(y_and_groups)s

        Returns
        -------
        %(returns_fitted)s
        """
        check_flags(self, "only_weaker", "warn")
        if not look_into(self.estimator).checks:
            raise ValueError(
                "estimator cannot tell which recordings are familiar. Make its features with a "
                "CheckedFeatures step."
            )
        self.estimator_, self.fallback_ = (
            fit_with_subjects(clone(model), X, y, groups)
            for model in (self.estimator, self.fallback)
        )
        self.classes_ = self.fallback_.classes_
        return self

    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return the probabilities from the classifier that answers for each recording.

        Parameters
        ----------
        %(X_for_estimator)s

        Returns
        -------
        %(returns_probabilities)s
        """
        check_is_fitted(self)
        probabilities = np.empty((len(X), len(self.classes_)))
        with announcing(self, X):
            if self.warn:
                warn_of_clear_cases(self._verdicts(X))
            for model, rows in assignments(self, X):
                probabilities[rows] = model.predict_proba(take(X, rows))
        return probabilities

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return the likeliest class of each recording.

        Parameters
        ----------
        %(X_for_estimator)s

        Returns
        -------
        %(returns_labels)s
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _verdicts(self, X: Any) -> list[Verdict]:
        verdicts: list[Any] = [None] * len(X)
        for model, rows in assignments(self, X):
            for row, verdict in zip(rows, verdicts_of(model, take(X, rows)), strict=True):
                verdicts[row] = verdict
        return verdicts


def assignments(model: FallbackClassifier, X: Any) -> list[tuple[Any, Array]]:
    """Each classifier that answers, and its rows."""
    stays = np.zeros(len(X), bool)
    if model.estimator_ is not None:
        stays[:] = [
            not verdict.is_weaker if model.only_weaker else verdict.signal_is_alike
            for verdict in verdicts_of(model.estimator_, X)
        ]
    choices = [(model.estimator_, stays), (model.fallback_, ~stays)]
    return [(part, np.flatnonzero(chosen)) for part, chosen in choices if chosen.any()]
