"""Sensitivity and specificity as Krishna and Thomas define them."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_consistent_length, column_or_1d

from .._messages import Argument, Message
from .._parameters import fill_doc
from ..exceptions import ScoreWarning

_CODES = ("0", "0.0", "false")
_NORMAL_NAMES = {"nor", "normal", "healthy", "control", "controls", "hea", *_CODES}


@fill_doc
def specificity_score(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    normal_label: Any = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Return the share of normal cases that are diagnosed as normal, or NaN if none is normal.

    Parameters
    ----------
    %(y_true_and_pred)s
    %(normal_label)s
    %(sample_weight)s

    Returns
    -------
    float
        The specificity, from 0 to 1.

    Examples
    --------
    >>> from skmuap.metrics import specificity_score
    >>> specificity_score(["NOR", "NOR", "ALS"], ["NOR", "MYO", "ALS"])
    0.5
    """
    true, predicted = _columns(y_true, y_pred)
    return _share_correct(
        true, predicted, true == _normal(true, predicted, normal_label), sample_weight
    )


@fill_doc
def sensitivity_score(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    label: Any = None,
    normal_label: Any = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Return the share of a disease's cases that get that diagnosis, or NaN if it has no case.

    Parameters
    ----------
    %(y_true_and_pred)s
    label : str, int or bool, optional
        The disease. By default all cases that are not normal count, each against its own label.
    %(normal_label)s
    %(sample_weight)s

    Returns
    -------
    float
        The sensitivity, from 0 to 1.

    Examples
    --------
    >>> from sklearn.metrics import make_scorer
    >>> from skmuap.metrics import sensitivity_score
    >>> sensitivity_score(["ALS", "ALS", "NOR"], ["ALS", "MYO", "NOR"], label="ALS")
    0.5
    >>> scorer = make_scorer(sensitivity_score, label="ALS")
    """
    true, predicted = _columns(y_true, y_pred)
    cases = true != _normal(true, predicted, normal_label) if label is None else true == label
    return _share_correct(true, predicted, cases, sample_weight)


def find_normal_label(labels: Iterable[Any]) -> Any:
    """The one label that means "normal", or None."""
    found = {label for label in labels if str(label).strip().casefold() in _NORMAL_NAMES}
    return found.pop() if len(found) == 1 else None


def warn_if_guessed(normal: Any) -> Any:
    """Returns its argument. A code says nothing of its meaning, whereas a name does."""
    if str(normal).strip().casefold() in _CODES:
        cause = f"The class {normal} is taken as normal, which is a guess: LabelEncoder, for one, "
        remedy = "Pass ", Argument("normal_label"), " to say which class is normal."
        warnings.warn(Message(cause, "gives 0 to ALS. ", *remedy), ScoreWarning, stacklevel=4)
    return normal


def _normal(true: Any, predicted: Any, normal_label: Any) -> Any:
    labels = {*true.tolist(), *predicted.tolist()}
    normal = warn_if_guessed(find_normal_label(labels)) if normal_label is None else normal_label
    if normal is None and not labels <= {"MYO", "ALS"}:  # a fold may hold patients only
        raise ValueError(f"Which of {sorted(map(str, labels))} is normal? Pass normal_label=.")
    return normal


def _columns(y_true: ArrayLike, y_pred: ArrayLike) -> tuple[Any, Any]:
    check_consistent_length(y_true, y_pred)
    return column_or_1d(y_true).astype(object), column_or_1d(y_pred).astype(object)


def _share_correct(true: Any, predicted: Any, cases: Any, weights: ArrayLike | None) -> float:
    weight = (np.ones(len(true)) if weights is None else np.asarray(weights, float)) * cases
    return float(weight[true == predicted].sum() / weight.sum()) if weight.any() else float("nan")
