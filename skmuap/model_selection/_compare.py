"""The paired difference between two evaluations."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .._messages import in_brief
from .._parameters import check_choice
from ..exceptions import LeakageWarning
from ._result import Evaluation, by_level, cases_of, repeats_of
from ._scores import Tally, difference_table
from ._swaps import swap_table


def _gaffke_table(a: pd.DataFrame, b: pd.DataFrame, normal: Any) -> pd.DataFrame:
    return difference_table(Tally.of(a), Tally.of(b), normal)


TESTS: dict[str, Callable[..., pd.DataFrame]] = {"gaffke": _gaffke_table, "permutation": swap_table}


def compare(a: Evaluation, b: Evaluation, *, test: str = "gaffke") -> pd.DataFrame:
    """Test whether one model scores better than another on the same subjects.

    Differences are paired by subject, which has far more power than checking whether two intervals
    overlap. It estimates how the two differ on new subjects, as trained on this cohort. Neither
    test allows for another training cohort, or another site. The p-values are not corrected for the
    number of rows, so choose your metric beforehand. For several models, see
    :func:`compare_models`.

    Parameters
    ----------
    a, b : Evaluation
        Two results of :func:`evaluate`, for the same recordings, subjects and labels. It is an
        error if only one of them is split by subject, and a warning if neither is.
    test : {"gaffke", "permutation"}, default="gaffke"
        "gaffke" is a Bayesian bootstrap over subjects, like the intervals of :func:`evaluate`. It
        is conservative: it adds one imaginary subject on whom the models disagree completely, so
        even identical predictions get an interval. "permutation" swaps the two models' predictions
        within subjects. It has more power, and adds a row "roc_auc" if both models have
        probabilities. Identical predictions get an interval of zero width. It is exact for two
        fitted models on a test set. As a test of two methods under cross-validation, it gives too
        many false positives. For accuracy per subject, both are the exact sign test.

    Returns
    -------
    DataFrame
        Indexed as ``scores`` is. ``difference`` is ``a``'s score minus ``b``'s, ``low`` to ``high``
        its 95 % interval, and ``p_value`` the two-sided test that it is zero.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.dummy import DummyClassifier
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from skmuap.model_selection import compare, evaluate
    >>> groups = np.arange(40) // 2
    >>> y = np.array(["NOR", "ALS"])[groups % 2]
    >>> X = np.random.default_rng(0).normal(9 * (groups % 2))[:, None]
    >>> a, b = (evaluate(m, X, y, groups) for m in (GaussianNB(), DummyClassifier()))
    >>> bool(compare(a, b).loc[("recording", "balanced_accuracy"), "p_value"] < 0.05)
    True
    """
    check_choice("test", test, list(TESTS))
    for name, result in {"a": a, "b": b}.items():
        if not isinstance(result, Evaluation):
            raise ValueError(f"{name} must be a result of evaluate; got {type(result).__name__}.")
    check_same_cohort(a, b)
    if a.leaks:
        message = "Neither is split by subject, so this may only show which one memorises better."
        warnings.warn(message, LeakageWarning, stacklevel=2)
    return by_level(partial(TESTS[test], normal=a.normal_label), repeats_of(a), repeats_of(b))


def check_same_cohort(a: Evaluation, b: Evaluation) -> None:
    def refuse(cause: str, subjects: list[object]) -> None:
        if subjects:
            raise ValueError(
                f"The evaluations cannot be compared: {cause} ({in_brief(subjects)}). Evaluate "
                "both models on the same recordings, with the same y, groups and min_usable."
            )

    by_subject = [cases_of(repeats_of(own), "recording").groupby("subject") for own in (a, b)]
    first, second = (own["label"].first().to_dict() for own in by_subject)
    refuse("some subjects are in only one", sorted(first.keys() ^ second.keys(), key=str))
    refuse("some subjects' labels differ", [s for s in first if first[s] != second[s]])
    counts = [by_subject[0].size() * len(repeats_of(b)), by_subject[1].size() * len(repeats_of(a))]
    unequal = [subject for subject in first if counts[0][subject] != counts[1][subject]]
    refuse("some subjects have other numbers of recordings", unequal)
    if a.normal_label != b.normal_label:
        raise ValueError(
            f"The evaluations cannot be compared: the normal class is {a.normal_label!r} in one "
            f"and {b.normal_label!r} in the other. Give both the same normal_label."
        )
    if a.leaks != b.leaks:
        raise ValueError(
            "The evaluations cannot be compared: only one is split by subject. Give both the "
            "same cv."
        )
