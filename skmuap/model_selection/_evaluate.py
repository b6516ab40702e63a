"""Cross-validation by subject."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._parameters import check_choice, check_integer, fill_doc
from .._runtime import describe_parameters, recorded_warnings, replay
from ..exceptions import LeakageWarning, ScoreWarning
from ..metrics._diagnosis import find_normal_label, warn_if_guessed
from ._pooling import pool, with_answers
from ._result import Evaluation, Repeat, scores_of
from ._rows import check_column, leaves_out_rest, warn_if_misaligned
from ._running import OutOfFold, Runner
from ._splits import Folds, outer_folds, random_folds
from ._study import Study, prepare_study


@fill_doc
def evaluate(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    cv: Any = None,
    n_repeats: int = 1,
    sites: Any = None,
    params: Mapping[str, Any] | None = None,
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
    %(study)s
    %(cv)s
    n_repeats : int, default=1
        Split this many times into ``cv`` folds (5 by default), and average the scores. That
        removes the luck of one split. It adds no subjects, so intervals narrow little.
    sites : array-like of shape (n_recordings,), optional
        Each recording's site or laboratory. One site is then left out at a time, and
        ``predictions`` gains the column ``site``.
    %(fit_params)s
    normal_label : str, int or bool, optional
        The class whose recall is the specificity. By default, the one that reads NOR, normal,
        healthy or control; or 0 or False, with a warning, since that is a guess. If there is
        none, each class gets a sensitivity.
    leakage : bool, default=False
        Also score with recordings split at random, to show what leakage would add.
    %(min_usable)s
    n_jobs : int, optional
        Number of recordings, then of folds, to work on at once.
    progress : bool, default=False
        Show progress bars.
    random_state : int, default=0
        Seeds the folds.

    Returns
    -------
    Evaluation
        The scores, each prediction, and how they came about. Print it for a summary.

    Notes
    -----
    An interval is Wilson's, with Student's quantile, for the variance between subjects times 2.5.
    That factor stands for the variation from training on other subjects. With ``n`` subjects it
    reaches down to at least ``score · 0.025^(1/n)``, and likewise up; at 1, that is the exact
    binomial bound. The accuracies' intervals also reach up to chance. None allows for differences
    between sites.

    References
    ----------
    Nadeau & Bengio, "Inference for the generalization error", Machine Learning 52, 2003.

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
    check_integer("random_state", random_state, at_least=0)
    # Folds would repeat a recording's warnings; here each is kept once.
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        listing, kept, classes = study.listing, study.kept, np.unique(study.y)
        if normal_label is None:
            normal_label = warn_if_guessed(find_normal_label(classes.tolist()))
        else:
            check_choice("normal_label", normal_label, classes.tolist())
        tested = listing[kept]
        if sites is not None:
            warn_if_misaligned({"X": X, "y": y, "sites": sites})
            sites = check_column("sites", sites, listing["recording"].to_numpy())[kept]
            tested = tested.assign(site=sites)
        splits, description = outer_folds(cv, study, random_state, n_repeats, sites)
        runner = Runner(estimator, n_jobs, progress)
        study = study._replace(X=runner.measure(study.X))
        found = [runner.cross_predict(study, folds) for folds in splits]
        repeats = [_tables(study, tested, *pair) for pair in zip(found, splits, strict=True)]
        scores = scores_of(repeats, normal_label)
        if leakage:
            careless = random_folds(study.y, len(splits[0]), random_state)
            leaked = runner.cross_predict(study, careless)
            with recorded_warnings():  # its ties are not the result's
                leaky = [_tables(study, tested, leaked, careless)]
            scores["random_split"] = scores_of(leaky, normal_label)["score"]
    replay(notes)
    unusable = 1 - study.usable[~kept]
    causes = f"{'at rest, ' if leaves_out_rest(estimator) else ''}flat, saturated or artefact"
    return Evaluation(
        scores=scores,
        predictions=repeats[0].predictions,
        subjects=repeats[0].subjects,
        left_out=listing[~kept].assign(
            reason=[f"{share:.0%} of it is {causes}" for share in unusable]
        ),
        split=description,
        classes=classes,
        best_params=[best for each in found for best in each.best_params],
        parameters=describe_parameters(estimator),
        warnings=[text for _, text in notes],
        simulated=study.simulated,
        weights=found[0].weights,
        repeats=tuple(repeats) if repeats[1:] else (),
        cautions=tuple(text for kind, text in notes if kind in (LeakageWarning, ScoreWarning)),
        subjects_are_known=study.subjects_are_known,
    )


def _tables(study: Study, tested: pd.DataFrame, found: OutOfFold, folds: Folds) -> Repeat:
    (answers,), classes = found.answers, np.unique(study.y)
    fold_of = np.empty(len(study.y), int)
    for number, (_, test) in enumerate(folds):
        fold_of[test] = number
    subjects = pool(answers, study.groups, classes, found.has_probabilities)
    subjects.insert(0, "label", pd.Series(study.y).groupby(study.groups).first())
    rows = tested.assign(fold=fold_of)
    return Repeat(with_answers(rows, answers, classes, found.has_probabilities), subjects)
