"""How the score grows with the number of training subjects."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._parameters import MIN_USABLE, fill_doc
from .._runtime import recorded_warnings, replay
from .._signal import Array
from ._assembling import choose_normal_label, evaluation_of, with_warnings
from ._evaluate import run_plan, warn_of_absent_classes
from ._result import Evaluation
from ._running import Runner
from ._scoring import named_scorers
from ._splits import Folds, Plan, make_plan
from ._study import Study, prepare_study
from ._summary import all_scores

# A share keeps so many of each class, which an inner split or a class's variance needs.
_LEAST_OF_A_CLASS = 2


@fill_doc
def subject_learning_curve(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    train_sizes: Sequence[float] = (0.2, 0.4, 0.6, 0.8, 1.0),
    cv: Any = None,
    n_repeats: int = 1,
    scoring: Any = None,
    normal_label: Any = None,
    params: Mapping[str, Any] | None = None,
    return_evaluations: bool = False,
    min_usable: float = MIN_USABLE,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: int = 0,
) -> pd.DataFrame | tuple[pd.DataFrame, dict[int, Evaluation]]:
    """Compute a learning curve: the score against the number of training subjects.

    In each fold, training subjects are added in a random order that keeps the classes in
    proportion. Every size is tested on the same subjects, and the signal steps run once.

    Parameters
    ----------
    %(study)s
    train_sizes : sequence of float or int, default=(0.2, 0.4, 0.6, 0.8, 1.0)
        Shares of each fold's training subjects, or whole numbers of subjects. A share is raised
        to two subjects for each class. At 1.0, the scores are those of :func:`evaluate`.
    %(cv)s
    n_repeats : int, default=1
        Split this many times into ``cv`` folds, which gives a smoother curve.
    %(scoring)s
    %(normal_label_of_study)s
    %(fit_params)s
    return_evaluations : bool, default=False
        Also return each size's ``Evaluation``, for :func:`compare` or a report.
    %(min_usable)s
    %(running)s
    random_state : int, default=0
        Seeds the folds, and the order in which subjects are added.

    Returns
    -------
    curve : DataFrame
        Indexed by ``n_subjects``, the mean number trained on. Per recording:
        ``balanced_accuracy``, its 95 % interval ``low`` to ``high``, ``accuracy``, and your own
        metrics. The same per subject start with ``subject_``.
    evaluations : dict of int to Evaluation
        Only with ``return_evaluations=True``.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.neighbors import NearestCentroid
    >>> from skmuap.model_selection import subject_learning_curve
    >>> X, y = load_iris(return_X_y=True)
    >>> groups = [row // 5 for row in range(150)]
    >>> curve = subject_learning_curve(NearestCentroid(), X, y, groups, cv=5, normal_label=0)
    >>> curve.index.tolist()
    [6, 10, 14, 19, 24]
    """
    scorers, results = named_scorers(scoring), {}
    with recorded_warnings() as shared:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        plan = make_plan(cv, study, random_state, n_repeats)
        warn_of_absent_classes(plan, study)
        normal_label = choose_normal_label(normal_label, np.unique(study.y))
        plans = _smaller_plans(plan, study, train_sizes, random_state)
        runner = Runner(estimator, n_jobs, progress, keeps_decisions=bool(scorers))
        measured = runner.measured(study)
    with recorded_warnings() as issued:
        for size, own in plans.items():
            with recorded_warnings() as notes:
                replay(shared)
                try:
                    runs = run_plan(runner, measured, own)
                except Exception as error:
                    error.add_note(f"It was trained on {size} subjects; see train_sizes.")
                    raise
                result = evaluation_of(estimator, study, own, runs, normal_label, scorers)
            results[size] = with_warnings(result, notes, measured)
    replay(issued)
    curve = pd.DataFrame(map(_row, results.values()), pd.Index(results, name="n_subjects"))
    curve.attrs["simulated"] = study.simulated
    return (curve, results) if return_evaluations else curve


def _smaller_plans(plan: Plan, study: Study, train_sizes: Any, seed: int) -> dict[int, Plan]:
    """Each under its mean number of training subjects."""
    sizes = list(train_sizes) if np.iterable(train_sizes) else []
    if not sizes:
        raise ValueError("train_sizes must list shares or numbers of subjects, as in [0.5, 1.0].")
    rng, n_classes, plans = np.random.RandomState(seed), len(np.unique(study.y)), {}
    orders = [[_order(study, train, rng) for train, _ in folds] for folds in plan.repeats]
    for size in sizes:
        repeats: list[Folds] = []
        counts = []
        for folds, own_orders in zip(plan.repeats, orders, strict=True):
            repeats.append(smaller := [])
            for (train, test), order in zip(folds, own_orders, strict=True):
                counts.append(_count(size, len(order), n_classes))
                smaller.append((train[np.isin(study.groups[train], order[: counts[-1]])], test))
        mean = round(float(np.mean(counts)))
        description = f"{plan.description}, training on {mean} subjects"
        plans[mean] = plan._replace(repeats=repeats, description=description)
    return dict(sorted(plans.items()))


def _order(study: Study, train: Array, rng: np.random.RandomState) -> Array:
    """The training subjects, so that every first few have the classes in proportion."""
    subjects, first = np.unique(study.groups[train], return_index=True)
    shuffled = rng.permutation(len(subjects))
    by_class = pd.Series(shuffled).groupby(study.y[train][first][shuffled])
    rank, size = by_class.cumcount(), by_class.transform("size")
    turn = np.where(rank < _LEAST_OF_A_CLASS, rank - _LEAST_OF_A_CLASS, (rank + 0.5) / size)
    return subjects[shuffled][np.argsort(turn, kind="stable")]


def _count(size: Any, available: int, n_classes: int) -> int:
    if isinstance(size, Integral) and n_classes <= int(size) <= available:
        return int(size)
    if isinstance(size, Real) and not isinstance(size, Integral) and 0 < float(size) <= 1:
        return min(max(round(float(size) * available), _LEAST_OF_A_CLASS * n_classes), available)
    raise ValueError(
        f"train_sizes holds {size}. Give shares up to 1.0, or whole numbers from {n_classes}, one "
        f"for each class, to {available}, which a fold has for training."
    )


def _row(result: Evaluation) -> dict[str, float]:
    row: dict[str, float] = {}
    scores = all_scores(result)
    own = [] if result.own_scores is None else result.own_scores.loc["recording"].index
    for level, prefix in {"recording": "", "subject": "subject_"}.items():
        main = scores.loc[level, "balanced_accuracy"]
        values = {"balanced_accuracy": main["score"], "low": main["low"], "high": main["high"]}
        values |= {name: scores.loc[(level, name), "score"] for name in ["accuracy", *own]}
        row |= {prefix + name: value for name, value in values.items()}
    return row
