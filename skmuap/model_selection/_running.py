"""Doing the work of an evaluation: the signal steps once, then each fold."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from .._containers import (
    recording_of,
    recordings_in,
    share_signals_with_workers,
    take,
    with_recordings,
)
from .._diagnosis import classify
from .._inspection import feature_names, look_into, through
from .._messages import in_brief
from .._runtime import Notes, note_place, recorded_warnings, replay
from .._runtime._jobs import run_jobs
from .._runtime._progress import progress_bar
from .._signal import Array
from ..exceptions import ScoreWarning
from ..familiarity import FallbackClassifier
from ..familiarity._step import as_numbers, split_stateless
from ..motor_units import MotorUnitClassifier
from ._fitting import fitted
from ._no_units import lacks_unit
from ._splits import Folds
from ._study import Study

# Few enough for a smooth progress bar, and enough to outweigh the cost of a task.
_ROWS_PER_TASK = 4


class OutOfFold(NamedTuple):
    """``answers`` has a table for each version of the test rows, indexed by row."""

    answers: list[pd.DataFrame]
    best_params: list[dict[str, Any]]
    weights: pd.DataFrame | None
    models: list[Any]


class Runner:
    """``model`` is the part of the estimator that learns, and ``measure`` makes its input."""

    def __init__(
        self,
        estimator: Any,
        n_jobs: int | None,
        progress: bool,
        *,
        keeps_models: bool = False,
        keeps_decisions: bool = False,
    ) -> None:
        self.head, self.model = split_stateless(estimator)
        self.n_jobs, self.progress = n_jobs, progress
        self.keeps_models, self.keeps_decisions = keeps_models, keeps_decisions

    def measure(self, X: Any, change: Callable[..., Any] | None = None, title: str = "") -> Any:
        """Run the leading steps that learn nothing, after changing each recording if asked."""
        return self._measure(X, change, title)[0]

    def measured(self, study: Study) -> Study:
        """The study as ``model`` gets it."""
        X, no_unit = self._measure(study.X, None, "")
        return study._replace(X=X, no_unit=None if study.no_unit is None else no_unit)

    def _measure(self, X: Any, change: Callable[..., Any] | None, title: str) -> tuple[Any, Array]:
        if self.head is None:
            return _measure(None, change, X), np.zeros(X.shape[0], bool)
        rows = np.arange(X.shape[0])
        chunks = np.split(rows, rows[_ROWS_PER_TASK::_ROWS_PER_TASK])
        tasks = [(_measure_and_flag, clone(self.head), change, take(X, own)) for own in chunks]
        sizes = [len(chunk) for chunk in chunks]
        # Each signal travels once, so it needs no temporary file.
        results = self.map(tasks, sizes, "recording", title, max_nbytes=None)
        parts, flags = zip(*results, strict=True)
        is_table = isinstance(parts[0], pd.DataFrame)
        X = pd.concat(parts, ignore_index=True) if is_table else np.concatenate(parts)
        return X, np.concatenate(flags)

    def input_names(self, X: Any) -> Any:
        """The names of the columns of a measured ``X``, or None."""
        if self.head is not None and X.ndim == 2:
            return feature_names(look_into(self.head).steps, None, X.shape[1])
        return getattr(X, "columns", None)

    def cross_predict(self, study: Study, folds: Folds, versions: Sequence[Any] = ()) -> OutOfFold:
        """``study.X`` is measured already. ``versions`` of it are tested too."""
        shared = self.model, study, versions, self.input_names(study.X)
        kept = self.keeps_models, self.keeps_decisions
        results = self.map(
            [(_run_fold, *shared, *f, *kept) for f in folds], [1] * len(folds), "fold"
        )
        warn_of_other_answers([result.answers[0] for result in results], study.y)
        by_version = zip(*(result.answers for result in results), strict=True)
        weights = [result.weights for result in results if result.weights is not None]
        return OutOfFold(
            [_joined(parts) for parts in by_version],
            [params for result in results for params in result.best_params],
            pd.concat(weights).groupby(level=0).sum() / len(weights) if weights else None,
            [model for result in results for model in result.models],
        )

    def map(
        self,
        tasks: Sequence[tuple[Any, ...]],
        sizes: list[int],
        unit: str,
        title: str = "",
        **options: Any,
    ) -> list[Any]:
        share_signals_with_workers()
        results = []
        style = {"unit": unit, "desc": title or f"{unit}s", "disable": not self.progress}
        with progress_bar(total=sum(sizes), **style) as bar:
            calls = [delayed(_with_notes)(task) for task in tasks]
            outcomes = run_jobs(Parallel, calls, self.n_jobs, **options)
            for (result, notes), size in zip(outcomes, sizes, strict=True):
                results.append(result)
                replay(notes)
                bar.update(size)
        return results


class OnDemand:
    """Changed rows that each fold makes for itself, so that all signals are never held twice."""

    def __init__(self, head: Any, change: Callable[..., Any], X: Any) -> None:
        self.head, self.change, self.X = head, change, X

    def __getitem__(self, rows: Array) -> Any:
        return _measure(self.head and clone(self.head), self.change, take(self.X, rows))


def _with_notes(task: tuple[Any, ...]) -> tuple[Any, Notes]:
    # Dask would keep a bare array on one worker only, and lose it if that worker died.
    function, *arguments = task
    with recorded_warnings() as notes:
        try:
            return function(*arguments), notes
        except Exception as error:
            note_place(error)
            raise


def _measure(head: Any, change: Callable[..., Any] | None, X: Any) -> Any:
    if change is not None and (rows := recordings_in(X)) is not None:
        X = with_recordings(X, [change(recording_of(row)) for row in rows])
    return X if head is None else head.fit_transform(X)


def _measure_and_flag(head: Any, change: Callable[..., Any] | None, X: Any) -> tuple[Any, Array]:
    with recorded_warnings() as notes:
        measured = _measure(head, change, X)
    replay(notes)
    return measured, lacks_unit(head.transform, X, [] if change else notes)


def _run_fold(
    model: Any,
    study: Study,
    versions: Sequence[Any],
    names: Any,
    train: Array,
    test: Array,
    keeps_model: bool,
    keeps_decisions: bool,
) -> OutOfFold:
    seen, classes = study.rows_of(study.X, train, train), np.unique(study.y)
    model = fitted(model, seen, study.y[train], study.groups[train], study.params_of(train))
    no_unit = None if study.no_unit is None else study.no_unit[test]
    answers = [
        answers_of(model, study.rows_of(study.X, test, train), classes, no_unit, keeps_decisions),
        *(answers_of(model, study.rows_of(each, test, train), classes) for each in versions),
    ]
    with recorded_warnings():  # the fit has issued them
        weights = _feature_weights(model, seen, names)
    answers = [table.set_axis(test) for table in answers]
    return OutOfFold(answers, best_params_of(model), weights, [model] if keeps_model else [])


def answers_of(
    model: Any, X: Any, classes: Array, no_unit: Array | None = None, decisions: bool = False
) -> pd.DataFrame:
    """A fitted model's. ``no_unit`` marks the rows known to have none, and asks for that column."""
    with recorded_warnings() as notes:
        table = classify(model, X, classes, bool(look_into(model).checks), decisions)
    replay(notes)
    if no_unit is not None:
        table["no_unit"] = no_unit | lacks_unit(model.predict, X, notes)
    return table


def best_params_of(model: Any) -> list[dict[str, Any]]:
    """One dict, or none. Where there are several searches, each key starts with its search."""
    searches = [part for part in look_into(model).tuned if not part.is_frozen]
    chosen = {
        f"{part.name}__{key}" if searches[1:] else key: value
        for part in searches
        for key, value in part.estimator.best_params_.items()
    }
    return [chosen] if searches else []


def warn_of_other_answers(folds: Sequence[pd.DataFrame], y: Array) -> None:
    said = {answer for fold in folds for answer in fold["prediction"].tolist()}
    if others := sorted(map(repr, said - set(y.tolist()))):
        warnings.warn(
            f"The model predicts {in_brief(others)}, which counts as wrong, since the classes are "
            f"{in_brief(np.unique(y).tolist())}. Have predict return labels from y.",
            ScoreWarning,
            stacklevel=2,
        )


def _joined(folds: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A search may choose a classifier without probabilities in one fold; then none has them."""
    table = pd.concat(folds, keys=range(len(folds)), names=["fold", None], join="inner")
    return table.reset_index("fold").sort_index()


def _feature_weights(model: Any, X: Any, names: Any) -> pd.DataFrame | None:
    """A linear model's weights for one standard deviation of each feature, a column a class."""
    *steps, last = look_into(model).steps
    if isinstance(last, FallbackClassifier):
        return _feature_weights(last.estimator_, through(steps, X), None)
    if isinstance(last, MotorUnitClassifier):
        units = last._filled(last._units(through(steps, X)).values)
        return _feature_weights(last.estimator_, units, last.features_.get_feature_names_out())
    weights = getattr(last, "coef_", None)
    if not isinstance(weights, np.ndarray):
        return None
    features, weights = as_numbers(through(steps, X)), np.atleast_2d(weights)
    if (n_classes := len(last.classes_)) == 2:
        weights = np.vstack([-weights, weights]) / 2
    elif hasattr(last, "decision_function_shape"):  # a row for each pair, in favour of its first
        first, second = (np.eye(n_classes)[own] for own in np.triu_indices(n_classes, 1))
        weights = (first - second).T @ weights / n_classes
    if weights.shape != (n_classes, features.shape[1]):
        return None
    index = feature_names(steps, names, features.shape[1])
    return pd.DataFrame((weights * features.std(axis=0)).T, index, last.classes_)
