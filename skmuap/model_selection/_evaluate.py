"""Cross-validation by subject."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._containers import check_column, warn_if_misaligned
from .._diagnosis import pool, shown
from .._inspection import describe_parameters
from .._messages import Argument
from .._parameters import MIN_USABLE, check_choice, fill_doc
from .._runtime import error_in_brief, recorded_warnings, replay
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ..metrics._diagnosis import find_normal_label, warn_if_guessed
from ._result import Evaluation, Repeat, scores_of
from ._running import OutOfFold, Runner
from ._splits import make_plan, random_folds
from ._study import prepare_study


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
    min_usable: float = MIN_USABLE,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: int = 0,
) -> Evaluation:
    """Score a classifier on subjects that it has not seen.

    Each fold is fitted as by :func:`fit_by_subject`, and the predictions are those of
    scikit-learn's ``cross_val_predict`` on the usable recordings. A search such as
    ``GridSearchCV`` is nested: it runs inside each fold, and its own splitter gets the groups.
    Where its ``cv`` is a number or None, it becomes ``StratifiedGroupKFold``.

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
    An interval estimates what this method, trained on this cohort, scores on new subjects from the
    same source. It is adapted from Gaffke's bound: a Bayesian bootstrap over the subjects, to which
    each class adds an unseen one who is all wrong for the lower end, and all right for the upper. A
    seen one has the weight 2/3, since folds share their training subjects. The unseen ones have
    1/3 and 1, since leaving subjects out tends to lower a score. No interval allows for
    differences between sites.

    References
    ----------
    Learned-Miller & Thomas, "A new confidence interval for the mean of a bounded random variable",
    arXiv:1905.06208, 2019.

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
    # Folds would repeat a recording's warnings; here each is kept once.
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        classes, kept, listing = np.unique(study.y), study.usable.kept, study.listing
        tested = listing.iloc[kept]
        if sites is not None:
            warn_if_misaligned({"X": X, "y": y, "sites": sites})
            sites = check_column("sites", sites, listing["recording"].to_numpy())[kept]
            tested = tested.assign(site=sites)
        plan = make_plan(cv, study, random_state, n_repeats, sites)
        if normal_label is None:
            normal_label = warn_if_guessed(find_normal_label(classes.tolist()))
        check_choice(Argument("normal_label", None), normal_label, [*classes.tolist(), None])

        runner = Runner(estimator, n_jobs, progress)
        study = study._replace(X=runner.measure(study.X))
        runs = [runner.cross_predict(study, folds) for folds in plan.repeats]
        repeats = [_tables(tested, run, classes) for run in runs]
        scores = scores_of(repeats, normal_label)
        if leakage:
            try:
                careless = random_folds(study.y, len(plan.repeats[0]), random_state)
                leaked = runner.cross_predict(study, careless)
                with recorded_warnings():  # its ties are not the result's
                    leaky = [_tables(tested, leaked, classes)]
                scores["random_split"] = scores_of(leaky, normal_label)["score"]
            except Exception as error:  # a user's model may raise anything
                message = f"The leaky split failed, and is not shown: {error_in_brief(error)}."
                warnings.warn(message, ScoreWarning, stacklevel=2)
    replay(notes)
    return Evaluation(
        scores=scores,
        predictions=repeats[0].predictions,
        subjects=repeats[0].subjects,
        left_out=listing.assign(reason=study.usable.reasons).drop(kept),
        split=plan.description,
        leaks=plan.leaks,
        classes=classes,
        best_params=[best for run in runs for best in run.best_params],
        parameters=describe_parameters(estimator),
        warnings=[str(text) for _, text in notes],
        simulated=study.simulated,
        weights=runs[0].weights,
        repeats=tuple(repeats) if repeats[1:] else (),
        cautions=tuple(str(text) for kind, text in notes if kind in (LeakageWarning, ScoreWarning)),
        subjects_are_known=study.subjects_are_known,
    )


def _tables(tested: pd.DataFrame, run: OutOfFold, classes: Array) -> Repeat:
    rows = tested.join(run.answers[0].set_axis(tested.index))
    subjects = pool(rows, classes)
    subjects.insert(0, "label", rows.groupby("subject")["label"].first())
    return Repeat(shown(rows), subjects)
