"""One diagnosis from all of a subject's recordings."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline

from .._composition import take
from .._parameters import check_number, fill_doc
from .._runtime import in_brief, recorded_warnings, replay
from .._signal import Array
from ..exceptions import RecordingWarning, ScoreWarning, UnfamiliarWarning
from ..familiarity._experience import Verdict
from ..familiarity._judging import verdicts_of
from ._calibration import calibration_of
from ._rows import (
    check_column,
    leaves_out_rest,
    prepare_rows,
    recordings_in,
    search_usable,
    warn_if_misaligned,
)

_DEFAULT_ERROR_RATE = 0.1


class Answers(NamedTuple):
    """For each recording. ``shares`` are probabilities, or one vote where there are none."""

    predictions: Array
    shares: Array
    verdicts: list[Verdict] | None
    has_own_threshold: bool


@fill_doc
def predict_subjects(
    estimator: Any,
    X: Any,
    groups: Any = None,
    *,
    min_usable: float = 0.2,
    error_rate: float | None = None,
) -> pd.DataFrame:
    """Diagnose each subject from all their recordings, as :func:`evaluate` does.

    The diagnosis is the class with the highest mean probability. It is the one with most votes
    if the estimator has no ``predict_proba``, or predicts by a threshold of its own. A tie gives
    no diagnosis, and a warning. A subject's diagnosis never depends on the other subjects.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline or search.
    %(X_for_estimator)s
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject. By default all are from one.
    min_usable : float, default=0.2
        A recording with a smaller share free of faults is left out, with a warning. So is one
        with no contraction, as in :func:`evaluate`. A subject with no other recording keeps a row,
        with no diagnosis.
    error_rate : float, optional
        How often ``possible`` may lack the true class. It needs a model from :func:`calibrate`,
        for which the default is 0.1.

    Returns
    -------
    DataFrame
        For each subject: ``n_recordings``, ``prediction``, and ``probability_<class>`` or
        ``votes_<class>`` (as a share). Where ``X`` holds recordings, ``familiar`` says whether
        most of the subject's are like those of training, or is None if the model cannot judge,
        and ``reason`` says what is not. With a calibrated model, ``possible`` is the tuple of
        classes that cannot be ruled out; more than one means "unsure". For an unfamiliar
        subject, none can be ruled out.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skmuap.model_selection import predict_subjects
    >>> model = KNeighborsClassifier(1).fit([[0], [10]], ["NOR", "ALS"])
    >>> predict_subjects(model, [[1], [8], [9]], ["P1"] * 3).loc["P1", "prediction"]
    'ALS'
    """
    return diagnose(estimator, X, groups, min_usable, error_rate)[0]


def diagnose(
    estimator: Any, X: Any, groups: Any, min_usable: float, error_rate: float | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table of the subjects, and one of the usable recordings, indexed by their row of ``X``."""
    check_number("min_usable", min_usable, zero=True, at_most=1)
    check_number("error_rate", error_rate, at_most=0.5, also=[None])
    if not hasattr(estimator, "classes_"):
        raise ValueError("estimator must be a fitted classifier. Call its fit method first.")
    calibration = calibration_of(estimator)
    if error_rate is not None and calibration is None:
        raise ValueError(
            "The model is not calibrated, so it cannot keep to an error_rate. Use "
            "calibrate(model, evaluation), or save it with 'skmuap evaluate --save'."
        )
    warn_if_misaligned({"X": X, "groups": groups})
    X, names = prepare_rows(estimator, X)
    subjects = check_column("groups", ["subject"] * len(names) if groups is None else groups, names)
    X, usable = search_usable(estimator, X)
    kept = np.flatnonzero(usable >= min_usable)
    remedy = "check_quality shows why."
    if leaves_out_rest(estimator):
        remedy = "It is faulty, or holds no contraction; check_quality with mark_rest shows which."
    if not len(kept):
        raise ValueError(f"{in_brief(list(names))}: too little is usable. {remedy}")
    if len(kept) < len(names):
        message = f"Left out as unusable: {in_brief(list(np.delete(names, kept)))}. {remedy}"
        warnings.warn(message, RecordingWarning, stacklevel=3)
    classes, has_probabilities = np.asarray(estimator.classes_), hasattr(estimator, "predict_proba")
    answers = classify(estimator, take(X, kept), classes, judge=recordings_in(X) is not None)
    table = pool(answers, subjects[kept], classes, has_probabilities)
    if calibration is not None:
        rate = error_rate or _DEFAULT_ERROR_RATE
        shares, is_familiar = table[share_columns(classes)].to_numpy(), table.get("familiar")
        table["possible"] = [
            tuple(classes[calibration.possible(own, count, rate) | (familiar is False)].tolist())
            for own, count, familiar in zip(
                shares,
                table["n_recordings"],
                [None] * len(table) if is_familiar is None else is_familiar.tolist(),
                strict=True,
            )
        ]
    table = table.reindex(pd.Index(np.unique(subjects), name="subject"))
    if "reason" in table:
        is_dead = table["n_recordings"].isna()
        table["reason"] = table["reason"].mask(is_dead, "no recording is usable")
        table["familiar"] = table["familiar"].mask(is_dead, False)
    table["n_recordings"] = table["n_recordings"].fillna(0).astype(int)
    rows = pd.DataFrame({"recording": names[kept], "subject": subjects[kept]}, kept)
    return table, with_answers(rows, answers, classes, has_probabilities)


def classify(model: Any, X: Any, classes: Array, judge: bool) -> Answers:
    """The shares have a column even for a class that the model never saw."""
    with recorded_warnings() as notes:  # which keeps each once
        predictions = np.asarray(model.predict(X))
        shares = (predictions[:, None] == classes).astype(float)
        if hasattr(model, "predict_proba"):
            columns = np.asarray(model.classes_)[:, None] == classes
            shares = np.asarray(model.predict_proba(X)) @ columns
        verdicts = verdicts_of(model, X) if judge else None
    replay(note for note in notes if note[0] is not UnfamiliarWarning)  # the verdicts say more
    return Answers(predictions, shares, verdicts, _has_own_threshold(model))


def _has_own_threshold(model: Any) -> bool:
    model = getattr(model, "best_estimator_", model)
    if isinstance(model, Pipeline):
        return _has_own_threshold(model[-1])
    return isinstance(model, FixedThresholdClassifier | TunedThresholdClassifierCV)


def share_columns(classes: Array, are_probabilities: bool = True) -> list[str]:
    return [f"{'probability' if are_probabilities else 'votes'}_{label}" for label in classes]


def with_answers(
    rows: pd.DataFrame, answers: Answers, classes: Array, are_probabilities: bool
) -> pd.DataFrame:
    table = rows.assign(prediction=answers.predictions)
    if are_probabilities:
        table[share_columns(classes)] = answers.shares
    if answers.verdicts is not None:
        table["familiar"] = [verdict.familiar for verdict in answers.verdicts]
        table["reason"] = [verdict.reason for verdict in answers.verdicts]
    return table


def pool(
    answers: Answers, subjects: Array, classes: Array, are_probabilities: bool
) -> pd.DataFrame:
    predictions, shares, verdicts, has_own_threshold = answers
    columns = share_columns(classes, are_probabilities)
    grouped = pd.DataFrame(shares, columns=columns).groupby(subjects)
    table = grouped.mean().rename_axis("subject")
    votes = predictions[:, None] == classes
    # A classifier that we do not know may still overrule its probabilities.
    overrules = ~np.isclose((shares * votes).sum(axis=1), shares.max(axis=1)) | has_own_threshold
    by_vote = pd.Series(overrules).groupby(subjects).any()
    voted = pd.DataFrame(votes, columns=columns).groupby(subjects).mean()
    table.insert(0, "prediction", _winners(table.mask(by_vote, voted, axis=0), classes))
    table.insert(0, "n_recordings", grouped.size())
    if verdicts is not None:
        pooled = [
            _pool_verdicts([verdicts[row] for row in grouped.indices[s]]) for s in table.index
        ]
        table["familiar"], table["reason"] = zip(*pooled, strict=True)
    return table


def _winners(support: pd.DataFrame, classes: Array) -> pd.Series:
    values = support.to_numpy()
    winners = pd.Series(classes[values.argmax(axis=1)], support.index)
    is_tied = np.isclose(values, values.max(axis=1, keepdims=True), rtol=1e-9).sum(axis=1) > 1
    if not is_tied.any():
        return winners
    tied = list(map(str, support.index[is_tied]))
    warnings.warn(
        f"The classes tie for {len(tied)} subjects ({in_brief(tied)}), who get no diagnosis; "
        "in a score, they count as wrong. More recordings, or a classifier with finer "
        "probabilities, would settle it.",
        ScoreWarning,
        stacklevel=5,
    )
    return winners.astype(object).mask(is_tied, None)


def _pool_verdicts(verdicts: list[Verdict]) -> tuple[bool | None, str]:
    strange = [verdict for verdict in verdicts if verdict.familiar is False]
    if not strange:
        return verdicts[0].familiar, verdicts[0].reason
    reason = max(strange, key=lambda verdict: verdict.is_clear).reason
    if len(verdicts) > 1:
        reason = f"{len(strange)} of {len(verdicts)} recordings are unfamiliar; in one, {reason}"
    is_minority = 2 * len(strange) < len(verdicts)
    return (
        next(v.familiar for v in verdicts if v not in strange) if is_minority else False
    ), reason


def answer_in_words(answer: pd.Series) -> str:
    if not answer["n_recordings"]:
        return "no diagnosis"
    if answer["familiar"] is False or answer["familiar"] is np.False_:
        return f"unfamiliar, so not to be trusted (the model says {answer['prediction']})"
    if pd.isna(answer["prediction"]):
        return "unsure: a tie"
    others = [label for label in answer.get("possible", ()) if label != answer["prediction"]]
    if others:
        return f"unsure: {' or '.join(map(str, [answer['prediction'], *others]))}"
    return str(answer["prediction"])
