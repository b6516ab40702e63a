"""Asking a fitted model whether recordings are like those that it was trained on."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.preprocessing import FunctionTransformer

from .._composition import flat_steps, through
from .._containers import index_of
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
    return pd.DataFrame(
        {"familiar": [v.familiar for v in verdicts], "reason": [v.reason for v in verdicts]},
        index_of(X),
    )


class Judge:
    """A step that can tell whether recordings are like those that it was fitted on."""

    def _verdicts(self, X: Any) -> list[Verdict]:
        raise NotImplementedError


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
        if isinstance(step, Judge):
            return steps[:index], step, steps[index + 1 :]
        if isinstance(step, ColumnTransformer):
            for _, inner, columns in getattr(step, "transformers_", step.transformers):
                before, judge, _ = around_judge(inner)
                if judge is not None:
                    select = FunctionTransformer(partial(_columns_of, columns))
                    return [*steps[:index], select, *before], judge, []
    return [], None, steps


def _columns_of(columns: Any, X: Any) -> Any:
    table = pd.DataFrame(X)
    by_name = isinstance(columns, str) or any(isinstance(each, str) for each in np.ravel(columns))
    return table.loc[:, columns] if by_name else table.iloc[:, columns]
