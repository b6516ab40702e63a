"""Asking a fitted model whether recordings are like those that it was trained on."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._containers import index_of, recording_of, recordings_in, take
from .._inspection import inputs_of, is_check, look_into
from .._parameters import fill_doc
from ._experience import Verdict

_NO_CHECK = (
    "the model keeps no record of its training data. Fit one that has a CheckedFeatures step, as "
    "make_diagnosis_pipeline() does"
)
_UNHEARD = (
    "the model has a CheckedFeatures step, but a wrapper runs it in another thread or not at all. "
    "Put the step before the wrapper"
)


@fill_doc
def check_familiarity(estimator: Any, X: Any) -> pd.DataFrame:
    """Return whether each recording is like a model's training data, and if not, why.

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
    anatomy, n_rows = look_into(model), _count(X)
    if anatomy.checks and not (fitted_checks(model) or hasattr(model, "classes_")):
        raise ValueError("The model has not been fitted. Call its fit method first.")
    heard = inputs_of(model, X, _is_fitted_check) if anatomy.checks or anatomy.opaque else []
    if not heard:
        cause = _UNHEARD if fitted_checks(model) else _NO_CHECK
        cause = f"skmuap cannot see into {anatomy.opaque}" if anatomy.opaque else cause
        return [Verdict(None, f"cannot judge: {cause}")] * n_rows
    is_wrapped = not any(map(_is_fitted_check, anatomy.steps))
    if n_rows > 1 and is_wrapped and not all(_are_in_order(rows, X) for _, rows in heard):
        return [verdicts_of(model, take(X, np.array([row])))[0] for row in range(n_rows)]
    each = [check._verdicts(rows) for check, rows in heard]
    by_row = zip(*each, strict=True) if n_rows > 1 else [tuple(chain(*each))]
    return list(map(_joint, by_row))


def fitted_checks(model: Any) -> list[Any]:
    return list(filter(_is_fitted_check, look_into(model).checks))


def _is_fitted_check(step: Any) -> bool:
    return is_check(step) and bool({"experience_", "classes_"} & vars(step).keys())


def _are_in_order(heard: Any, X: Any) -> bool:
    """Whether names prove it. A wrapper may sort its rows, or hand them on a few at a time."""
    if (theirs := recordings_in(heard)) is None or (ours := recordings_in(X)) is None:
        return False
    names = [recording_of(row).name for row in ours]
    return len(set(names)) == len(names) and names == [recording_of(row).name for row in theirs]


def _count(X: Any) -> int:
    return X.shape[0] if hasattr(X, "shape") else len(X)


def _joint(verdicts: tuple[Verdict, ...]) -> Verdict:
    """Of an ensemble's checks: unfamiliar if that is clear to one, or half of them say so."""
    known = [verdict for verdict in verdicts if verdict.familiar is not None] or verdicts[:1]
    strange = sorted((each for each in known if not each.familiar), key=lambda v: not v.is_clear)
    if strange and (strange[0].is_clear or 2 * len(strange) >= len(known)):
        return strange[0]
    return next(verdict for verdict in known if verdict.familiar)
