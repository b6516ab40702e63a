"""Asking a fitted model whether recordings are like those that it was trained on."""

from typing import Any

import pandas as pd

from .._containers import index_of
from .._inspection import Part, look_into, through
from .._parameters import fill_doc
from ._experience import Verdict

_NO_CHECK = (
    "the model keeps no record of its training data. Fit one that has a CheckedFeatures step, as "
    "make_diagnosis_pipeline() does"
)


@fill_doc
def check_familiarity(estimator: Any, X: Any) -> pd.DataFrame:
    """Say whether each recording is like those that a model was trained on, and if not, why.

    Parameters
    ----------
    estimator : estimator
        A fitted model. It can judge if a :class:`CheckedFeatures` step is anywhere inside it.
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


def verdicts_of(model: Any, X: Any) -> list[Verdict]:
    anatomy = look_into(model)
    if checks := fitted_checks(model):
        each = [check.estimator._verdicts(through(check.before, X)) for check in checks]
        return list(map(_joint, zip(*each, strict=True)))
    if anatomy.checks and not hasattr(model, "classes_"):
        raise ValueError("The model has not been fitted. Call its fit method first.")
    cause = f"skmuap cannot see into {anatomy.opaque}" if anatomy.opaque else _NO_CHECK
    return [Verdict(None, f"cannot judge: {cause}")] * (
        X.shape[0] if hasattr(X, "shape") else len(X)
    )


def fitted_checks(model: Any) -> list[Part]:
    checks = look_into(model).checks
    return [each for each in checks if {"experience_", "classes_"} & vars(each.estimator).keys()]


def _joint(verdicts: tuple[Verdict, ...]) -> Verdict:
    """Of an ensemble's checks: unfamiliar if that is clear to one, or half of them say so."""
    known = [verdict for verdict in verdicts if verdict.familiar is not None] or verdicts[:1]
    strange = sorted((each for each in known if not each.familiar), key=lambda v: not v.is_clear)
    if strange and (strange[0].is_clear or 2 * len(strange) >= len(known)):
        return strange[0]
    return next(verdict for verdict in known if verdict.familiar)
