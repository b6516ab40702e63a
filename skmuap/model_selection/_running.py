"""Doing the work of an evaluation: the signal steps once, then each fold."""

import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from .._runtime import Notes, recorded_warnings, replay
from .._signal import Array
from ..base import RecordingTransformer
from ._pooling import classify
from ._rows import parts_of, take
from ._splits import Folds, searches_in, split_inner_by_subject

# Larger tasks cost less to send, but spread less evenly over the workers.
_ROWS_PER_TASK = 4


class OutOfFold(NamedTuple):
    """``shares`` are probabilities, or one vote for each recording where there are none."""

    predictions: Array
    shares: Array
    has_probabilities: bool
    best_params: list[dict[str, Any]]


class Runner(NamedTuple):
    n_jobs: int | None
    progress: bool

    def apply_signal_steps(self, estimator: Any, X: Any) -> tuple[Any, Any]:
        """Run the leading steps that learn nothing. Returns the other steps and their input."""
        steps = estimator.steps[:-1] if isinstance(estimator, Pipeline) else []
        count = next((i for i, (_, s) in enumerate(steps) if not _learns_nothing(s)), len(steps))
        if not count:
            return estimator, X
        rows = np.arange(X.shape[0])
        chunks = np.split(rows, rows[_ROWS_PER_TASK::_ROWS_PER_TASK])
        tasks = [(clone(estimator[:count]).fit_transform, take(X, chunk)) for chunk in chunks]
        # Each signal travels once, so it needs no temporary file.
        parts = self._map(tasks, [len(chunk) for chunk in chunks], "recording", max_nbytes=None)
        is_table = isinstance(parts[0], pd.DataFrame)
        joined = pd.concat(parts, ignore_index=True) if is_table else np.concatenate(parts)
        return estimator[count:], joined

    def cross_predict(self, model: Any, X: Any, y: Array, groups: Array, folds: Folds) -> OutOfFold:
        tasks = [(_fit_and_predict, clone(model), X, y, groups, *fold) for fold in folds]
        results = self._map(tasks, [1] * len(folds), "fold")
        order = np.argsort(np.concatenate([test for _, test in folds]))
        return OutOfFold(
            np.concatenate([result.predictions for result in results])[order],
            np.concatenate([result.shares for result in results])[order],
            all(result.has_probabilities for result in results),
            [params for result in results for params in result.best_params],
        )

    def _map(
        self, tasks: Sequence[tuple[Any, ...]], sizes: list[int], unit: str, **options: Any
    ) -> list[Any]:
        results = []
        parallel = Parallel(self.n_jobs, return_as="generator", **options)
        with tqdm(total=sum(sizes), unit=unit, desc=f"{unit}s", disable=not self.progress) as bar:
            outcomes = parallel(delayed(_with_notes)(task) for task in tasks)
            for (result, notes), size in zip(outcomes, sizes, strict=True):
                results.append(result)
                replay(notes)
                bar.update(size)
        return results


def _with_notes(task: tuple[Any, ...]) -> tuple[Any, Notes]:
    # Dask would keep a bare array on one worker only, and lose it if that worker died.
    function, *arguments = task
    with recorded_warnings() as notes:
        return function(*arguments), notes


def _learns_nothing(step: Any) -> bool:
    if isinstance(step, Pipeline | FeatureUnion):
        return all(map(_learns_nothing, parts_of(step)))
    if step is None or isinstance(step, str):
        return True
    methods = ("fit", "fit_transform")
    return isinstance(step, RecordingTransformer) and all(
        inspect.unwrap(getattr(type(step), name))
        is inspect.unwrap(getattr(RecordingTransformer, name))
        for name in methods
    )


def _fit_and_predict(
    model: Any, X: Any, y: Array, groups: Array, train: Array, test: Array
) -> OutOfFold:
    split_inner_by_subject(model, take(X, train), y[train], groups[train])
    model.fit(take(X, train), y[train])
    predictions, shares = classify(model, take(X, test), np.unique(y))
    best = [search.best_params_ for search in searches_in(model) if hasattr(search, "best_params_")]
    return OutOfFold(predictions, shares, hasattr(model, "predict_proba"), best)
