"""One diagnosis from all of a subject's recordings."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._parameters import check_number, fill_doc
from .._runtime import recorded_warnings, replay
from .._signal import Array
from ..exceptions import RecordingWarning
from ._rows import check_column, prepare_rows, search_faults, take


@fill_doc
def predict_subjects(
    estimator: Any, X: Any, groups: Any = None, *, min_usable: float = 0.2
) -> pd.DataFrame:
    """Diagnose each subject from all their recordings, as :func:`evaluate` does.

    The diagnosis is the class with the highest mean probability. It is the one with most votes
    if the estimator has no ``predict_proba``, or predicts by a threshold of its own. A tie goes to
    the class that sorts first.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline or search.
    %(X_for_estimator)s
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject. By default all are from one.
    min_usable : float, default=0.2
        A recording with a smaller share free of faults is left out, with a warning. A subject
        with no other recording keeps a row, with no diagnosis.

    Returns
    -------
    DataFrame
        For each subject: ``n_recordings``, ``prediction``, and ``probability_<class>`` or
        ``votes_<class>`` (as a share).

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skmuap.model_selection import predict_subjects
    >>> model = KNeighborsClassifier(1).fit([[0], [10]], ["NOR", "ALS"])
    >>> predict_subjects(model, [[1], [8], [9]], ["P1"] * 3).loc["P1", "prediction"]
    'ALS'
    """
    check_number("min_usable", min_usable, zero=True, at_most=1)
    if not hasattr(estimator, "classes_"):
        raise ValueError("estimator must be a fitted classifier. Call its fit method first.")
    X, names = prepare_rows(estimator, X)
    subjects = check_column("groups", ["subject"] * len(names) if groups is None else groups, names)
    X, usable = search_faults(X)
    kept = usable >= min_usable
    if not kept.any():
        raise ValueError(f"{', '.join(names)}: too little is usable. check_quality shows why.")
    if not kept.all():
        message = f"Left out as unusable: {', '.join(names[~kept])}."
        warnings.warn(message, RecordingWarning, stacklevel=2)
    classes = np.asarray(estimator.classes_)
    with recorded_warnings() as notes:  # which keeps each once
        predictions, shares = classify(estimator, take(X, np.flatnonzero(kept)), classes)
    replay(notes)
    table = pool(shares, predictions, subjects[kept], classes, hasattr(estimator, "predict_proba"))
    table = table.reindex(pd.Index(np.unique(subjects), name="subject"))
    return table.assign(n_recordings=table["n_recordings"].fillna(0).astype(int))


def classify(model: Any, X: Any, classes: Array) -> tuple[Array, Array]:
    """Predictions; and probabilities or else votes, with a column even for a class never seen."""
    predictions = np.asarray(model.predict(X))
    if not hasattr(model, "predict_proba"):
        return predictions, (predictions[:, None] == classes).astype(float)
    columns = np.asarray(model.classes_)[:, None] == classes
    return predictions, np.asarray(model.predict_proba(X)) @ columns


def share_columns(classes: Array, are_probabilities: bool = True) -> list[str]:
    return [f"{'probability' if are_probabilities else 'votes'}_{label}" for label in classes]


def pool(
    shares: Array, predictions: Array, subjects: Array, classes: Array, are_probabilities: bool
) -> pd.DataFrame:
    columns = share_columns(classes, are_probabilities)
    grouped = pd.DataFrame(shares, columns=columns).groupby(subjects)
    table = grouped.mean().rename_axis("subject")
    votes = predictions[:, None] == classes
    predicts_likeliest = np.allclose((shares * votes).sum(axis=1), shares.max(axis=1))
    support = table if predicts_likeliest else pd.DataFrame(votes).groupby(subjects).mean()
    table.insert(0, "prediction", classes[support.to_numpy().argmax(axis=1)])
    table.insert(0, "n_recordings", grouped.size())
    return table
