"""Re-centring a model on another laboratory's healthy subjects."""

import copy
from typing import Any

import numpy as np

from .._inspection import classes_of, inputs_of, is_check, keep, kept_with
from .._messages import Argument, Message
from .._parameters import check_choice, fill_doc
from .._signal import Array
from ..metrics._diagnosis import find_normal_label, warn_if_guessed
from ._fallback import FallbackClassifier
from ._judging import fitted_checks
from ._step import as_numbers


@fill_doc
def adapt_to_controls(
    estimator: Any, X: Any, groups: Any = None, *, normal_label: Any = None
) -> Any:
    """Adapt a model from another laboratory to yours, using a few of your healthy subjects.

    Each feature is shifted, on a nearly logarithmic scale, so that the controls' mean falls on
    that of the model's normal class. No patient's label is needed. It helps most with
    :func:`~skmuap.pipeline.make_portable_pipeline`, whose second model then makes all predictions.
    Leave the controls out of any score.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline with a :class:`CheckedFeatures` step. It is left unchanged.
    X : sequence of shape (n_recordings,)
        The controls' recordings, made as your patients' are. Use three subjects or more. A single
        subject is an error.
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject, so that subjects weigh the same. By default, each recording
        counts as a subject.
    %(normal_label)s

    Returns
    -------
    classifier
        A copy of the model, for recordings from the controls' laboratory only. It has no
        calibration, so it gives the likeliest class and rules out none.
    """
    classes = list(classes_of(estimator))
    normal = warn_if_guessed(find_normal_label(classes)) if normal_label is None else normal_label
    if normal is None:
        question = f"Which of {list(map(str, classes))} is normal? Pass "
        raise ValueError(Message(question, Argument("normal_label"), "."))
    check_choice(Argument("normal_label", None), normal, classes)
    subjects = np.arange(len(X)) if groups is None else np.asarray(groups)
    if subjects.shape != (len(X),):
        raise ValueError(f"groups needs one subject for each recording; X has {len(X)}.")
    _, subject_of, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        raise ValueError(
            "One control is too few, since one person's own traits would be mistaken for the "
            "laboratory's. Give the recordings of three subjects or more."
        )

    if not fitted_checks(adapted := copy.deepcopy(estimator)):
        raise ValueError(
            "The model keeps no record of its training data, so it cannot be adapted. Fit one "
            "with a CheckedFeatures step, such as make_portable_pipeline()."
        )
    _centre(adapted, X, 1 / counts[subject_of], normal)
    # The calibration held for the other laboratory, and is left behind.
    return keep(adapted, {"card": kept_with(estimator).card | {"n_controls": len(counts)}})


def _centre(model: Any, X: Any, weights: Array, normal: Any) -> None:
    """Re-centre every check of the model itself."""
    for judge, rows in {id(pair[0]): pair for pair in inputs_of(model, X, is_check)}.values():
        if isinstance(judge, FallbackClassifier):
            if judge.only_weaker and judge.estimator_ is not None:
                judge.fallback_ = judge.estimator_  # the controls show how strong a signal is
            if not fitted_checks(judge.fallback_):
                raise ValueError(
                    "The fallback has no CheckedFeatures step, so it cannot be adapted."
                )
            judge.estimator_ = None
            _centre(judge.fallback_, rows, weights, normal)
            continue
        features, profiles = judge._measure(rows)
        if not np.isfinite(profiles).all():
            row = int(np.isfinite(profiles).all(axis=1).argmin())
            raise ValueError(
                f"The control in row {row} holds no contraction, or too little. Leave it out."
            )
        if normal not in judge.experience_.classes:
            raise ValueError(
                "A wrapper has fitted the model's CheckedFeatures on other labels, so its normal "
                "class is not known. Adapt a model without that wrapper."
            )
        judge.experience_ = judge.experience_.centred_on(
            as_numbers(features), profiles, weights, normal
        )


def is_adapted(model: Any) -> bool:
    return any(
        judge.estimator_ is None
        if isinstance(judge, FallbackClassifier)
        else judge.experience_.feature_shift is not None
        for judge in fitted_checks(model)
    )
