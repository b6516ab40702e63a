"""Which features drove an answer, and which matter to a model."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._composition import flat_steps, take
from .._containers import Decomposition, Recording
from .._parameters import check_number, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ..base import FeatureExtractor
from ..familiarity import FallbackClassifier
from ..familiarity._judging import through
from ..familiarity._step import LearningHalf, as_numbers
from ._pooling import predict_subjects
from ._rows import prepare_rows, recordings_in, search_usable

# TemplateDecomposer's own default: below it, most of a unit's firings are wrong.
SURE_QUALITY = 0.6


@fill_doc
def explain(estimator: Any, X: Any, *, min_usable: float = 0.2) -> pd.DataFrame:
    """List the features that drove one subject's diagnosis, beside each class's range in training.

    A feature's contribution is how much the log odds of the answer against the next likeliest
    class fall when that feature alone is set to its median in training. Features that go together
    share their effect, so read them in groups. Of the portable pipeline, it explains the model that
    answered for most of the recordings.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline or search, with ``predict_proba``.
    X : sequence of shape (n_recordings,)
        The recordings of one subject.
    min_usable : float, default=0.2
        A recording with a smaller share free of faults is left out, with a warning.

    Returns
    -------
    DataFrame
        A row for each feature, the strongest first. ``value`` is its median over the recordings,
        and ``contribution`` is positive where it speaks for the answer. ``low_<class>`` and
        ``high_<class>`` are its 5th and 95th percentiles in training, or NaN if the model kept
        none. ``note`` marks a measure of motor units that rests on no sure unit.
        ``attrs["prediction"]`` is the answer, and ``attrs["against"]`` the next likeliest class.
    """
    check_number("min_usable", min_usable, zero=True, at_most=1)
    if not hasattr(estimator, "predict_proba"):
        raise ValueError("explain needs probabilities. Use a classifier with predict_proba.")
    pooled = predict_subjects(estimator, X, min_usable=min_usable).iloc[0]
    classes = list(estimator.classes_)
    ranked = np.argsort(-pooled.filter(like="probability_").to_numpy(float), kind="stable")
    answer = ranked[0] if pd.isna(pooled["prediction"]) else classes.index(pooled["prediction"])
    rival = next(index for index in ranked if index != answer)
    X, usable = search_usable(estimator, prepare_rows(estimator, X)[0])
    with recorded_warnings():  # predict_subjects has issued them
        rows, makers, rest = _to_features(estimator, take(X, np.flatnonzero(usable >= min_usable)))
        features = through(makers, rows)
        names = feature_names(makers, getattr(rows, "columns", None), features.shape[1])
        experience = next((m.experience_ for m in makers if hasattr(m, "experience_")), None)
        # With no record of training, the model's imputer supplies the usual value.
        usual = np.full(len(names), np.nan) if experience is None else experience.medians
        contributions = _contributions(rest, features, usual, answer, rival)
    table = pd.DataFrame(as_numbers(features), columns=names).median().to_frame("value")
    table["contribution"] = contributions
    for index, label in enumerate(classes):
        bounds = (np.nan, np.nan) if experience is None else experience.class_ranges[index]
        table[f"low_{label}"], table[f"high_{label}"] = bounds
    table["note"] = np.where(_rest_on_units(makers, names), _doubt_about_units(rows), "")
    table = table.sort_values("contribution", key=abs, ascending=False).rename_axis("feature")
    table.attrs.update(prediction=classes[answer], against=classes[rival])
    return table


def _to_features(model: Any, X: Any) -> tuple[Any, list[Any], list[Any]]:
    """The last rows of containers, the steps that turn them into features, and the steps after."""
    steps = flat_steps(model)
    while recordings_in(X) is not None:
        step = steps.pop(0)
        if isinstance(step, FallbackClassifier):
            chosen, rows = max(step._assignments(X), key=lambda pair: len(pair[1]))
            return _to_features(chosen, take(X, rows))
        if not hasattr(step, "transform"):
            raise ValueError(f"{type(step).__name__} takes recordings, so it has no features.")
        if recordings_in(output := step.transform(X)) is None:
            return X, [step, *([steps.pop(0)] if isinstance(steps[0], LearningHalf) else [])], steps
        X = output
    return X, [], steps


def feature_names(steps: list[Any], names: Any, count: int) -> Array:
    with suppress(AttributeError, ValueError, TypeError):
        for step in steps:
            names = step.get_feature_names_out(names)
        if names is not None and len(names) == count:
            return np.asarray(names, dtype=object)
    return np.array([f"x{index}" for index in range(count)], dtype=object)


def _contributions(steps: list[Any], features: Any, usual: Array, answer: int, rival: int) -> Array:
    values = as_numbers(features)
    n_rows, n_features = values.shape
    # One block of rows for each feature that is replaced, and a last one as they are.
    replace = np.eye(n_features + 1, n_features, dtype=bool)[:, None]
    trials: Any = np.where(replace, usual, values).reshape(-1, n_features)
    if isinstance(features, pd.DataFrame):
        trials = pd.DataFrame(trials, columns=features.columns)
    try:
        logs = np.log(steps[-1].predict_proba(through(steps[:-1], trials)).clip(1e-12))
    except ValueError as error:
        raise ValueError(
            "The model knows no usual value for its features. Give it a CheckedFeatures step or "
            "an imputer, and fit it again."
        ) from error
    odds = (logs[:, answer] - logs[:, rival]).reshape(-1, n_rows).mean(axis=1)
    return odds[-1] - odds[:-1]


def _rest_on_units(makers: list[Any], names: Array) -> list[bool]:
    parts = [part for maker in makers for part in (maker, *maker.get_params().values())]
    of_units = {
        name
        for part in parts
        if isinstance(part, FeatureExtractor) and Recording not in part.accepts
        for name in part.feature_names()
    }
    return [str(name).rpartition("__")[2] in of_units for name in names]


def _doubt_about_units(rows: Any) -> str:
    units = [row for row in np.ravel(rows) if isinstance(row, Decomposition)]
    unsure = sum(not (each.quality >= SURE_QUALITY).any() for each in units)
    return f"rests on no sure unit in {unsure} of {len(units)} recordings" if unsure else ""


def feature_weights(model: Any, X: Any, names: Any) -> pd.DataFrame | None:
    """A linear model's weights for one standard deviation of each feature, a column a class."""
    *steps, last = flat_steps(model)
    if isinstance(last, FallbackClassifier):
        return feature_weights(last.estimator_, through(steps, X), None)
    weights = getattr(last, "coef_", None)
    if not isinstance(weights, np.ndarray):
        return None
    features, weights = as_numbers(through(steps, X)), np.atleast_2d(weights)
    if len(last.classes_) == 2:
        weights = np.vstack([-weights, weights]) / 2
    if weights.shape != (len(last.classes_), features.shape[1]):
        return None
    index = feature_names(steps, names, features.shape[1])
    return pd.DataFrame((weights * features.std(axis=0)).T, index, last.classes_)
