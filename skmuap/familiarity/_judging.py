"""Asking a fitted model whether recordings are like those that it was trained on."""

from typing import Any

import pandas as pd

from .._composition import flat_steps
from .._parameters import fill_doc
from ._experience import Verdict

_CANNOT_JUDGE = Verdict(
    None,
    "cannot judge: the model keeps no record of its training data. Fit one that has a "
    "CheckedFeatures step, as make_diagnosis_pipeline() does",
)


@fill_doc
def check_familiarity(estimator: Any, X: Any) -> pd.DataFrame:
    """Say whether each recording is like those that a model was trained on, and if not, why.

    Parameters
    ----------
    estimator : estimator
        A fitted pipeline or search. It can judge if it has a :class:`CheckedFeatures` step.
    %(X_for_estimator)s

    Returns
    -------
    DataFrame of shape (n_recordings, 2)
        ``familiar`` is True or False, or None where the model cannot judge. ``reason`` says why
        in plain words, and is empty for a familiar recording.
    """
    verdicts = verdicts_of(estimator, X)
    index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
    return pd.DataFrame(
        {"familiar": [v.familiar for v in verdicts], "reason": [v.reason for v in verdicts]}, index
    )


def verdicts_of(model: Any, X: Any) -> list[Verdict]:
    before, judge, _ = around_judge(model)
    if judge is None:
        return [_CANNOT_JUDGE] * (X.shape[0] if hasattr(X, "shape") else len(X))
    if not (hasattr(judge, "experience_") or hasattr(judge, "classes_")):
        raise ValueError("The model has not been fitted. Call its fit method first.")
    return judge._verdicts(through(before, X))


def around_judge(model: Any) -> tuple[list[Any], Any, list[Any]]:
    """The steps before the first that can judge, that step or None, and the steps after it."""
    steps = flat_steps(model)
    for index, step in enumerate(steps):
        if hasattr(step, "_verdicts"):
            return steps[:index], step, steps[index + 1 :]
    return [], None, steps


def through(steps: list[Any], X: Any) -> Any:
    for step in steps:
        X = step.transform(X)
    return X
