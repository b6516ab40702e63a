"""Cross-validation by subject."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._containers import check_column, take, warn_if_misaligned
from .._diagnosis import with_training
from .._messages import in_brief
from .._parameters import MIN_USABLE, fill_doc
from .._runtime import error_in_brief, recorded_warnings
from ..exceptions import ScoreWarning
from ..familiarity._step import rejoined
from ._assembling import choose_normal_label, evaluation_of, tables_of, with_warnings
from ._leaks import giveaway_tests, warn_of_giveaways
from ._result import Evaluation, scores_of
from ._running import OutOfFold, Runner
from ._scoring import named_scorers
from ._splits import Folds, Plan, make_plan, random_folds, tested_rows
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
    scoring: Any = None,
    normal_label: Any = None,
    leakage: bool = False,
    return_estimator: bool = False,
    min_usable: float = MIN_USABLE,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: int = 0,
) -> Evaluation:
    """Cross-validate a classifier by subject, and return scores with confidence intervals.

    All recordings of a subject are in the same fold, so no patient is both trained and tested on.
    If a ``cv`` of your own splits them, you get a ``LeakageWarning``.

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
    %(scoring)s
    %(normal_label_of_study)s
    leakage : bool, default=False
        Also score with recordings split at random, to show what leakage would add.
    return_estimator : bool, default=False
        Keep each fold's model, as ``estimators``. Only the model that did not see a subject can
        explain the error on them.
    %(min_usable)s
    %(running)s
    random_state : int, default=0
        Seeds the folds.

    Returns
    -------
    Evaluation
        The scores, each prediction, the split and the settings. Print it for a summary.

    Notes
    -----
    An interval estimates what this method, trained on this cohort, scores on new subjects from the
    same source. It is a Bayesian bootstrap over subjects, adapted from Gaffke's bound. To allow for
    patients unlike any in the cohort, one imaginary subject is added to each class. All of that
    subject's recordings count as misclassified when the lower limit is computed, and as correct for
    the upper limit. The manual's page on validation gives the weights. The ROC AUC's interval is
    DeLong's, over subjects and on the logit scale. No interval allows for differences between
    sites.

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
    scorers = named_scorers(scoring)
    # Folds would repeat a recording's warnings; here each is kept once.
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        if sites is not None:
            warn_if_misaligned({"X": X, "y": y, "sites": sites})
            sites = check_column("sites", sites, study.listing["recording"].to_numpy())
            study = study._replace(listing=study.listing.assign(site=sites))
            sites = sites[study.usable.kept]
        plan = make_plan(cv, study, random_state, n_repeats, sites)
        warn_of_absent_classes(plan, study)
        normal_label = choose_normal_label(normal_label, np.unique(study.y))

        runner = Runner(
            estimator,
            n_jobs,
            progress,
            keeps_models=return_estimator,
            keeps_decisions=bool(scorers),
        )
        measured = runner.measured(study)
        runs = run_plan(runner, measured, plan)
        result = evaluation_of(estimator, study, plan, runs, normal_label, scorers)
        if leakage:
            careless = partial(random_folds, study, plan, random_state)
            _add_leaky_scores(result, runner, measured, careless, normal_label)
        if return_estimator:
            result = replace(result, estimators=_whole_models(estimator, study, plan, runs))
    return with_warnings(result, notes, measured)


def run_plan(runner: Runner, study: Study, plan: Plan) -> list[OutOfFold]:
    """Run each repeat. Warn of a column that gives the label away, if the model reads it."""
    tests = giveaway_tests(study.X, study.y, study.groups) if runner.head is None else {}
    first = runner.cross_predict(study, plan.repeats[0], list(map(runner.measure, tests.values())))
    warn_of_giveaways(tests, first.answers)
    return [first, *(runner.cross_predict(study, folds) for folds in plan.repeats[1:])]


def warn_of_absent_classes(plan: Plan, study: Study) -> None:
    if plan.design != "hold-out":
        return
    folds = [fold for repeat in plan.repeats for fold in repeat]
    unlearned = {label for train, _ in folds for label in np.setdiff1d(study.y, study.y[train])}
    untested = np.setdiff1d(study.y, study.y[tested_rows(folds)])
    start = "In some splits, no" if folds[1:] else "No"
    for none, labels, cause in [
        (start, sorted(unlearned), "is trained on, so the model cannot predict that class"),
        ("No", list(untested), "is tested, so the scores are of the other classes alone"),
    ]:
        if labels:
            remedy = "Hold out some subjects of each class."
            message = f"{none} subject of {in_brief(labels)} {cause}. {remedy}"
            warnings.warn(message, ScoreWarning, stacklevel=3)


def _add_leaky_scores(
    result: Evaluation, runner: Runner, study: Study, split: Callable[[], Folds], normal_label: Any
) -> None:
    try:
        leaked = runner.cross_predict(study, split())
        with recorded_warnings():  # its ties are not the result's
            leaky = [tables_of(study, leaked, result.classes)]
        result.scores["random_split"] = scores_of(leaky, normal_label)["score"]
    except Exception as error:  # a user's model may raise anything
        message = f"The leaky split failed, and is not shown: {error_in_brief(error)}."
        warnings.warn(message, ScoreWarning, stacklevel=3)


def _whole_models(estimator: Any, study: Study, plan: Plan, runs: list[OutOfFold]) -> list[Any]:
    """Each fold's, with the signal steps and a model card."""
    models = [rejoined(estimator, model) for run in runs for model in run.models]
    trains = [train for folds in plan.repeats for train, _ in folds]
    return [
        with_training(model, take(study.X, train), study.y[train], study.groups[train])
        for model, train in zip(models, trains, strict=True)
    ]
