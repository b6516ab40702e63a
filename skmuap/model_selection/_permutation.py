"""Whether a score could have come about by chance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, RobustScaler, StandardScaler

from .._containers import take
from .._messages import counted
from .._parameters import MIN_USABLE, check_choice, check_integer, fill_doc
from .._runtime import recorded_warnings, replay
from .._signal import Array
from ..exceptions import UnfamiliarWarning
from ..familiarity._step import LearningHalf
from ..preprocessing import BoundedScaler
from ._fitting import fitted
from ._running import Runner
from ._splits import Folds, first_split, make_plan, tested_rows
from ._study import Study, prepare_study

# Their output does not depend on the labels, so with fixed folds they are fitted once.
_BLIND_TO_LABELS = (
    *(FunctionTransformer, LearningHalf, SimpleImputer),
    *(BoundedScaler, StandardScaler, RobustScaler, MinMaxScaler, PCA),
)
_PERMUTATIONS_PER_TASK = 5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PermutationResult:
    """The result of :func:`permutation_test`. Print it for a summary.

    Parameters
    ----------
    metric : str
        The score's name. It is per recording.
    score : float
        The score with the true labels.
    permutation_scores : ndarray of shape (n_permutations,)
        The scores with permuted ones.
    p_value : float
        The share of all these runs, the true one included, that score at least as well.
    simulated : bool
        Whether any recording came from the simulator.
    """

    metric: str
    score: float
    permutation_scores: Array
    p_value: float
    simulated: bool

    def __repr__(self) -> str:
        return (
            f"{self.metric.replace('_', ' ').capitalize()} "
            f"{self.score:.3f}{' (simulated)' if self.simulated else ''}, against "
            f"{self.permutation_scores.mean():.3f} on average in "
            f"{counted(len(self.permutation_scores), 'permutation')} of the subjects' labels: p = "
            f"{self.p_value:.3g}"
        )


@fill_doc
def permutation_test(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    n_permutations: int = 200,
    metric: str = "balanced_accuracy",
    cv: Any = None,
    params: Mapping[str, Any] | None = None,
    min_usable: float = MIN_USABLE,
    n_jobs: int | None = None,
    progress: bool = True,
    random_state: int = 0,
) -> PermutationResult:
    """Test whether a model does better than chance, by permuting the labels between subjects.

    Each subject's recordings keep one label. scikit-learn's ``permutation_test_score`` shuffles
    within each subject instead, which changes nothing here. The signal steps run once.

    Parameters
    ----------
    %(study)s
    n_permutations : int, default=200
        The smallest possible p-value is ``1 / (n_permutations + 1)``.
    metric : {"balanced_accuracy", "accuracy"}, default="balanced_accuracy"
        The score to test, per recording.
    %(cv)s
    %(fit_params)s
    %(min_usable)s
    n_jobs : int, optional
        Number of recordings, then of permutations, to work on at once.
    progress : bool, default=True
        Show progress bars.
    random_state : int, default=0
        Seeds the permutations and the folds.

    Returns
    -------
    PermutationResult
        The ``score``, the ``permutation_scores`` and the ``p_value``.
    """
    check_integer("n_permutations", n_permutations)
    check_choice("metric", metric, ("balanced_accuracy", "accuracy"))
    check_integer("random_state", random_state, at_least=0)
    runner, rng = Runner(estimator, n_jobs, progress), np.random.default_rng(random_state)
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        cv = list(cv) if np.iterable(cv) and not hasattr(cv, "split") else cv
        splits = [first_split(make_plan(cv, study, random_state))]
        labelings = [study.y, *(_permuted(study, splits[0], rng) for _ in range(n_permutations))]
        # Stratified folds follow the labels, so each labeling gets its own, by the same rule.
        splits += [
            make_plan(cv, study._replace(y=own), random_state).repeats[0] for own in labelings[1:]
        ]
        study = study._replace(X=runner.measure(study.X))
        model, prepared = _prepare_fixed_folds(runner.model, study, splits)
        runs = list(zip(labelings, splits, strict=True))
        chunks = [
            runs[i : i + _PERMUTATIONS_PER_TASK]
            for i in range(0, len(runs), _PERMUTATIONS_PER_TASK)
        ]
        tasks = [(_score_runs, model, study, prepared, chunk, metric) for chunk in chunks]
        scores = np.concatenate(runner.map(tasks, list(map(len, chunks)), "permutation"))
    # No recording gets an answer here, so none needs a verdict. evaluate gives them.
    replay(note for note in notes if note[0] is not UnfamiliarWarning)
    return PermutationResult(
        metric=metric,
        score=float(scores[0]),
        permutation_scores=scores[1:],
        p_value=float(np.mean(scores >= scores[0] - 1e-12)),
        simulated=study.simulated,
    )


def _permuted(study: Study, folds: Folds, rng: np.random.Generator) -> Array:
    """The two sides of a hold-out each keep their numbers of each class."""
    _, first, subject_of = np.unique(study.groups, return_index=True, return_inverse=True)
    labels, is_tested = study.y[first], np.isin(first, tested_rows(folds))
    for side in (is_tested, ~is_tested):
        labels[side] = rng.permutation(labels[side])
    return labels[subject_of]


def _prepare_fixed_folds(
    model: Any, study: Study, splits: list[Folds]
) -> tuple[Any, list[tuple[Any, Any]] | None]:
    """The steps that must be fitted for each labeling, and if possible their input in each fold."""
    steps = model.steps[:-1] if type(model) is Pipeline else []
    count = next(
        (i for i, (_, s) in enumerate(steps) if type(s) not in _BLIND_TO_LABELS), len(steps)
    )
    layouts = {tuple(tuple(test) for _, test in folds) for folds in splits}
    if not count or len(layouts) > 1 or study.params or study.is_pairwise:
        return model, None
    prepared = []
    for train, test in splits[0]:
        blind = clone(model[:count])
        prepared.append(
            (blind.fit_transform(take(study.X, train)), blind.transform(take(study.X, test)))
        )
    return (model[count:] if count < len(steps) else model[-1]), prepared


def _score_runs(
    model: Any,
    study: Study,
    prepared: list[tuple[Any, Any]] | None,
    runs: list[tuple[Array, Folds]],
    metric: str,
) -> list[float]:
    scores = []
    for y, folds in runs:
        is_right = np.empty(len(y), bool)
        for fold, (train, test) in enumerate(folds):
            rows = (study.rows_of(study.X, own, train) for own in (train, test))
            seen, new = prepared[fold] if prepared else rows
            own = fitted(model, seen, y[train], study.groups[train], study.params_of(train))
            is_right[test] = own.predict(new) == y[test]
        is_right, y = is_right[tested_rows(folds)], y[tested_rows(folds)]
        recalls = [is_right[y == label].mean() for label in np.unique(y)]
        scores.append(float(is_right.mean() if metric == "accuracy" else np.mean(recalls)))
    return scores
