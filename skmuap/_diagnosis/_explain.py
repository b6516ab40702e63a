"""Which features drove an answer."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._containers import Decomposition, Recording, recordings_in, take
from .._inspection import feature_names, look_into, offers, through
from .._messages import counted
from .._parameters import MIN_USABLE, SURE_QUALITY, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ..base import FeatureExtractor
from ..exceptions import ScoreWarning, UnfamiliarWarning
from ..familiarity import FallbackClassifier
from ..familiarity._fallback import assignments
from ..familiarity._step import LearningHalf, as_numbers
from ..motor_units import MotorUnitClassifier
from ..motor_units._typical import TypicalUnits
from ._answers import REFUSED, count_sure, diagnose


@fill_doc
def explain(estimator: Any, X: Any, *, min_usable: float = MIN_USABLE) -> pd.DataFrame:
    """List the features that drove one subject's diagnosis, beside each class's range in training.

    Each feature in turn is replaced by its median in the training data. Its contribution is how
    much that lowers the log odds of the predicted class against the runner-up. A model without
    ``CheckedFeatures`` stores no medians, so the imputer's fill value or the scaler's mean is used
    instead. The contributions do not add up to the prediction, since the median recording may
    already favour one class. Correlated features share their effect, so read them in groups. Of the
    portable pipeline, it explains the model that answered for most of the recordings.

    For a :class:`~skmuap.motor_units.MotorUnitClassifier`, a recording's feature is a weighted,
    nearly geometric mean over its units. All its units are moved together to replace it.

    If :func:`predict_subjects` has any ``doubts`` about this subject, they are repeated in a
    warning. For an unfamiliar subject, the table explains a class that is not to be trusted.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline or search, with ``predict_proba``.
    X : sequence of shape (n_recordings,)
        The recordings of one subject.
    min_usable : float, default=0.2
        As in :func:`predict_subjects`.

    Returns
    -------
    DataFrame
        A row for each feature, the strongest first. ``value`` is its median over the recordings,
        and ``contribution`` is positive where it speaks for the answer. ``low_<class>`` and
        ``high_<class>`` are its 5th and 95th percentiles in training, or NaN if the model has no
        ``CheckedFeatures`` step. ``note`` marks a feature of motor units if some recordings have no
        unit of quality 0.6 or more. ``attrs["prediction"]`` is the answer, and ``attrs["against"]``
        the next likeliest class.
    """
    _check_explainable(estimator)
    subjects, listing, X = diagnose(estimator, X, None, min_usable, None)
    pooled = subjects.iloc[0]
    if not pooled["n_recordings"]:
        raise ValueError(f"There is no answer to explain: {'; '.join(pooled['doubts'])}.")
    if doubts := pooled.get("doubts"):
        category = UnfamiliarWarning if pooled["answer"] == REFUSED else ScoreWarning
        warnings.warn(f"{pooled['answer']}. Doubts: {'; '.join(doubts)}.", category, stacklevel=2)
    return explain_answer(estimator, take(X, np.flatnonzero(listing["left_out"] == "")), pooled)


def _check_explainable(estimator: Any) -> None:
    if not offers(estimator, "predict_proba"):
        raise ValueError("explain needs probabilities. Use a classifier with predict_proba.")


def explain_answer(estimator: Any, used: Any, pooled: pd.Series) -> pd.DataFrame:
    """``explain``, from a subject's row of a diagnosis and the recordings that voted in it."""
    _check_explainable(estimator)
    classes = list(estimator.classes_)
    ranked = np.argsort(-pooled.filter(like="probability_").to_numpy(float), kind="stable")
    answer = ranked[0] if pd.isna(pooled["prediction"]) else classes.index(pooled["prediction"])
    rival = next(index for index in ranked if index != answer)
    with recorded_warnings():  # the diagnosis has issued them
        found = _features_of(estimator, used)
        contributions = _contributions(found, answer, rival)
    table = pd.DataFrame(found.values, columns=found.names).median().to_frame("value")
    experience = found.experience
    table["contribution"] = contributions
    for index, label in enumerate(classes):
        bounds = (np.nan, np.nan) if experience is None else experience.class_ranges[index]
        table[f"low_{label}"], table[f"high_{label}"] = bounds
    table["note"] = np.where(found.rest_on_units, _doubt_about_units(found.rows), "")
    table = table.sort_values("contribution", key=abs, ascending=False).rename_axis("feature")
    table.attrs.update(prediction=classes[answer], against=classes[rival])
    return table


class _Features(NamedTuple):
    """A row for each recording. ``predict`` gives probabilities for any stack of such tables."""

    rows: Any
    values: Array
    names: Array
    rest_on_units: list[bool]
    experience: Any
    usual_values: list[Any]
    predict: Callable[[Array], Array]


def _features_of(model: Any, X: Any) -> _Features:
    """The first table of features that the model makes of ``X``."""
    steps = look_into(model).steps
    while recordings_in(X) is not None:
        step = steps.pop(0)
        if isinstance(step, FallbackClassifier):
            chosen, rows = max(assignments(step, X), key=lambda pair: len(pair[1]))
            return _features_of(chosen, take(X, rows))
        if isinstance(step, MotorUnitClassifier):
            return _of_units(step, X)
        if not steps:
            raise ValueError(
                f"{type(step).__name__} takes recordings, so it has no features of its own. To "
                "explain the model, put that wrapper around the classifier alone."
            )
        if recordings_in(output := step.transform(X)) is None:
            halves = [steps.pop(0)] if isinstance(steps[0], LearningHalf) else []
            return _of_steps(X, [step, *halves], steps)
        X = output
    return _of_steps(X, [], steps)


def _of_units(model: MotorUnitClassifier, rows: Any) -> _Features:
    typical, experience = TypicalUnits(model, rows), model.experience_

    def predict(values: Array) -> Array:
        return typical.probabilities(values, np.arange(len(values)) % len(rows))

    names, usual = typical.names, [experience.medians]
    return _Features(rows, typical.values, names, [True] * len(names), experience, usual, predict)


def _of_steps(rows: Any, makers: list[Any], rest: list[Any]) -> _Features:
    features = through(makers, rows)

    def predict(values: Any) -> Array:
        if isinstance(features, pd.DataFrame):
            values = pd.DataFrame(values, columns=features.columns)
        return rest[-1].predict_proba(through(rest[:-1], values))

    names = feature_names(makers, getattr(rows, "columns", None), features.shape[1])
    experience = next((m.experience_ for m in makers if hasattr(m, "experience_")), None)
    of_units, usual = _rest_on_units(makers, names), _usual_values(rest[0], experience)
    return _Features(rows, as_numbers(features), names, of_units, experience, usual, predict)


def _contributions(features: _Features, answer: int, rival: int) -> Array:
    n_rows, n_features = features.values.shape
    # One block of rows for each feature that is replaced, and a last one as they are.
    replace = np.eye(n_features + 1, n_features, dtype=bool)[:, None]
    for usual in features.usual_values:
        trials = np.where(replace, usual, features.values).reshape(-1, n_features)
        with suppress(ValueError):
            logs = np.log(features.predict(trials).clip(1e-12))
            odds = (logs[:, answer] - logs[:, rival]).reshape(-1, n_rows).mean(axis=1)
            return odds[-1] - odds[:-1]
    raise ValueError(
        "The model has stored no typical value of its features to compare with. Give it a "
        "CheckedFeatures step, an imputer or a StandardScaler, and fit it again."
    )


def _usual_values(first: Any, experience: Any) -> list[Any]:
    """The features' medians in training; or NaN, for an imputer to fill; or a scaler's centres."""
    if experience is not None:
        return [experience.medians]
    centres = (getattr(first, name, None) for name in ("center_", "mean_"))
    return [np.nan, *(own for own in centres if own is not None)]


def _rest_on_units(makers: list[Any], names: Array) -> list[bool]:
    parts = [part.estimator for maker in makers for part in look_into(maker).working]
    of_units = {
        name
        for part in parts
        if isinstance(part, FeatureExtractor) and Recording not in part.accepts
        for name in part.feature_names()
    }
    return [str(name).rpartition("__")[2] in of_units for name in names]


def _doubt_about_units(rows: Any) -> str:
    units = [row for row in np.ravel(rows) if isinstance(row, Decomposition)]
    unsure = (count_sure(units) == 0).sum()
    where = f"{unsure} of {counted(len(units), 'recording')}"
    return f"no unit of quality {SURE_QUALITY} or more in {where}" if unsure else ""
