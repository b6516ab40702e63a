"""Scores and their intervals, with subjects as the independent cases."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import t as student

from .._signal import Array

_TAIL = 0.025
# Subjects' spread shows only the variation from testing. Folds share their training subjects,
# which about doubles the variance (Nadeau & Bengio, 2003); small cohorts need a little more to
# reach their coverage in examples/benchmarks/intervals.py.
_TRAINING_FACTOR = 2.5
# However alike a few subjects look, each counts as at most this many independent cases.
_MOST_CASES_PER_SUBJECT = 10
# Two models that agree on every subject may differ on the next. This is the squared difference of
# an imagined one: half a subject on whom they disagree wholly.
_UNSEEN_DIFFERENCE = 0.5


class Tally(NamedTuple):
    """For each subject, in sorted order: their label, their cases, and how many were right."""

    labels: Array
    cases: Array
    right: Array

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Tally":
        """From rows with ``subject``, ``label`` and ``prediction``, of any number of repeats."""
        is_right = table["label"].to_numpy() == table["prediction"].to_numpy()
        grouped = table.assign(right=is_right).groupby("subject")
        labels, cases, right = grouped["label"].first(), grouped.size(), grouped["right"].sum()
        return cls(labels.to_numpy(), cases.to_numpy(float), right.to_numpy(float))


class _Estimates(NamedTuple):
    """Of accuracy, balanced accuracy, and each class's recall."""

    value: Array
    variance: Array
    n_subjects: Array
    t_quantile: Array
    degrees: Array


def _estimate(tally: Tally) -> _Estimates:
    membership = tally.labels[:, None] == np.unique(tally.labels)
    sizes, cases = membership.sum(axis=0), tally.cases @ membership
    recalls = tally.right @ membership / cases
    # Each recall is a ratio of sums over subjects, and classes are sampled apart.
    residuals = tally.right - tally.cases * (membership @ recalls)
    variances = residuals**2 @ membership / cases**2 * sizes / np.maximum(sizes - 1, 1)
    n_classes = len(sizes)
    weights = np.vstack([cases / cases.sum(), np.full(n_classes, 1 / n_classes), np.eye(n_classes)])
    n_subjects = np.r_[sizes.sum(), sizes.sum(), sizes]
    degrees = np.maximum(n_subjects - np.r_[n_classes, n_classes, np.ones(n_classes)], 1)
    quantiles = student.ppf(1 - _TAIL, degrees)
    return _Estimates(weights @ recalls, weights**2 @ variances, n_subjects, quantiles, degrees)


def balanced_accuracy(tally: Tally) -> float:
    return float(_estimate(tally).value[1])


def score_table(tally: Tally, normal: Any) -> pd.DataFrame:
    """Each metric's score, its 95 % interval, and what always saying the commonest class gets."""
    score, variance, n, t, _ = _estimate(tally)
    score = score.clip(0, 1)
    # Wilson's interval, for as many independent cases as would vary so much.
    with np.errstate(invalid="ignore", divide="ignore"):
        per_case = np.maximum(variance / (score * (1 - score)), 1 / (_MOST_CASES_PER_SUBJECT * n))
    reach = t**2 * _TRAINING_FACTOR * np.where((score > 0) & (score < 1), per_case, 0)
    centre = (score + reach / 2) / (1 + reach)
    half = np.sqrt(reach * score * (1 - score) + reach**2 / 4) / (1 + reach)
    # The spread cannot show a kind of subject that was never seen. The binomial bound says how
    # common such subjects may be, and they might all be wrong, or all right.
    seen = _TAIL ** (1 / n)
    low, high = (
        np.minimum(centre - half, score * seen),
        np.maximum(centre + half, 1 - (1 - score) * seen),
    )
    classes = np.unique(tally.labels)
    shares = tally.cases @ (tally.labels[:, None] == classes) / tally.cases.sum()
    # Leaving a subject out makes their class rarer, which drives a useless model below chance.
    high[:2] = np.maximum(high[:2], [shares @ shares, 1 / len(classes)])
    majority = np.r_[shares.max(), 1 / len(classes), np.arange(len(classes)) == shares.argmax()]
    return _named({"score": score, "low": low, "high": high, "majority": majority}, classes, normal)


def difference_table(a: Tally, b: Tally, normal: Any) -> pd.DataFrame:
    """Each metric of ``a`` less that of ``b``, for the same subjects."""
    paired = Tally(a.labels, a.cases, a.right - b.right * a.cases / b.cases)
    difference, variance, n, t, degrees = _estimate(paired)
    error = np.sqrt(_TRAINING_FACTOR * (variance + _UNSEEN_DIFFERENCE / n**2))
    columns = {
        "difference": difference,
        "low": np.maximum(difference - t * error, -1),
        "high": np.minimum(difference + t * error, 1),
        "p_value": 2 * student.sf(np.abs(difference) / error, degrees),
    }
    return _named(columns, np.unique(a.labels), normal)


def _named(columns: dict[str, Array], classes: Array, normal: Any) -> pd.DataFrame:
    names = ["specificity" if label == normal else f"sensitivity_{label}" for label in classes]
    table = pd.DataFrame(columns, index=["accuracy", "balanced_accuracy", *names])
    return table.sort_index(key=lambda index: index.str.startswith("sensitivity"), kind="stable")
