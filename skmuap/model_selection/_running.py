"""Doing the work of an evaluation: the signal steps once, then each fold."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from .._composition import flat_steps, split_stateless, subject_parameters, take
from .._runtime import Notes, recorded_warnings, replay
from .._signal import Array
from ..familiarity._judging import around_judge
from ._explain import feature_names, feature_weights
from ._pooling import Answers, classify
from ._splits import Folds, searches_in, split_inner_by_subject

# Larger tasks cost less to send, but spread less evenly over the workers.
_ROWS_PER_TASK = 4


class OutOfFold(NamedTuple):
    answers: Answers
    has_probabilities: bool
    best_params: list[dict[str, Any]]
    weights: pd.DataFrame | None


class Runner(NamedTuple):
    n_jobs: int | None
    progress: bool

    def apply_signal_steps(self, estimator: Any, X: Any) -> tuple[Any, Any, Any]:
        """Run the leading steps that learn nothing. Returns the others, their input, its names."""
        head, rest = split_stateless(estimator)
        if head is None:
            return estimator, X, getattr(X, "columns", None)
        rows = np.arange(X.shape[0])
        chunks = np.split(rows, rows[_ROWS_PER_TASK::_ROWS_PER_TASK])
        tasks = [(clone(head).fit_transform, take(X, chunk)) for chunk in chunks]
        # Each signal travels once, so it needs no temporary file.
        parts = self._map(tasks, [len(chunk) for chunk in chunks], "recording", max_nbytes=None)
        is_table = isinstance(parts[0], pd.DataFrame)
        joined = pd.concat(parts, ignore_index=True) if is_table else np.concatenate(parts)
        n_columns = joined.shape[1] if joined.ndim == 2 else 1
        return rest, joined, feature_names(flat_steps(head), None, n_columns)

    def cross_predict(
        self, model: Any, X: Any, y: Array, groups: Array, folds: Folds, names: Any = None
    ) -> OutOfFold:
        tasks = [(_fit_and_predict, clone(model), X, y, groups, names, *fold) for fold in folds]
        results = self._map(tasks, [1] * len(folds), "fold")
        order = np.argsort(np.concatenate([test for _, test in folds]))
        predictions, shares, verdicts = zip(*(result.answers for result in results), strict=True)
        judged = [verdict for own in verdicts for verdict in own or []]
        weights = [result.weights for result in results if result.weights is not None]
        return OutOfFold(
            Answers(
                np.concatenate(predictions)[order],
                np.concatenate(shares)[order],
                [judged[row] for row in order] if len(judged) == len(order) else None,
            ),
            all(result.has_probabilities for result in results),
            [params for result in results for params in result.best_params],
            pd.concat(weights).groupby(level=0).sum() / len(weights) if weights else None,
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


def _fit_and_predict(
    model: Any, X: Any, y: Array, groups: Array, names: Any, train: Array, test: Array
) -> OutOfFold:
    split_inner_by_subject(model, take(X, train), y[train], groups[train])
    model.fit(take(X, train), y[train], **subject_parameters(model, groups[train]))
    answers = classify(model, take(X, test), np.unique(y), around_judge(model)[1] is not None)
    best = [search.best_params_ for search in searches_in(model) if hasattr(search, "best_params_")]
    with recorded_warnings():  # the fit has issued them
        weights = feature_weights(model, take(X, train), names)
    return OutOfFold(answers, hasattr(model, "predict_proba"), best, weights)
