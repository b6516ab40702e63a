"""Cross-validation by subject."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier, is_regressor

from .._composition import take
from .._containers import recording_of
from .._parameters import check_choice, check_integer, check_number, fill_doc
from .._runtime import describe_parameters, recorded_warnings, replay
from .._signal import Array
from ..metrics._diagnosis import find_normal_label
from ._pooling import pool, with_answers
from ._result import Evaluation
from ._rows import check_column, prepare_rows, recordings_in, search_faults
from ._running import OutOfFold, Runner
from ._scores import score_table
from ._splits import outer_folds, random_folds


@fill_doc
def evaluate(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    cv: Any = None,
    normal_label: Any = None,
    leakage: bool = False,
    min_usable: float = 0.2,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: int = 0,
) -> Evaluation:
    """Score a classifier on subjects that it has not seen.

    A search such as ``GridSearchCV`` is nested: it runs inside each fold, and its own splitter
    gets the groups, with metadata routing on or off. Where its ``cv`` is a number or None, it
    becomes ``StratifiedGroupKFold``.

    Parameters
    ----------
    estimator : classifier
        A pipeline or a search. It is cloned, and stays unfitted.
    %(X_for_estimator)s
    y : array-like of shape (n_recordings,)
        Any labels, of two classes or more. A subject has one label.
    groups : array-like of shape (n_recordings,)
        Each recording's subject.
    cv : int, splitter or iterable of (train, test), optional
        By default, leave one subject out, or 5 folds if there are over 30 subjects. A number
        means ``StratifiedGroupKFold(cv, shuffle=True)``. Each recording must be tested once.
    normal_label : str, int or bool, optional
        The class whose recall is the specificity. By default, the one that reads NOR, normal,
        healthy, control or 0. If there is none, each class gets a sensitivity.
    leakage : bool, default=False
        Also score with recordings split at random, to show what leakage would add.
    min_usable : float, default=0.2
        Leave out recordings with a smaller share free of faults. 0 keeps all.
    n_jobs : int, optional
        Number of recordings, then of folds, to work on at once.
    progress : bool, default=False
        Show progress bars.
    random_state : int, default=0
        Seeds the folds and the intervals.

    Returns
    -------
    Evaluation
        The scores per recording and per subject, with their intervals, and every prediction. Print
        it for a summary.

    Notes
    -----
    Intervals are percentiles of 2,000 resamples of the subjects within each class. Resampling
    few subjects is overconfident near a score of 0 or 1, so with ``n`` subjects an interval reaches
    down to at least ``score · 0.025^(1/n)``, and likewise up. At 1, that is the exact binomial
    bound. Intervals leave out the variation from training on other subjects.

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.model_selection import evaluate
    >>> from skmuap.pipeline import make_dominant_muap_pipeline
    >>> cohort = make_cohort(3, 2, duration_s=2, random_state=0)
    >>> result = evaluate(make_dominant_muap_pipeline(), cohort.data, cohort.target, cohort.groups)
    >>> result.split, result.simulated
    ('by subject, leaving one out', True)
    """
    check_number("min_usable", min_usable, zero=True, at_most=1)
    check_integer("random_state", random_state, at_least=0)
    if not _can_classify(estimator):
        raise ValueError("estimator is no classifier. End the pipeline with a classifier.")
    if groups is None:
        raise ValueError(
            "groups must give each recording's subject. If each is from a different one, "
            "pass groups=range(len(y))."
        )
    X, names = prepare_rows(estimator, X)
    y, groups = check_column("y", y, names), check_column("groups", groups, names)
    if normal_label is not None:
        check_choice("normal_label", normal_label, np.unique(y).tolist())
    normal = find_normal_label(y) if normal_label is None else normal_label
    listing = pd.DataFrame({"recording": names, "subject": groups, "label": y})
    recordings = recordings_in(X)
    simulated = recordings is not None and any(
        recording_of(row).metadata.get("simulated") for row in recordings
    )
    runner = Runner(n_jobs, progress)

    # Folds would repeat a recording's warnings; here each is kept once.
    with recorded_warnings() as notes:
        X, usable = search_faults(X)
        kept = usable >= min_usable
        _check_classes(listing[kept])
        folds, split = outer_folds(cv, y, groups, kept, random_state)
        model, X, columns = runner.apply_signal_steps(estimator, take(X, np.flatnonzero(kept)))
        y, groups = y[kept], groups[kept]
        found = runner.cross_predict(model, X, y, groups, folds, columns)
        subjects, scores = _score(found, y, groups, normal, random_state)
        if leakage:
            careless = random_folds(y, len(folds), random_state)
            leaked = runner.cross_predict(model, X, y, groups, careless)
            scores["random_split"] = _score(leaked, y, groups, normal, random_state)[1]["score"]
    replay(notes)

    fold_of = {row: number for number, (_, test) in enumerate(folds) for row in test}
    tested = listing[kept].assign(fold=[fold_of[row] for row in range(len(y))])
    predictions = with_answers(tested, found.answers, np.unique(y), found.has_probabilities)
    reasons = [f"{1 - share:.0%} of it is flat, saturated or artefact" for share in usable[~kept]]
    return Evaluation(
        scores=scores,
        predictions=predictions,
        subjects=subjects,
        left_out=listing[~kept].assign(reason=reasons),
        split=split,
        classes=np.unique(y),
        best_params=found.best_params,
        parameters=describe_parameters(estimator),
        warnings=[text for _, text in notes],
        simulated=simulated,
        weights=found.weights,
    )


def _can_classify(estimator: Any) -> bool:
    if isinstance(estimator, type) or not hasattr(estimator, "__sklearn_tags__"):
        return False
    return is_classifier(estimator) or (
        hasattr(estimator, "predict") and not is_regressor(estimator)
    )


def _check_classes(listing: pd.DataFrame) -> None:
    n_labels = listing.groupby("subject")["label"].nunique()
    if torn := n_labels.index[n_labels > 1].tolist():
        raise ValueError(
            f"The subjects {torn[:5]} have more than one label. Correct y, or if numbers start "
            "again in each class, make the groups distinct."
        )
    sizes = listing.groupby("label")["subject"].nunique()
    if len(sizes) < 2 or sizes.min() < 2:
        raise ValueError(
            "A split by subject needs two classes or more, each with usable recordings of two "
            f"subjects or more; the counts are {sizes.to_dict()}. Add subjects, or drop a class."
        )


def _score(
    found: OutOfFold, y: Array, groups: Array, normal: Any, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    subjects = pool(found.answers, groups, np.unique(y), found.has_probabilities)
    subjects.insert(0, "label", pd.Series(y).groupby(groups).first())
    labels, pooled = (subjects[name].to_numpy() for name in ("label", "prediction"))
    tables = {
        "recording": score_table(y, found.answers.predictions, groups, normal, seed),
        "subject": score_table(labels, pooled, subjects.index.to_numpy(), normal, seed),
    }
    return subjects, pd.concat(tables, names=["level", "metric"])
