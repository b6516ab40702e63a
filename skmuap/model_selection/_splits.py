"""Splits by subject."""

import warnings
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from sklearn.model_selection import (
    LeaveOneGroupOut,
    PredefinedSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
)

from .._containers import row_keys
from .._messages import Argument, Message, in_brief
from .._parameters import check_integer
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ._study import Study

Folds: TypeAlias = list[tuple[Array, Array]]
# Leaving one out trains on the most subjects, which small cohorts need, but takes a fit for each.
_MOST_SUBJECTS_ONE_BY_ONE = 30
# As in scikit-learn: each fit sees 80 % of the subjects.
DEFAULT_FOLDS = 5
_CV, _SITES = Argument("cv", None), Argument("sites", None)


class Plan(NamedTuple):
    """For each repeat, folds as indices among the kept rows."""

    repeats: list[Folds]
    description: str
    leaks: bool
    design: str = "cross-validation"


def make_plan(
    cv: Any, study: Study, seed: int, n_repeats: int = 1, sites: Array | None = None
) -> Plan:
    check_integer("n_repeats", n_repeats)
    check_integer(Argument("random_state", None), seed, at_least=0, at_most=2**32 - n_repeats)
    sizes = pd.Series(study.groups).groupby(study.y).nunique()
    if len(sizes) < 2 or sizes.min() < 2:
        raise ValueError(
            "A split by subject needs two classes or more, each with usable recordings of two "
            f"subjects or more; the counts are {sizes.to_dict()}. Add subjects, or drop a class."
        )
    if sites is None:
        folds = _folds(cv, study, seed, n_repeats)
    elif cv is None and n_repeats == 1:
        folds = _site_folds(sites, study.y, study.groups)
    else:
        others = _CV, " and ", Argument("n_repeats", None)
        raise ValueError(Message(_SITES, " decides the folds. Leave ", *others, " out."))
    repeats = _in_repeats([fold for fold in folds if len(fold[1])], len(study.y))
    n_folds, times = len(repeats[0]), f", {len(repeats)} times" if repeats[1:] else ""
    tested = tested_rows(repeats[0])
    design, way = "cross-validation", f"{n_folds} folds"
    if len(tested) < len(study.y):
        design, way = "hold-out", f"holding out {len(set(study.groups[tested]))} of {sizes.sum()}"
    if leak := _leak(folds, study):
        return Plan(repeats, f"{way}{times}, NOT by subject: {leak}", True, design)
    if sites is not None:
        return Plan(repeats, f"by site, leaving one of {n_folds} out", False)
    if design == "cross-validation":
        way = "leaving one out" if n_folds == sizes.sum() else f"in {way}"
    return Plan(repeats, f"by subject, {way}{times}", False, design)


def first_split(plan: Plan) -> Folds:
    """For the checks, which are too costly to repeat."""
    if plan.repeats[1:]:
        warnings.warn(
            f"cv gives {len(plan.repeats)} splits, and only the first is used here. So the score "
            "may differ from that of evaluate, which uses all.",
            ScoreWarning,
            stacklevel=3,
        )
    return plan.repeats[0]


def tested_rows(folds: Folds) -> Array:
    return np.sort(np.concatenate([test for _, test in folds]))


def _folds(cv: Any, study: Study, seed: int, n_repeats: int) -> Folds:
    y, groups, n_subjects = study.y, study.groups, len(np.unique(study.groups))
    if cv is None and n_repeats == 1 and n_subjects <= _MOST_SUBJECTS_ONE_BY_ONE:
        return list(LeaveOneGroupOut().split(y, y, groups))
    cv = min(DEFAULT_FOLDS, n_subjects) if cv is None else cv
    if isinstance(cv, Integral):
        check_integer("cv", cv, at_least=2)
        most_rows = np.unique(y, return_counts=True)[1].max()
        for most, what in [
            (n_subjects, "subjects"),
            (most_rows, "recordings of the largest class"),
        ]:
            if int(cv) > most:
                cause = f" asks for more folds than the {most} {what}. Lower it."
                raise ValueError(Message(Argument("cv", str(cv)), cause))
        seeds = range(seed, seed + n_repeats)
        return [fold for own in seeds for fold in _shuffled_folds(int(cv), y, groups, own)]
    if n_repeats > 1:
        raise ValueError("n_repeats needs a number of folds as cv. Or list all the folds as cv.")
    if isinstance(cv, str) or not (hasattr(cv, "split") or np.iterable(cv)):
        raise ValueError(f"cv must be a number of folds, a splitter or index pairs; got {cv!r}.")
    is_kept = study.usable.reasons == ""
    if isinstance(cv, PredefinedSplit):
        if len(cv.test_fold) == len(y):
            return list(cv.split())
        if len(cv.test_fold) != len(is_kept):
            raise ValueError(f"cv's test_fold needs one value for each of the {len(is_kept)} rows.")
        cv = cv.split()  # it numbers the unusable rows too
    if hasattr(cv, "split"):
        return list(cv.split(np.zeros(len(y)), y, groups))
    rank = is_kept.cumsum() - 1
    return [(rank[train][is_kept[train]], rank[test][is_kept[test]]) for train, test in cv]


def _shuffled_folds(n_folds: int, y: Array, groups: Array, seed: int) -> Folds:
    """As scikit-learn 1.9 shuffles. With ``shuffle=True``, 1.6 loses the stratification."""
    subjects, subject_of = np.unique(groups, return_inverse=True)
    places = np.random.RandomState(seed).permutation(len(subjects)).argsort()
    return list(StratifiedGroupKFold(n_folds).split(y, y, places[subject_of]))


def _leak(folds: Folds, study: Study) -> str:
    if study.frozen:
        warnings.warn(
            f"{in_brief([name for name, _ in study.frozen])} is frozen, so it is not refitted in "
            "each fold. If it has seen any of these subjects, the scores are inflated. Pass it "
            "unfrozen.",
            LeakageWarning,
            stacklevel=4,
        )
    if leaks(folds, study.groups):
        message = "cv puts a subject on both sides of a split, which inflates the scores."
        warnings.warn(message, LeakageWarning, stacklevel=4)
        return "scores are inflated"
    if any(classifies for _, classifies in study.frozen):
        return "a frozen model may have been trained on them"
    if not study.subjects_are_known:
        return "none were given, so scores may be inflated"
    # A hold-out may have all who share a signal on one side.
    tested = set(study.groups[tested_rows(folds)].tolist())
    for sharing in study.sharing_signals:
        if sharing & tested and (len(folds) > 1 or sharing - tested):
            return "two subjects share a signal"
    return ""


def _site_folds(sites: Array, y: Array, groups: Array) -> Folds:
    if len(np.unique(sites)) < 2:
        raise ValueError(Message(_SITES, " needs two sites or more, so that one can be left out."))
    folds = list(LeaveOneGroupOut().split(y, y, sites))
    for train, test in folds:
        site = sites[test[0]]
        if shared := sorted(set(groups[train].tolist()) & set(groups[test].tolist())):
            raise ValueError(
                f"The subjects {shared[:5]} are at the site {site} and at another. Keep each at "
                "one, or if numbers start again at each site, make the groups distinct."
            )
        if lacking := np.setdiff1d(y, y[train]).tolist():
            raise ValueError(
                f"Only the site {site} has the classes {lacking}, so no model could learn them "
                "without it. Drop those classes, or split by subject."
            )
    return folds


def _in_repeats(folds: Folds, n_rows: int) -> list[Folds]:
    """Runs of folds that each test every row once; or else hold-outs, together if disjoint."""
    if not folds or any(not len(train) or len(set(test)) < len(test) for train, test in folds):
        raise ValueError(
            "cv must give folds that have usable recordings to train on, and others to test, each "
            "listed once. Use a splitter such as StratifiedGroupKFold or GroupShuffleSplit."
        )
    repeats: list[Folds] = []
    tested = np.ones(n_rows, int)
    for fold in folds:
        if (tested == 1).all():
            repeats.append([])
            tested[:] = 0
        repeats[-1].append(fold)
        tested[fold[1]] += 1
    is_whole, is_disjoint = (tested == 1).all(), len(repeats) == 1 and tested.max() == 1
    return repeats if is_whole or is_disjoint else [[fold] for fold in folds]


def random_folds(study: Study, plan: Plan, seed: Any) -> Folds:
    """Folds that ignore subjects, as careless studies use. The order of the rows has no effect."""
    cases = study.cases
    names = cases["recording"].mask(cases["recording"] == "row " + cases.index.astype(str), "")
    contents = row_keys(np.sort(study.X, axis=1) if study.is_pairwise else study.X)
    keys = list(zip(names, contents, study.y, study.groups, strict=True))
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    y, n_tested = study.y[order], len(tested_rows(plan.repeats[0]))
    # A hold-out is matched by folds that train on as many rows.
    n_folds = max(2, round(len(plan.repeats[0]) * len(y) / n_tested))
    n_folds = min(n_folds, np.unique(y, return_counts=True)[1].min())
    folds = StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(y, y)
    return [(order[train], order[test]) for train, test in folds]


def leaks(folds: Folds, groups: Array) -> bool:
    return any(set(groups[train]) & set(groups[test]) for train, test in folds)
