"""The ROC AUC, as the mean over the classes of each against the rest, with subjects as the cases.

It is built from placements (DeLong et al., 1988): the share of the other side's cases that a case
is in order with. A subject's placements are summed, since they are not independent (Obuchowski,
1997).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special, stats

from .._diagnosis import share_columns
from .._signal import Array

# It sets the least width, and was chosen on simulations; see docs/results/comparisons.md.
_HIDDEN_TAIL = 0.1


def has_auc(cases: pd.DataFrame) -> bool:
    labels = cases["label"].unique()
    return len(labels) > 1 and share_columns(labels)[0] in cases


def auc_with_interval(cases: pd.DataFrame) -> dict[str, float]:
    """Return the AUC and its 95 % interval, from rows with ``subject``, ``label`` and shares."""
    subject = pd.factorize(cases["subject"], sort=True)[0]
    parts, weights = [], []
    for values, is_own in _rankings(cases):
        weights.append(weight := _weights(is_own))
        parts.append(weight * _placements(values, is_own, values, is_own))
    auc = float(np.clip(np.mean(np.sum(parts, axis=1)), 0, 1))
    # Twice, since each pair of cases is shared between its two subjects.
    influence = [2 * (p - p.sum() * w) for p, w in zip(parts, weights, strict=True)]
    by_class = pd.Series(np.bincount(subject, np.mean(influence, axis=0))).groupby(
        cases["label"].groupby(subject).first().to_numpy()
    )
    return {"score": auc, **_interval(auc, by_class.var().to_numpy(), by_class.size().to_numpy())}


def _interval(auc: float, variances: Array, sizes: Array) -> dict[str, float]:
    """Student's t on the logit scale, from the variance and number of subjects of each class."""
    if sizes.min() < 2:
        return {"low": 0.0, "high": 1.0}
    # Near 0 or 1 the variance vanishes, though so few subjects may hide some who are out of order.
    n_subjects = sizes.sum()
    sure = _HIDDEN_TAIL ** np.mean(n_subjects / (4 * sizes * (n_subjects - sizes)))
    low, high = auc * sure, 1 - (1 - auc) * sure
    if (variance := variances @ sizes) > 1e-12:
        reach = stats.t.ppf(0.975, n_subjects - len(sizes)) * variance**0.5 / (auc * (1 - auc))
        low = min(low, special.expit(special.logit(auc) - reach))
        # A held-out subject's class is rarer in training, which lowers a weak model's pooled AUC.
        # So the upper end reaches twice as far at 0.5, and half as far again from 0.75 on.
        high = max(high, special.expit(special.logit(auc) + max(3 - 2 * auc, 1.5) * reach))
    return {"low": float(low), "high": float(high)}


def auc_differences(a: pd.DataFrame, b: pd.DataFrame) -> tuple[Array, Array]:
    """Return each subject's part of ``a``'s AUC less ``b``'s, and their weight in an AUC.

    Swapping a subject's ranks between the two models changes the sign of that part, and no other.
    """
    subjects = [pd.factorize(cases["subject"], sort=True)[0] for cases in (a, b)]
    parts, weights = [], []
    for pair in zip(_rankings(a), _rankings(b), strict=True):
        sums = []
        for (values, is_own), subject in zip(pair, subjects, strict=True):
            placements = sum(_placements(values, is_own, *other) for other in pair)
            sums.append(np.bincount(subject, _weights(is_own) * placements))
        parts.append(sums[0] - sums[1])
        weights.append(np.bincount(subjects[0], _weights(pair[0][1])))
    return np.mean(parts, axis=0), np.mean(weights, axis=0)


def _rankings(cases: pd.DataFrame) -> Iterator[tuple[Array, Array]]:
    """For each class, the cases' ranks from 0 to 1, and whether they are of that class."""
    classes = np.unique(cases["label"].to_numpy())
    for label, column in zip(classes, share_columns(classes), strict=True):
        ranks = (stats.rankdata(cases[column].to_numpy(float)) - 0.5) / len(cases)
        yield ranks, (cases["label"] == label).to_numpy()


def _weights(is_own: Array) -> Array:
    """Each side has half of the weight."""
    return np.where(is_own, 0.5 / is_own.sum(), 0.5 / (~is_own).sum())


def _placements(values: Array, is_own: Array, others: Array, other_is_own: Array) -> Array:
    """The share of the opposite side of ``others`` that each case is in order with."""

    def share_below(side: Array) -> Array:
        ordered = np.sort(others[side])
        ends = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
        return ends / (2 * len(ordered))

    return np.where(is_own, share_below(~other_is_own), 1 - share_below(other_is_own))
