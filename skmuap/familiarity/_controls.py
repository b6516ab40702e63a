"""Re-centring a model on another laboratory's healthy subjects."""

import copy
from typing import Any

import numpy as np

from .._composition import classes_of, through, with_calibration
from .._parameters import check_choice, fill_doc
from ..metrics._diagnosis import find_normal_label, warn_if_guessed
from ._fallback import FallbackClassifier
from ._judging import around_judge
from ._step import as_numbers


@fill_doc
def adapt_to_controls(
    estimator: Any, X: Any, groups: Any = None, *, normal_label: Any = None
) -> Any:
    """Re-centre a model from elsewhere on a few healthy subjects of your own laboratory.

    Each feature is shifted, on a nearly logarithmic scale, so that the controls' mean falls on
    that of the model's normal class. No patient's label is needed. It helps
    :func:`~skmuap.pipeline.make_portable_pipeline`, of which only one classifier then
    answers. It does less for the diagnosis pipeline. Leave the controls out of any score.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline with a :class:`CheckedFeatures` step. It is left unchanged.
    X : sequence of shape (n_recordings,)
        The controls' recordings, made as your patients' are. Three subjects are a start;
        one is refused.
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
        raise ValueError(f"Which of {list(map(str, classes))} is normal? Pass normal_label=.")
    check_choice("normal_label", normal, classes)
    subjects = np.arange(len(X)) if groups is None else np.asarray(groups)
    if subjects.shape != (len(X),):
        raise ValueError(f"groups needs one subject for each of the {len(X)} recordings.")
    _, subject_of, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        raise ValueError(
            "One control is too few, since what is peculiar to them would be taken for the "
            "laboratory's. Give the recordings of three subjects or more."
        )

    adapted = copy.deepcopy(with_calibration(estimator, None))  # it held for the other laboratory
    before, judge, _ = around_judge(adapted)
    while isinstance(judge, FallbackClassifier):
        if judge.only_weaker and judge.estimator_ is not None:
            judge.fallback_ = judge.estimator_  # the controls show how strong a signal should be
        X, judge.estimator_ = through(before, X), None
        before, judge, _ = around_judge(judge.fallback_)
    if judge is None:
        raise ValueError(
            "The model keeps no record of its training data, so it cannot be adapted. Fit one "
            "with a CheckedFeatures step, such as make_portable_pipeline()."
        )
    features, profiles = judge._measure(through(before, X))
    if not np.isfinite(profiles).all():
        row = int(np.isfinite(profiles).all(axis=1).argmin())
        raise ValueError(
            f"The control in row {row} holds no contraction, or too little. Leave it out."
        )
    judge.experience_ = judge.experience_.centred_on(
        as_numbers(features), profiles, 1 / counts[subject_of], normal
    )
    return adapted


def is_adapted(model: Any) -> bool:
    judge = around_judge(model)[1]
    if isinstance(judge, FallbackClassifier):
        return judge.estimator_ is None
    return judge is not None and judge.experience_.feature_shift is not None
