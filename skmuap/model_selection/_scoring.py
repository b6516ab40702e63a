"""scikit-learn's scorers, applied to answers that were given already."""

import re
from collections.abc import Mapping
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import get_scorer, get_scorer_names, make_scorer
from sklearn.utils.metadata_routing import MetadataRequest
from sklearn.utils.metaestimators import available_if

from .._containers import as_indexable
from .._diagnosis import classify, decision_columns, pool, share_columns
from .._inspection import classes_of, look_into
from .._runtime import recorded_warnings
from .._signal import Array

_SUBJECT = "subject"


class Answers(NamedTuple):
    """Cases' true and predicted classes, and their probabilities or decisions if there are any."""

    classes: Array
    labels: Array
    said: Array
    support: Array
    kind: str

    @classmethod
    def of(cls, cases: pd.DataFrame, classes: Array) -> "Answers":
        """A tie, or an answer that is no class, becomes the likeliest wrong class."""
        kinds = {"probability": share_columns(classes), "decision": decision_columns(classes)}
        kind = next((kind for kind, names in kinds.items() if names[0] in cases), "")
        support = (
            cases[kinds[kind]].to_numpy(float) if kind else np.zeros((len(cases), len(classes)))
        )
        labels = np.array(cases["label"].tolist())
        is_said = cases["prediction"].to_numpy()[:, None] == classes
        wrong = np.where(labels[:, None] == classes, -np.inf, support).argmax(axis=1)
        said = classes[np.where(is_said.any(axis=1), is_said.argmax(axis=1), wrong)]
        return cls(classes, labels, said, support, kind)

    def take(self, rows: Array) -> "Answers":
        return self._replace(
            labels=self.labels[rows], said=self.said[rows], support=self.support[rows]
        )

    def score(self, scorer: Any) -> float:
        no_features = np.empty((len(self.labels), 0))
        return float(scorer(_StandIn(self), no_features, self.labels))


class _StandIn(ClassifierMixin, BaseEstimator):
    """Gives a scorer the answers that a model gave."""

    def __init__(self, answers: Answers) -> None:
        self.answers, self.classes_ = answers, answers.classes

    def predict(self, X: Any) -> Array:
        return self.answers.said

    @available_if(lambda self: self.answers.kind == "probability")
    def predict_proba(self, X: Any) -> Array:
        return self.answers.support

    @available_if(lambda self: self.answers.kind == "decision")
    def decision_function(self, X: Any) -> Array:
        return self.answers.support[:, 1] if len(self.classes_) == 2 else self.answers.support

    def __repr__(self, N_CHAR_MAX: int = 0) -> str:
        return "the model"


def as_scorer(scoring: Any) -> Any:
    """Return a scorer of cases, from its name, a scorer, or a metric of labels and predictions."""
    if isinstance(scoring, SubjectScorer):
        return scoring.scorer
    if isinstance(scoring, str) and scoring in get_scorer_names():
        return _roc_auc if scoring == "roc_auc" else get_scorer(scoring)
    if not callable(scoring):
        raise ValueError(
            f"{scoring!r} is not a scorer. Pass a name from sklearn.metrics.get_scorer_names(), "
            "such as 'f1_macro', or the result of sklearn.metrics.make_scorer."
        )
    taken = [own for own in signature(scoring).parameters.values() if own.kind < own.VAR_POSITIONAL]
    # A scorer takes (estimator, X, y). A metric's third parameter, if any, is an option.
    if len(taken) < 2 or any(own.default is own.empty or own.name[0] == "y" for own in taken[2:3]):
        return scoring
    name = getattr(scoring, "__name__", "")
    if re.search("score|prob|decision", taken[1].name) or name.endswith(("loss", "error")):
        raise ValueError(
            f"{name or scoring} is a loss, or needs more than predicted labels. Wrap it in "
            "make_scorer, with greater_is_better=False or response_method='predict_proba'."
        )
    return make_scorer(scoring)


def _roc_auc(model: Any, X: Any, y: Any) -> float:
    """One against the rest, as in an evaluation. scikit-learn's takes only two classes."""
    return float(get_scorer("roc_auc" if len(model.classes_) == 2 else "roc_auc_ovr")(model, X, y))


def named_scorers(scoring: Any) -> dict[str, Any]:
    """Each as it was given, under its name."""
    if scoring is None:
        return {}
    if not isinstance(scoring, Mapping):
        listed = list(scoring) if isinstance(scoring, list | tuple | set) else [scoring]
        names = [
            own if isinstance(own, str) else getattr(own, "__name__", "score") for own in listed
        ]
        if len(set(names)) < len(names):
            raise ValueError("Several scorers need distinct names. Pass scoring as a dict.")
        scoring = dict(zip(names, listed, strict=True))
    for each in scoring.values():
        as_scorer(each)
    return {str(name): each for name, each in scoring.items()}


def make_subject_scorer(scoring: Any = "balanced_accuracy") -> Any:
    """Make a scorer for a search that scores per subject instead of per recording.

    A subject's recordings are pooled as in :func:`predict_subjects`, and a tie counts as wrong.
    It suits searches over parameters, but not ``RFECV`` or a tuned threshold.
    :func:`evaluate` and :func:`fit_by_subject` pass it the subjects, with metadata routing on or
    off. To call a search's ``fit`` yourself, turn routing on and pass ``groups``; or pass ``y`` as
    a Series whose index holds the subjects and is named "subject".

    Parameters
    ----------
    scoring : str, scorer or callable, default="balanced_accuracy"
        The metric: a name that scikit-learn knows, the result of ``make_scorer``, or a function
        of the true and the predicted labels, for which higher is better.

    Returns
    -------
    callable
        The scorer, ``scorer(estimator, X, y, groups=None)``.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skmuap.model_selection import make_subject_scorer
    >>> model = KNeighborsClassifier(1).fit([[0], [10]], ["NOR", "ALS"])
    >>> X, y = [[1], [8], [9], [2]], ["ALS", "ALS", "ALS", "NOR"]
    >>> make_subject_scorer("accuracy")(model, X, y, groups=["P1", "P1", "P1", "P2"])
    1.0
    """
    return SubjectScorer(scoring)


class SubjectScorer:
    def __init__(self, scoring: Any) -> None:
        self.scoring, self.scorer = scoring, as_scorer(scoring)

    def __call__(self, estimator: Any, X: Any, y: Any, groups: Any = None) -> float:
        if groups is None and not carries_subjects(y):
            raise ValueError(
                "A subject scorer needs the subjects, which scikit-learn hands to a scorer only "
                "with metadata routing on. Use fit_by_subject(search, X, y, groups); or call "
                "sklearn.set_config(enable_metadata_routing=True), and pass groups to fit."
            )
        classes = classes_of(estimator)
        answers = classify(estimator, as_indexable(X), classes, judge=False, decisions=True)
        subjects = np.asarray(y.index if groups is None else groups)
        answers = answers.assign(subject=subjects, label=np.ravel(y))
        if (answers.groupby("subject")["label"].nunique() > 1).any():
            raise ValueError("A subject has more than one label. Correct y, or the groups.")
        with recorded_warnings():  # a candidate's ties are not the result's
            pooled = pool(answers, classes)
        return Answers.of(pooled, classes).score(self.scorer)

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner="make_subject_scorer")
        request.score.add_request(param="groups", alias=True)
        return request

    def __repr__(self) -> str:
        return f"make_subject_scorer({self.scoring!r})"


def scores_by_subject(model: Any) -> bool:
    """Whether any part of the model has a subject scorer."""
    given = [vars(part.estimator).get("scoring") for part in look_into(model).learning]
    each = (own.values() if isinstance(own, Mapping) else [own] for own in given)
    return any(isinstance(scorer, SubjectScorer) for own in each for scorer in own)


def with_subjects(y: Array, groups: Array) -> pd.Series:
    """Labels that take their subjects along through any split, with routing on or off."""
    return pd.Series(y, pd.Index(groups.astype(str), name=_SUBJECT))


def carries_subjects(y: Any) -> bool:
    return isinstance(y, pd.Series) and y.index.name == _SUBJECT
