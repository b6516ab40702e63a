"""A model's answer for each recording, and a subject's from all of theirs."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._inspection import look_into, offers
from .._messages import counted, in_brief
from .._runtime import recorded_warnings, replay
from .._signal import Array
from ..exceptions import ScoreWarning, UnfamiliarWarning
from ..familiarity._judging import verdicts_of


def share_columns(classes: Array, are_probabilities: bool = True) -> list[str]:
    return [f"{'probability' if are_probabilities else 'votes'}_{label}" for label in classes]


def decision_columns(classes: Array) -> list[str]:
    return [f"decision_{label}" for label in classes]


def _with_decisions(answers: pd.DataFrame, model: Any, X: Any, classes: Array) -> pd.DataFrame:
    """Add the decision function of a model that has no probabilities, for metrics that rank."""
    if share_columns(classes)[0] in answers or not offers(model, "decision_function"):
        return answers
    with recorded_warnings():  # the prediction has issued them
        values = np.asarray(model.decision_function(X))
    values = np.column_stack([-values, values]) if values.ndim == 1 else values
    if list(model.classes_) != list(classes) or values.shape[1] != len(classes):
        return answers
    return answers.assign(**dict(zip(decision_columns(classes), values.T, strict=True)))


def classify(
    model: Any, X: Any, classes: Array, judge: bool, decisions: bool = False
) -> pd.DataFrame:
    """A row for each recording, with a column even for a class that the model never saw.

    ``by_vote`` and ``is_clear`` serve only :func:`pool`, and :func:`shown` drops them.
    """
    if not X.shape[0]:  # which estimators refuse
        names = share_columns(classes) if offers(model, "predict_proba") else []
        kinds = {"prediction": object, "by_vote": bool, "familiar": object, "reason": object}
        kinds |= dict.fromkeys(names, float)
        return pd.DataFrame(columns=list(kinds)).astype(kinds)
    with recorded_warnings() as notes:  # which keeps each once
        said = np.asarray(model.predict(X))
        table = pd.DataFrame({"prediction": said, "by_vote": look_into(model).has_own_threshold})
        if offers(model, "predict_proba"):
            columns = np.asarray(model.classes_)[:, None] == classes
            table[share_columns(classes)] = shares = np.asarray(model.predict_proba(X)) @ columns
            # A classifier that we do not know may still overrule its probabilities.
            of_said = (shares * (said[:, None] == classes)).sum(axis=1)
            table["by_vote"] |= ~np.isclose(of_said, shares.max(axis=1))
        if judge:
            verdicts = pd.DataFrame(verdicts_of(model, X))
            table = table.join(verdicts[["familiar", "reason", "is_clear"]])
    has_verdicts = judge and table["familiar"].notna().all()  # which say more than the warning
    replay(note for note in notes if not (has_verdicts and note[0] is UnfamiliarWarning))
    return _with_decisions(table, model, X, classes) if decisions else table


def shown(answers: pd.DataFrame) -> pd.DataFrame:
    return answers.drop(columns=["by_vote", "is_clear"], errors="ignore")


def pool(answers: pd.DataFrame, classes: Array) -> pd.DataFrame:
    """A row for each subject, from those of :func:`classify` with a column ``subject``.

    A column ``label`` is kept.
    """
    has_probabilities = share_columns(classes)[0] in answers
    columns, grouped = share_columns(classes, has_probabilities), answers.groupby("subject")
    votes = answers["prediction"].to_numpy()[:, None] == classes
    votes = pd.DataFrame(votes, answers.index, columns).groupby(answers["subject"]).mean()
    table = grouped[columns].mean() if has_probabilities else votes
    winners = _winners(table.mask(grouped["by_vote"].any(), votes, axis=0), classes)
    table = pd.DataFrame({"n_recordings": grouped.size(), "prediction": winners}).join(table)
    if "label" in answers:
        table.insert(0, "label", grouped["label"].first())
    if decision_columns(classes)[0] in answers:
        table = table.join(grouped[decision_columns(classes)].mean())
    if "familiar" in answers:
        verdicts = [_pool_verdicts(own) for _, own in grouped]
        table = table.join(pd.DataFrame(verdicts, table.index, ["familiar", "reason"]))
    return table


def _winners(support: pd.DataFrame, classes: Array) -> pd.Series:
    values = support.to_numpy()
    winners = pd.Series(classes[values.argmax(axis=1)], support.index)
    is_tied = np.isclose(values, values.max(axis=1, keepdims=True), rtol=1e-9).sum(axis=1) > 1
    if not is_tied.any():
        return winners
    tied = list(map(str, support.index[is_tied]))
    warnings.warn(
        f"The classes tie for {counted(len(tied), 'subject')} ({in_brief(tied)}). A tie gives no "
        "diagnosis, and counts as wrong in a score. More recordings, or a classifier with finer "
        "probabilities, would settle it.",
        ScoreWarning,
        stacklevel=5,
    )
    return winners.astype(object).mask(is_tied, None)


def _pool_verdicts(own: pd.DataFrame) -> tuple[bool | None, str]:
    """A subject is unfamiliar if half or more of their recordings are."""
    is_strange = own["familiar"].eq(False)
    familiar = False if is_strange.mean() >= 0.5 else own["familiar"][~is_strange].tolist()[0]
    if not is_strange.any():
        return familiar, own["reason"].iloc[0]
    reason = own["reason"][own["is_clear"][is_strange].idxmax()]
    if len(own) > 1:
        verb = "is unfamiliar:" if is_strange.sum() == 1 else "are unfamiliar; in one,"
        reason = f"{is_strange.sum()} of {len(own)} recordings {verb} {reason}"
    return familiar, reason
