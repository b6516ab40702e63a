"""Splits by subject."""

import warnings
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut, StratifiedGroupKFold, StratifiedKFold

from .._parameters import check_integer
from .._signal import Array
from ..exceptions import LeakageWarning
from ._study import Study

LEAKS = "NOT by subject"
Folds: TypeAlias = list[tuple[Array, Array]]
# Leaving one out trains on the most subjects, which small cohorts need, but takes a fit for each.
_MOST_SUBJECTS_ONE_BY_ONE = 30
# As in scikit-learn: each fit sees 80 % of the subjects.
DEFAULT_FOLDS = 5


def outer_folds(
    cv: Any, study: Study, seed: int, n_repeats: int = 1, sites: Array | None = None
) -> tuple[list[Folds], str]:
    """For each repeat, folds as indices among the kept rows; and their description."""
    check_integer("n_repeats", n_repeats)
    y, groups, kept = study.y, study.groups, study.kept
    n_subjects = len(np.unique(groups))
    if sites is not None:
        if cv is not None or n_repeats > 1:
            raise ValueError("sites decides the folds. Leave cv and n_repeats out.")
        folds = _site_folds(sites, y, groups)
    elif cv is None and n_repeats == 1 and n_subjects <= _MOST_SUBJECTS_ONE_BY_ONE:
        folds = list(LeaveOneGroupOut().split(y, y, groups))
    elif cv is None or isinstance(cv, Integral):
        n_folds = min(DEFAULT_FOLDS, n_subjects) if cv is None else int(cv)
        check_integer("cv", n_folds if cv is None else cv, at_least=2)
        if n_folds > n_subjects:
            raise ValueError(
                f"cv={cv} asks for more folds than the {n_subjects} subjects. Lower it."
            )
        splitters = [
            StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed + repeat)
            for repeat in range(n_repeats)
        ]
        folds = [fold for splitter in splitters for fold in splitter.split(y, y, groups)]
    elif n_repeats > 1:
        raise ValueError("n_repeats needs a number of folds as cv. Or list all the folds as cv.")
    elif hasattr(cv, "split") and not isinstance(cv, str):
        folds = list(cv.split(np.zeros(len(y)), y, groups))
    elif np.iterable(cv) and not isinstance(cv, str):
        rank = kept.cumsum() - 1
        folds = [(rank[a][kept[a]], rank[b][kept[b]]) for a, b in cv]
    else:
        raise ValueError(f"cv must be a number of folds, a splitter or index pairs; got {cv!r}.")
    repeats = _in_repeats([fold for fold in folds if len(fold[1])], len(y))
    n_folds, times = len(repeats[0]), f", {len(repeats)} times" if repeats[1:] else ""
    if leaks(folds, groups):
        message = "cv puts a subject on both sides of a split, which inflates the scores."
        warnings.warn(message, LeakageWarning, stacklevel=3)
        return repeats, f"{n_folds} folds{times}, {LEAKS}: scores are inflated"
    if not study.subjects_are_known:
        return (
            repeats,
            f"{n_folds} folds{times}, {LEAKS}: none were given, so scores may be inflated",
        )
    if study.has_twins:
        return repeats, f"{n_folds} folds{times}, {LEAKS}: a signal stands under two of them"
    if sites is not None:
        return repeats, f"by site, leaving one of {n_folds} out"
    way = "leaving one out" if n_folds == n_subjects else f"in {n_folds} folds"
    return repeats, f"by subject, {way}{times}"


def _site_folds(sites: Array, y: Array, groups: Array) -> Folds:
    if len(np.unique(sites)) < 2:
        raise ValueError("sites needs two sites or more, so that one can be left out.")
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
    """Runs of folds that each test every row once."""
    repeats: list[Folds] = []
    tested = np.ones(n_rows, int)
    for fold in folds:
        if (tested == 1).all():
            repeats.append([])
            tested[:] = 0
        repeats[-1].append(fold)
        np.add.at(tested, fold[1], 1)
    if not repeats or (tested != 1).any():
        raise ValueError(
            "cv must test each recording exactly once in each repeat, as StratifiedGroupKFold does."
        )
    return repeats


def random_folds(y: Array, n_folds: int, seed: Any) -> Folds:
    """Folds that ignore subjects, as careless studies use."""
    n_folds = min(n_folds, np.unique(y, return_counts=True)[1].min())
    return list(StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(y, y))


def leaks(folds: Folds, groups: Array) -> bool:
    return any(set(groups[train]) & set(groups[test]) for train, test in folds)
